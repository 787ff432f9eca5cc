"""A cache's state: a table of objects, with a mark for each position. Users see only its Cache.

The rules of _table/table.pxd hold, and its lock guards all of this. Whenever user code runs, every
entry has its mark, and their weights are within the limit. A table with keys has bins, since only
there does a follower hear of slides.
"""

cimport cython
from libc.stdint cimport uint32_t, uint64_t

from cuckoo._table.table cimport Table
from cuckoo.cache._ghosts cimport Ghosts
from cuckoo.cache._marks cimport (
    SMALL, Marks, erase_mark, has_weights, mark_at, weight_at, write_mark
)


cdef struct Tally:
    uint64_t hits, misses, evictions, expiries


cdef struct Total:
    # With what rounding has lost, so that neither years of churn nor one huge weight can upset it
    double sum, remainder


@cython.final
cdef class CacheTable(Table):
    cdef Marks marks
    cdef Total weight, small_weight  # of all entries, and of those in the small queue
    cdef uint32_t small_count
    cdef uint32_t small_from  # no entry of the small queue lies before this position
    cdef uint64_t writes  # while this stays the same, no key has come
    cdef uint64_t era  # 1, and one more for each clear
    cdef Tally tally
    cdef Ghosts ghosts
    cdef double last_time, time_offset  # see _clock.pxd
    # The settings. They are written once, before any key can be, so reading them needs no lock.
    cdef double limit, small_limit, lifetime
    cdef object timer  # None for time.monotonic
    cdef object on_evict


cdef int open_table(CacheTable table) except -1
cdef int clear_cache(CacheTable table, bint is_lazy) except -1
cdef size_t bytes_of_cache(CacheTable table) noexcept


cdef inline bint is_open(CacheTable table) noexcept:
    """Whether the table can take keys. It cannot at first, nor after a clear."""
    return table.index != NULL and table.index.follower != NULL


cdef inline void add_weight(CacheTable table, Total* total, double weight) noexcept:
    cdef double sum = total.sum + weight, taken, lost
    if has_weights(&table.marks):  # Knuth's two-sum
        taken = sum - total.sum
        lost = (total.sum - (sum - taken)) + (weight - taken) + total.remainder
        total.remainder = lost - (sum + lost - sum)
        sum += lost
    total.sum = sum


cdef inline void enrol(CacheTable table, uint32_t position, uint64_t mark, double weight) noexcept:
    """Give an entry its mark, and count it."""
    write_mark(&table.marks, position, mark, weight)
    add_weight(table, &table.weight, weight)
    if mark & SMALL:
        table.small_from = min(table.small_from, position) if table.small_count else position
        table.small_count += 1
        add_weight(table, &table.small_weight, weight)


cdef inline void leave_small_queue(CacheTable table, uint32_t position) noexcept:
    table.small_count -= 1
    add_weight(table, &table.small_weight, -weight_at(&table.marks, position))


cdef inline void strike_off(CacheTable table, uint32_t position) noexcept:
    """Undo enrol."""
    if mark_at(&table.marks, position)[0] & SMALL:
        leave_small_queue(table, position)
    add_weight(table, &table.weight, -weight_at(&table.marks, position))
    erase_mark(&table.marks, position)
