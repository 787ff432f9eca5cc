cimport cython
from cpython.object cimport PyObject
from libc.stdint cimport uint32_t, uint64_t

from cuckoo._base.interpreter cimport (
    TUPLES_REUSABLE, decref, forget_tuple_hash, has_one_holder, is_tracked, items_of, track
)
from cuckoo._entries.array cimport Entry
from cuckoo._table.table cimport Table


cdef enum ViewKind:
    KEYS
    VALUES
    ITEMS


cdef struct LoopState:
    uint32_t position  # entries before it are done; backwards, those from it on
    uint32_t remaining
    uint32_t first_new  # entries from here on were added during the loop
    Py_ssize_t size
    uint64_t edits, relocations  # the table's edits at the start; relocations at the last resume
    uint64_t last_key  # see identity_of
    bint may_slide  # the table had holes at the start. Otherwise a packed one keeps no last_key


@cython.final
cdef class CuckooIterator:
    cdef Table table
    cdef bint is_running  # otherwise the table may be None
    cdef tuple pair  # refilled for as long as nobody else keeps it
    cdef ViewKind shows
    cdef bint backwards, is_packed
    cdef bint gives_ints  # those of a packed table
    cdef bint was_slow  # the last entry of a packed table had a bulky text
    cdef LoopState at
    # While the table has this version, the next `stretch` positions lie `stride` bytes apart.
    cdef uint64_t version
    cdef Entry* upcoming
    cdef Py_ssize_t stride
    cdef uint32_t stretch


cdef CuckooIterator iterate(Table table, ViewKind shows, bint backwards)
cdef CuckooIterator iterate_locked(Table table, ViewKind shows, bint backwards)
cdef list to_list(object iterator)
cdef int next_cells(CuckooIterator iterator, Table table, Entry* plain, int most) except -1


cdef inline bint can_refill(PyObject* pair) noexcept:
    """Return whether an iterator's pair, which may be None, is nobody else's."""
    return TUPLES_REUSABLE and pair != <PyObject*>None and has_one_holder(pair)


cdef inline object refill(PyObject* pair, PyObject* key, PyObject* value, bint may_cycle):
    """Put two owned references into the pair, and return it. This runs user code."""
    cdef PyObject** items = items_of(pair)
    cdef PyObject* old_key = items[0]
    cdef PyObject* old_value = items[1]
    items[0], items[1] = key, value
    forget_tuple_hash(pair)
    # The collector drops tuples of atoms from its lists.
    if may_cycle and not is_tracked(pair):
        track(pair)
    result = <object>pair
    decref(old_key)
    decref(old_value)
    return result
