from gc import get_referents

cimport cython
from libc.stdint cimport uint32_t, uint8_t, uintptr_t

from cuckoo._base.interpreter cimport (
    is_collectable, is_exact_tuple, is_tracked, items_of, length_of, untrack
)
from cuckoo._base.platform cimport prefetch
from cuckoo._base.tuning cimport MAX_INSPECTED_ITEMS, STREAM_AHEAD_BYTES, VISITED_TOGETHER
from cuckoo._entries.array cimport Entries, Entry, entry_at, is_hole
from cuckoo._entries.objects cimport key_of
from cuckoo._table.annex cimport Cleared
from cuckoo._table.table cimport annex_of, has_annex, is_of_subclass, visit_hashers


cdef extern from "Python.h":
    ctypedef struct TraverseSlot "PyTypeObject":
        void* tp_traverse

cdef enum:
    LINE_ENTRIES = 4  # in a cache line

# The visitor of gc.get_referents. Tools that weigh objects use that, and must see every value.
cdef visitproc listing_visitor = NULL


cdef inline bint is_container(PyObject* obj) noexcept:
    """Apply dict's own test. The collector untracks a tuple once it finds no container in it."""
    if not has_collectable_instances(type_of(obj)):
        return False
    return is_tracked(obj) if is_exact_tuple(obj) else is_collectable(obj)


cdef bint is_atom_within(PyObject* obj, Py_ssize_t* budget) noexcept:
    cdef Py_ssize_t i
    if not is_container(obj):
        return True
    if not is_exact_tuple(obj) or length_of(obj) > budget[0]:
        return False
    budget[0] -= length_of(obj)
    for i in range(length_of(obj)):
        if not is_atom_within(items_of(obj)[i], budget):
            return False
    return True


cdef bint is_atom(PyObject* obj) noexcept:
    """Return whether a bounded look shows that the object can never be part of a cycle."""
    cdef Py_ssize_t budget = MAX_INSPECTED_ITEMS
    return is_atom_within(obj, &budget)


cdef void show_unless_atom(Table table, PyObject* obj) noexcept:
    if not is_atom(obj):
        show_to_collector(table)


cdef bint holds_container(const Entry* chunk, size_t count, bint shows_keys) noexcept:
    cdef size_t i
    for i in range(count):
        if not is_hole(&chunk[i]):
            if is_container(chunk[i].value) or shows_keys and is_container(key_of(&chunk[i])):
                return True
    return False


cdef inline int visit_one(const Entry* entry, bint shows_keys, visitproc visit, void* arg) noexcept:
    if unlikely(is_hole(entry)):
        return 0
    cdef int stop = visit(entry.value, arg)
    return visit(key_of(entry), arg) if shows_keys and not stop else stop


cdef inline int visit_some(
    const Entry* entry, size_t count, bint shows_keys, visitproc visit, void* arg
) noexcept:
    cdef const Entry* end = entry + count
    cdef int stop = 0
    while entry + LINE_ENTRIES <= end:
        prefetch(<void*>(<uintptr_t>entry + STREAM_AHEAD_BYTES))
        for _ in range(LINE_ENTRIES):
            stop = visit_one(entry, shows_keys, visit, arg)
            if unlikely(stop):
                return stop
            entry += 1
    while entry < end and not stop:
        stop = visit_one(entry, shows_keys, visit, arg)
        entry += 1
    return stop


cdef int visit_entries(
    const Entries* entries, uint32_t start, bint shows_keys, uint8_t* may_cycle, visitproc visit,
    void* arg
) noexcept:
    """Visit what a dict would: the values, and the keys unless all have been strings."""
    cdef uint32_t count
    cdef const Entry* first
    cdef bint has_container = False
    cdef int stop = 0
    while start < entries.end and not stop:
        first = entry_at(entries, start)
        # VISITED_TOGETHER divides the size of every chunk.
        count = min(entries.end - start, VISITED_TOGETHER - start % <uint32_t>VISITED_TOGETHER)
        if may_cycle[0] and not has_container:
            has_container = holds_container(first, count, shows_keys)
        if shows_keys:
            stop = visit_some(first, count, True, visit, arg)
        else:
            stop = visit_some(first, count, False, visit, arg)
        start += count
    if not stop:
        may_cycle[0] = has_container
    return stop


cdef int traverse_table(Table table, visitproc visit, void* arg) noexcept:
    cdef int stop = visit_hashers(table, visit, arg)
    # An instance of a dict's subclass is always traversed, and gc.get_referrers relies on that.
    cdef bint shows_all = is_of_subclass(table) or visit == listing_visitor
    cdef Cleared* old = annex_of(table).cleared if has_annex(table) else NULL
    while old != NULL and not stop:
        if old.may_cycle or shows_all:
            stop = visit_entries(
                &old.entries, old.position, old.had_non_str_keys, &old.may_cycle, visit, arg
            )
        old = old.next
    if not stop and (table.may_cycle or shows_all):
        stop = visit_entries(
            &table.entries, 0, table.had_non_str_keys, &table.may_cycle, visit, arg
        )
    return stop


@cython.final
cdef class Dummy:
    cdef object field  # so that Cython makes it collectable


cdef int note_listing_visitor(PyObject* _dummy, visitproc visit, void* _arg) noexcept:
    global listing_visitor
    listing_visitor = visit
    return 0


cdef int find_listing_visitor() except -1:
    dummy = Dummy()
    untrack(<void*>dummy)
    (<TraverseSlot*>Dummy).tp_traverse = <void*>note_listing_visitor
    get_referents(dummy)
    return 0


find_listing_visitor()
