import gc

cimport cython
from libc.stdint cimport uint32_t, uintptr_t

from cuckoo._core.platform cimport prefetch
from cuckoo._core.tuning cimport MAX_INSPECTED_ITEMS, STREAM_AHEAD_BYTES
from cuckoo._objects.items cimport key_of
from cuckoo._table.entries cimport Entry, chunk_end, entry_at, is_hole
from cuckoo._table.hasher cimport Hasher
from cuckoo._table.interpreter cimport (
    is_collectable, is_exact_tuple, is_tracked, items_of, length_of, untrack
)
from cuckoo._table.table cimport is_of_subclass


cdef extern from "Python.h":
    ctypedef struct TraverseSlot "PyTypeObject":
        void* tp_traverse

# What gc.get_referents visits with. Tools that weigh objects use it, and must see every value.
cdef visitproc listing_visitor = NULL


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


cdef int visit_entries(Table table, visitproc visit, void* arg) noexcept:
    """What a dict would show: the values, and the keys unless all have been strings."""
    cdef uint32_t start = 0
    cdef size_t count, i
    cdef Entry* entry
    cdef Entry* chunk
    cdef bint shows_keys = table.had_other_keys
    cdef bint has_container = False
    cdef int stop
    while start < table.entries.end:
        chunk, count = entry_at(&table.entries, start), chunk_end(&table.entries, start) - start
        start += count
        for i in range(count):
            entry = chunk + i
            prefetch(<void*>(<uintptr_t>entry + STREAM_AHEAD_BYTES))
            if unlikely(is_hole(entry)):
                continue
            if unlikely(not has_container):
                has_container = is_container(entry.value) or (
                    shows_keys and is_container(key_of(entry))
                )
            stop = visit(entry.value, arg)
            if shows_keys and not stop:
                stop = visit(key_of(entry), arg)
            if unlikely(stop):
                return stop
    table.may_cycle &= has_container
    return 0


cdef int traverse_table(Table table, visitproc visit, void* arg) noexcept:
    cdef int stop = visit_hashers(table, visit, arg)
    # An instance of a dict's subclass is always walked, and gc.get_referrers relies on that.
    if not stop and (table.may_cycle or is_of_subclass(table) or visit == listing_visitor):
        return visit_entries(table, visit, arg)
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
