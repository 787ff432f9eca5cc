from cython cimport critical_section
from libc.math cimport fabs
from libc.stdint cimport uint32_t, uint64_t

from cuckoo._base.threads cimport lock_of
from cuckoo._entries.array cimport entry_at, is_hole
from cuckoo._table.invariants cimport require
from cuckoo.cache._cache_table cimport is_open
from cuckoo.cache._marks cimport (
    FAN_BITS, LEVELS, NEVER, SMALL, Marks, cell_at, deadline_in, mark_at, weight_at
)

from cuckoo._dict.invariants import check_objects

cdef double ROUNDING = 1e-6


cdef int check_bounds(const Marks* marks) except -1:
    cdef uint64_t above
    cdef uint32_t i
    cdef int level
    for level in range(LEVELS):
        for i in range(marks.levels[level].end):
            above = marks.earliest
            if level + 1 < LEVELS:
                above = cell_at(marks, level + 1, i >> FAN_BITS).key
            require(above <= deadline_in(cell_at(marks, level, i).key), "no bound is too high")
    return 0


cdef int check_marks(CacheTable table) except -1:
    cdef const Marks* marks = &table.marks
    cdef double weight = 0, small_weight = 0
    cdef uint32_t position, count = 0, small_count = 0
    for position in range(marks.levels[0].end):
        if position >= table.entries.end or is_hole(entry_at(&table.entries, position)):
            require(mark_at(marks, position)[0] == NEVER, "a hole has no mark")
            continue
        count, weight = count + 1, weight + weight_at(marks, position)
        if mark_at(marks, position)[0] & SMALL:
            require(position >= table.small_from, "no small entry lies before small_from")
            small_count, small_weight = small_count + 1, small_weight + weight_at(marks, position)
    require(count == table.size, "every entry has a mark")
    require(small_count == table.small_count, "the small queue is counted")
    require(
        fabs(weight - table.weight.sum) + fabs(small_weight - table.small_weight.sum)
        <= ROUNDING * max(weight, 1),
        "the weights are added up",
    )
    return require(weight <= table.limit * (1 + ROUNDING), "the cache is within its limit")


cdef int check_cache(CacheTable table) except -1:
    check_objects(table)
    with critical_section(lock_of(table)):
        if not is_open(table):
            return require(table.size == 0, "a table with keys has bins, and a follower")
        check_marks(table)
        return check_bounds(&table.marks)
