"""A cache's time, in seconds. It never goes back: a timer that does counts as standing still.

The default timer is read in C, and only when a deadline is at stake. Any other is user code, so an
operation calls it first, by `tick`, and then goes by the last time that any thread has read.
"""

from cpython.time cimport monotonic_ns
from libc.stdint cimport uint64_t

from cuckoo._base.platform cimport likely, unlikely
from cuckoo._base.tuning cimport COARSE_LAG_SECONDS, LONG_LIFETIME_SECONDS
from cuckoo.cache._cache_table cimport CacheTable
from cuckoo.cache._marks cimport NEVER, deadline_in, moment_of


cdef extern from "cuckoo/cache/_clock.h":
    const bint HAS_COARSE_CLOCK "CUCKOO_HAS_COARSE_CLOCK"
    double coarse_time "cuckoo_coarse_time" () noexcept


cdef int call_timer(CacheTable table) except -1
cdef double lifetime_of(object ttl) except -1


cdef inline bint has_deadlines(CacheTable table) noexcept:
    return table.marks.earliest != NEVER


cdef inline int tick(CacheTable table, bint is_needed) except -1:
    return call_timer(table) if unlikely(table.timer is not None) and is_needed else 0


cdef inline double time_of(CacheTable table) noexcept:
    return monotonic_ns() * 1e-9 if likely(table.timer is None) else table.last_time


cdef inline bint has_coarse_clock(CacheTable table) noexcept:
    return HAS_COARSE_CLOCK and likely(table.timer is None)


cdef inline double start_of(CacheTable table, double lifetime) noexcept:
    """Return the time. For a long lifetime it may be a tick behind, which is never too late."""
    if has_coarse_clock(table) and lifetime >= LONG_LIFETIME_SECONDS:
        return coarse_time()
    return time_of(table)


cdef inline bint has_expired(CacheTable table, uint64_t mark) noexcept:
    if mark >= NEVER:
        return False
    if has_coarse_clock(table):
        if likely(deadline_in(mark) > moment_of(coarse_time() + COARSE_LAG_SECONDS)):
            return False
    return deadline_in(mark) <= moment_of(time_of(table))
