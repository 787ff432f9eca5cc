from cpython.float cimport PyFloat_AsDouble
from libc.math cimport INFINITY, fabs

from datetime import timedelta

cdef double LATEST = 1e30  # well within what a moment can hold


cdef double seconds_from(object timer) except? -1:
    reading = timer()
    try:
        seconds = PyFloat_AsDouble(reading)
    except TypeError:
        raise TypeError(f"timer must return seconds, not a {type(reading).__name__}") from None
    if not fabs(seconds) < LATEST:
        raise ValueError(f"timer must return a finite number of seconds, not {reading!r}")
    return seconds


cdef int call_timer(CacheTable table) except -1:
    cdef double before = table.last_time, offset = table.time_offset
    cdef double now = seconds_from(table.timer) + offset
    # Another thread may have had a later reading meanwhile. That is no step back of the timer's.
    if now < before == table.last_time and offset == table.time_offset:
        table.time_offset += before - now
    table.last_time = max(table.last_time, now)
    return 0


cdef double lifetime_of(object ttl) except -1:
    """Return the seconds of a ttl. They are infinite for None."""
    cdef double seconds
    if ttl is None:
        return INFINITY
    if type(ttl) is bool:  # as when lru_cache's second argument is passed on
        raise TypeError("ttl must be seconds, a timedelta or None, not a bool")
    try:
        seconds = PyFloat_AsDouble(ttl.total_seconds() if isinstance(ttl, timedelta) else ttl)
    except TypeError:
        kind = type(ttl).__name__
        raise TypeError(f"ttl must be seconds, a timedelta or None, not a {kind}") from None
    if not seconds >= 0:
        raise ValueError(f"ttl must be 0 or more, not {ttl!r}")
    return seconds
