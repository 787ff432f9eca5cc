"""Cache: the mapping that users see."""

from cuckoo.cache._cache_table cimport CacheTable


cdef class Cache:
    cdef CacheTable table
    cdef object given_maxsize, given_ttl  # the first is None until __init__ has run
    cdef object weigher  # a function, None, or True for a subclass's own getsizeof
    cdef bint has_own_access  # a subclass overrides __getitem__, __setitem__ or __delitem__
    cdef object __weakref__
