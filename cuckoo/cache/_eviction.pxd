"""Which entry goes: one that has expired, or else the one that S3-FIFO picks.

S3-FIFO is from Yang et al., "FIFO queues are all you need for cache eviction" (SOSP 2023). A new
key joins the small queue. If it is that queue's oldest and has had no hit it goes, and otherwise it
joins the main queue. The main queue's oldest goes round again once for each hit, up to three.

Both queues lie in the table's own order. The small one is the entries that are marked so, and
joining the main one only clears that bit. Going round again is a move to the table's end.
"""

from cpython.object cimport PyObject
from libc.stdint cimport uint32_t, uint64_t

from cuckoo._table.probe cimport Location
from cuckoo.cache._cache_table cimport CacheTable
from cuckoo.cache._departures cimport Departures


cdef int do_upkeep(CacheTable table) except -1
cdef Py_hash_t choose_victim(CacheTable table, PyObject* spared, Location* where) except? -1
cdef int make_way(CacheTable table, PyObject* spared, uint64_t now, Departures* gone) except -1
cdef uint32_t expire_some(
    CacheTable table, uint64_t now, uint32_t most, Departures* gone
) except? 0
