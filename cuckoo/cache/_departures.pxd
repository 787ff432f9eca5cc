"""Removing an entry of a cache. What has left waits here until the operation is over.

Only then does on_evict run, and only then are keys and values dropped, with the lock given up.
"""

from cpython.object cimport PyObject
from libc.stdint cimport uint32_t

from cuckoo._base.interpreter cimport decref, xdecref
from cuckoo._base.platform cimport likely, unlikely
from cuckoo._dict.mutation cimport remove_at
from cuckoo._entries.array cimport OBJECTS, entry_fast
from cuckoo._entries.objects cimport Item, hash_in, word_of
from cuckoo._index.half cimport Half
from cuckoo._table.fast_path cimport has_fast_path
from cuckoo._table.object_lookup cimport find_hash
from cuckoo._table.probe cimport Location
from cuckoo._table.snapshot cimport save_before_leaving
from cuckoo._table.table cimport version
from cuckoo.cache._cache_table cimport CacheTable, strike_off
from hashfamilies._kernels cimport kernel_bins


cdef enum:
    FEW_DEPARTURES = 8


cdef struct Departures:
    Item* items  # owned: those that went for room or age
    size_t count, capacity
    PyObject* replaced  # an owned value that was overwritten, or NULL
    bint has_expiries
    Item few[FEW_DEPARTURES]


cdef int expiries_being_reported() noexcept
cdef int grow_departures(Departures* gone) except -1
cdef int report_and_drop(CacheTable table, Departures* gone) except -1


cdef inline void open_departures(Departures* gone) noexcept:
    gone.items, gone.count, gone.capacity, gone.replaced = gone.few, 0, FEW_DEPARTURES, NULL
    gone.has_expiries = False


cdef inline Item* next_departure(Departures* gone) except NULL:
    """Return room for one more. It counts once the caller has added to `count`."""
    if unlikely(gone.count == gone.capacity):
        grow_departures(gone)
    return &gone.items[gone.count]


cdef inline int see_off(CacheTable table, Departures* gone) except -1:
    """End an operation, even one that has failed. This runs user code."""
    cdef size_t i
    xdecref(gone.replaced)
    if unlikely(gone.has_expiries or gone.items != gone.few or table.on_evict is not None):
        return report_and_drop(table, gone)
    for i in range(gone.count):
        decref(gone.items[i].key)
        decref(gone.items[i].value)
    return 0


cdef inline Py_hash_t locate(CacheTable table, uint32_t position, Location* where) except? -1:
    """Find the record of a live entry, and return its hash.

    The result is -1, which is no key's hash, if a family in Python has changed the table.
    """
    seen, entry = version(table), entry_fast(OBJECTS, &table.entries, position)
    cdef Py_hash_t hash = hash_in(&table.entries, entry, position)
    if unlikely(not find_hash(table, hash, where)):
        where.half = NULL  # the family has changed its answers
    where.position, where.entry = position, entry
    return hash if likely(version(table) == seen) else -1


cdef inline Py_hash_t locate_to_remove(
    CacheTable table, uint32_t position, Location* where
) except? -1:
    """Do as locate, but with no search where the position tells which bins have the record."""
    cdef Half* half = &table.index.live.half
    if unlikely(not has_fast_path(table) or table.entries.store.group_bytes):
        return locate(table, position, where)
    where.entry, where.half = entry_fast(OBJECTS, &table.entries, position), half
    where.position = where.recorded = position
    cdef Py_hash_t hash = hash_in(&table.entries, where.entry, position)
    where.record_bins = kernel_bins(&half.kernel, word_of(hash), half.bins)
    return hash


cdef inline int remove_entry(
    CacheTable table, const Location* where, Py_hash_t hash, Item* removed
) except -1:
    """Remove an entry, and hand its references to the caller. This runs no user code."""
    save_before_leaving(table, where.position)
    strike_off(table, where.position)
    remove_at(table, where, hash, removed)
    return 0


cdef inline int depart(
    CacheTable table, const Location* where, Py_hash_t hash, bint is_expiry, Departures* gone
) except -1:
    remove_entry(table, where, hash, next_departure(gone))
    gone.count += 1
    gone.has_expiries |= is_expiry
    table.tally.expiries += is_expiry
    table.tally.evictions += not is_expiry
    return 0
