"""The cyclic collector walks a table only while it holds a container, as it does a dict.

A table starts untracked, and the first container tracks it. A collection that finds none left
clears `may_cycle`, so later ones pass over the entries, and has the table untracked afterwards.
That happens only once: a table that is tracked anew is young again, and every few hundred
allocations a collection would walk one that containers keep passing through.
"""

from cpython.object cimport PyObject

from cuckoo._core.platform cimport unlikely
from cuckoo._table.interpreter cimport has_collectable_instances, type_of, visitproc
from cuckoo._table.table cimport Table, ensure_tracked


cdef bint is_atom(PyObject* obj) noexcept
cdef int traverse_table(Table table, visitproc visit, void* arg) noexcept
cdef void withdraw_nominee(PyObject* dying_table) noexcept


cdef inline void show_to_collector(Table table) noexcept:
    table.may_cycle = True
    ensure_tracked(table)


cdef inline void note_stored(Table table, PyObject* obj) noexcept:
    if unlikely(has_collectable_instances(type_of(obj)) and not table.may_cycle):
        if not is_atom(obj):
            show_to_collector(table)
