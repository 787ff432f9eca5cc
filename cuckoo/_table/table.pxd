"""A table's state, and the rules that every operation on it keeps.

1. The table owns one reference to each key and value, and one to each half's Hasher.
2. User code (__hash__, __eq__, __del__, a Python family, a signal handler, another thread) runs
   only while the table is consistent. References are therefore dropped last.
3. After user code, no pointer into the table is used unless stamp() is unchanged.
4. A lookup writes nothing, and overwriting a value moves nothing.
5. Whatever can fail comes before the first change to the keys.
"""

from cpython.object cimport PyObject
from libc.stdint cimport int64_t, uint32_t, uint64_t

from cuckoo._core.half cimport Half
from cuckoo._core.kickout cimport Dancer
from cuckoo._core.memory cimport Retired
from cuckoo._table.entries cimport Entries, Entry, entry_at, next_live
from cuckoo._table.groups cimport key_of
from cuckoo._table.hasher cimport Hasher
from cuckoo._table.interpreter cimport visitproc


cdef enum Stage:
    IDLE  # `other` holds no memory
    PREPARING  # `other` is the next half, being faulted in
    DRAINING  # `other` is the old half, whose records are being moved to `live`


cdef struct Side:
    Half half
    PyObject* hasher


cdef struct Index:
    Side live  # takes the inserts
    # While draining, positions [cursor, boundary) may have their record in the old half. Those
    # before have moved, and those after were inserted in this phase. Otherwise boundary is 0.
    uint32_t cursor, boundary
    Side other
    Stage stage
    uint32_t first_slot  # of the live half in its bins: 0 or 4
    uint32_t reserved  # a size to keep room for until it is reached, or 0
    bint family_raised  # in the last attempt to drain
    Retired retired
    Dancer dancer
    uint64_t rebuilds, blocking_rebuilds, reseeds, moved


cdef class Table:
    cdef Index* index  # NULL while the table is small enough to scan
    cdef Entries entries
    cdef uint32_t size
    cdef uint32_t room  # inserts that need no upkeep
    cdef uint32_t floor  # a delete at this size or below needs upkeep
    cdef bint may_cycle  # it has held something that the collector must see
    cdef uint64_t edits  # counts changes to the set of keys
    cdef uint64_t shuffles  # counts other changes to entries and slots
    cdef uint64_t switches  # counts the times that a half came into use or went out of it
    cdef Hasher hasher  # the family that the table has, or is moving to
    cdef size_t group_bytes


cdef void init_dancer(Table table, Dancer* dancer) noexcept
cdef void empty_table(Table table) noexcept
cdef void set_hasher(Table table, Hasher hasher) noexcept
cdef bint is_atom(PyObject* obj) noexcept
cdef void show_to_collector(Table table) noexcept
cdef int traverse_table(Table table, visitproc visit, void* arg) noexcept
cdef size_t resident_bytes(Table table) noexcept


cdef inline uint64_t stamp(Table table) noexcept:
    return table.edits + table.shuffles


cdef inline uint64_t word_of(Py_hash_t hash) noexcept:
    return <uint64_t><int64_t>hash


cdef inline bint next_item(Table table, Py_ssize_t* at, Entry* item) noexcept:
    """Like PyDict_Next: borrows the next item, and stays safe however the table changes."""
    cdef uint32_t position = next_live(&table.entries, <uint32_t>at[0])
    if position >= table.entries.end:
        return False
    cdef Entry* entry = entry_at(&table.entries, position)
    item[0] = Entry(entry.hash, key_of(entry), entry.value)
    at[0] = position + 1
    return True


cdef inline Py_ssize_t stored_length(object container) except -1:
    """Of a Table, dict or set, whatever a subclass's __len__ may say."""
    if isinstance(container, dict):
        return len(<dict>container)
    return (<Table>container).size if isinstance(container, Table) else len(container)
