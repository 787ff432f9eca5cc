"""Asks the policy what upkeep is due, and has the stages do it one bounded step at a time."""

from libc.stdint cimport uint32_t

from cuckoo._table.hasher cimport Hasher
from cuckoo._table.table cimport MIGRATING, PREPARING, Table, hasher_of


cdef int upkeep_for_append(Table table) except -1
cdef int upkeep_for_delete(Table table) except -1
cdef uint32_t appends_before_phase(Table table) noexcept

cdef int settle(Table table, Py_ssize_t max_steps) except -1
cdef int make_room(Table table, uint32_t size, uint32_t spare) except -1
cdef int leap_towards(Table table, size_t length) except -1
cdef int refit(Table table) except -1
cdef int reserve(Table table, uint32_t size) except -1
cdef int change_family(Table table, Hasher hasher) except -1


cdef inline bint is_rebuilding(Table table) noexcept:
    return table.index != NULL and (
        table.index.stage in (PREPARING, MIGRATING)
        or table.index.live.hasher != hasher_of(table)
    )
