"""The iterator of every loop over a cache: a snapshot of its table, with the marks to match."""

cimport cython

from cuckoo._views.iterators cimport ViewKind
from cuckoo._views.snapshot_iterator cimport CuckooSnapshot
from cuckoo.cache._cache_table cimport CacheTable
from cuckoo.cache._marks cimport MarkReader


@cython.final
cdef class CacheSnapshot:
    cdef CacheTable table  # whose lock guards the rest
    cdef CuckooSnapshot entries
    cdef MarkReader reader
    cdef ViewKind shows


cdef CacheSnapshot loop_over(CacheTable table, ViewKind shows)
