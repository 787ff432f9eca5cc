"""Recounts from scratch everything that a cache keeps up step by step."""

from cuckoo.cache._cache_table cimport CacheTable


cdef int check_cache(CacheTable table) except -1
