"""Decides what upkeep is due, and deals it out one bounded step at a time."""

from libc.stdint cimport uint32_t

from cuckoo._table.hasher cimport Hasher
from cuckoo._table.table cimport IDLE, Table


cdef int upkeep_for_insert(Table table) except -1
cdef int upkeep_for_delete(Table table) except -1
cdef void schedule(Table table) noexcept

cdef int settle(Table table, Py_ssize_t max_steps) except -1
cdef int reserve(Table table, uint32_t size) except -1
cdef void set_reservation(Table table, uint32_t size) noexcept
cdef int change_family(Table table, Hasher hasher) except -1


cdef inline bint is_rebuilding(Table table) noexcept:
    return table.index != NULL and (
        table.index.stage != IDLE or table.index.live.hasher != <void*>table.hasher
    )
