"""A flight: a computation under way, which the callers that miss its key share.

Its owner stores the result before the flight leaves the registry. So a caller that found neither
need only look in the cache again if that has been written meanwhile.
"""

cimport cython
from libc.stdint cimport uint64_t

from cuckoo._table.table cimport Table


@cython.final
cdef class Flight:
    cdef object key
    cdef Py_hash_t hash
    cdef uint64_t era  # the cache's when the caller missed, or 0 if the result is no longer wanted
    cdef uint64_t forks  # how many the process had behind it
    cdef readonly unsigned long thread
    cdef readonly object loop  # of an async function's
    cdef public object task
    # The flight's own lock guards the rest, which does not change once it has ended.
    cdef dict waiters  # the functions that wake them, or None
    cdef readonly bint has_ended, has_value
    cdef readonly object value, error  # with neither, it was abandoned


@cython.final
cdef class Registry:
    """A function's flights. Most have no company, and those are spared a hash table."""

    cdef Table table  # the flights by their keys. Its lock guards the rest
    cdef Flight lone  # the only flight, while the table is empty
    cdef int claims  # under way, in user code


cdef Flight new_flight(object key, Py_hash_t hash, uint64_t era, object loop)
cdef void recycle(Flight flight) noexcept
cdef Flight claim(Registry registry, Flight own)
cdef Flight withdraw(Registry registry, object key, Py_hash_t hash, Flight only)
cdef int end_flight(Flight flight, bint has_value, object value, object error) except -1
