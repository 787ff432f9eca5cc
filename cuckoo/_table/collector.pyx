import gc

cimport cython
from cpython.object cimport Py_TPFLAGS_HEAPTYPE
from cpython.pylifecycle cimport Py_IsInitialized
from libc.stdint cimport uint32_t, uintptr_t

from cuckoo._core.platform cimport prefetch
from cuckoo._core.tuning cimport MAX_INSPECTED_ITEMS, MAX_NOMINEES, STREAM_AHEAD_BYTES
from cuckoo._table.entries cimport (
    LEAN, Entries, Entry, chunk_end, entry_at, is_hole, kind_of, next_live
)
from cuckoo._table.hasher cimport Hasher
from cuckoo._table.interpreter cimport (
    is_collectable, is_exact_str, is_exact_tuple, is_tracked, items_of, length_of, untrack
)
from cuckoo._table.items cimport key_of


cdef extern from "Python.h":
    int Py_AddPendingCall(int (*function)(void* arg) noexcept, void* arg)

    ctypedef struct TraverseSlot "PyTypeObject":
        void* tp_traverse

# What gc.get_referents visits with. Tools that weigh objects use it, and must see every value.
cdef visitproc listing_visitor = NULL

# Borrowed tables to untrack. A collection that is under way must keep its lists as they are.
cdef PyObject* nominees[MAX_NOMINEES]
cdef int nominee_count = 0
cdef bint is_call_pending = False


cdef inline bint is_container(PyObject* obj) noexcept:
    """dict's own test. The collector untracks a tuple once it finds no container in it."""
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
    """Whether a bounded look shows that it can never be part of a cycle."""
    cdef Py_ssize_t budget = MAX_INSPECTED_ITEMS
    return is_atom_within(obj, &budget)


cdef inline bint may_lead_back(PyObject* hasher) noexcept:
    return hasher != NULL and (<Hasher>hasher).may_cycle


cdef int visit_hashers(Table table, visitproc visit, void* arg) noexcept:
    cdef PyObject* hashers[3]
    cdef PyObject* hasher
    cdef int stop = 0
    hashers = [<PyObject*>table.hasher, NULL, NULL]
    if table.index != NULL:
        hashers[1], hashers[2] = table.index.live.hasher, table.index.other.hasher
    for hasher in hashers:
        if not stop and may_lead_back(hasher):
            stop = visit(hasher, arg)
    return stop


cdef int stop_at_once(PyObject* _obj, void* _arg) noexcept:
    return 1


cdef bint needs_tracking(Table table) noexcept:
    if table.may_cycle or table.was_untracked:
        return True
    if type_of(<PyObject*>table).tp_flags & Py_TPFLAGS_HEAPTYPE:
        return True
    return visit_hashers(table, stop_at_once, NULL)


cdef int untrack_nominees(void* _arg) noexcept:
    global nominee_count, is_call_pending
    cdef PyObject* table
    for table in nominees[:nominee_count]:
        if not needs_tracking(<Table>table):
            untrack(table)
            (<Table>table).was_untracked = True
    nominee_count, is_call_pending = 0, False
    return 0


cdef void withdraw_nominee(PyObject* dying_table) noexcept:
    global nominee_count
    cdef int i
    for i in range(nominee_count):
        if nominees[i] == dying_table:
            nominee_count -= 1
            nominees[i] = nominees[nominee_count]
            return


cdef void nominate(Table table) noexcept:
    global nominee_count, is_call_pending
    if nominee_count < MAX_NOMINEES and Py_IsInitialized():
        withdraw_nominee(<PyObject*>table)
        nominees[nominee_count] = <PyObject*>table
        nominee_count += 1
    if nominee_count and not is_call_pending and Py_IsInitialized():
        is_call_pending = Py_AddPendingCall(untrack_nominees, NULL) == 0


cdef int visit_for_collector(Table table, visitproc visit, void* arg) noexcept:
    """Lean keys are no containers, so they stay unread."""
    cdef uint32_t start = 0
    cdef size_t count, i
    cdef Entry* entry
    cdef Entry* chunk
    cdef bint found = False
    cdef int stop
    while start < table.entries.end:
        chunk, count = entry_at(&table.entries, start), chunk_end(&table.entries, start) - start
        start += count
        for i in range(count):
            entry = chunk + i
            prefetch(<void*>(<uintptr_t>entry + STREAM_AHEAD_BYTES))
            if unlikely(kind_of(entry) != LEAN):
                if is_hole(entry):
                    continue
                found = found or is_container(key_of(entry))
                stop = visit(key_of(entry), arg)
                if stop:
                    return stop
            if unlikely(not found):
                found = is_container(entry.value)
            stop = visit(entry.value, arg)
            if unlikely(stop):
                return stop
    table.may_cycle = found
    return 0


cdef bint has_only_str_keys(const Entries* entries) noexcept:
    cdef uint32_t position = next_live(entries, 0)
    while position < entries.end and is_exact_str(key_of(entry_at(entries, position))):
        position = next_live(entries, position + 1)
    return position >= entries.end


cdef int visit_for_listing(const Entries* entries, visitproc visit, void* arg) noexcept:
    """What a dict would show: the values, and the keys unless all are strings."""
    cdef bint shows_keys = not has_only_str_keys(entries)
    cdef uint32_t position = next_live(entries, 0)
    cdef int stop = 0
    while position < entries.end and not stop:
        stop = visit(entry_at(entries, position).value, arg)
        if shows_keys and not stop:
            stop = visit(key_of(entry_at(entries, position)), arg)
        position = next_live(entries, position + 1)
    return stop


cdef int traverse_table(Table table, visitproc visit, void* arg) noexcept:
    cdef int stop = visit_hashers(table, visit, arg)
    if stop:
        return stop
    if visit == listing_visitor or not is_tracked(<PyObject*>table):
        return visit_for_listing(&table.entries, visit, arg)
    if table.may_cycle:
        stop = visit_for_collector(table, visit, arg)
    if not needs_tracking(table):
        nominate(table)
    return stop


@cython.final
cdef class Decoy:
    cdef object field  # so that Cython makes it collectable


cdef int note_listing_visitor(PyObject* _decoy, visitproc visit, void* _arg) noexcept:
    global listing_visitor
    listing_visitor = visit
    return 0


cdef int find_listing_visitor() except -1:
    decoy = Decoy()
    untrack(<void*>decoy)
    (<TraverseSlot*>Decoy).tp_traverse = <void*>note_listing_visitor
    gc.get_referents(decoy)
    return 0


find_listing_visitor()
