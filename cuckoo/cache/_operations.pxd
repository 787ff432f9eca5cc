"""Reading, writing and removing a cache's keys. All but look_up take the lock themselves."""

from cpython.object cimport PyObject
from libc.math cimport NAN
from libc.stdint cimport uint32_t, uint64_t

from cuckoo._base.platform cimport likely
from cuckoo._entries.array cimport OBJECTS, Entry
from cuckoo._entries.objects cimport Item, matches_without_eq, word_of
from cuckoo._table.fast_path cimport (
    FastProbe, candidate_of, fast_probe, has_candidate, has_fast_path, proves_absence
)
from cuckoo.cache._cache_table cimport CacheTable
from cuckoo.cache._clock cimport has_deadlines, has_expired, tick
from cuckoo.cache._marks cimport NOT_FOUND, USES, mark_at


cdef enum:
    NEW_RANK = -1  # the policy decides


cdef struct Terms:
    # Of one write
    double weight, lifetime
    double start  # when the lifetime began, or NaN for now
    int rank  # a mark's low bits, or NEW_RANK
    bint only_if_absent
    const uint64_t* era  # unless this is NULL, the write is dropped if the cache's era differs


cdef uint32_t search(CacheTable table, object key, Py_hash_t hash, Entry** entry) except? 0
cdef int put(CacheTable table, object key, Py_hash_t hash, object value, Terms* terms) except -1
cdef int take(CacheTable table, object key, Py_hash_t hash, Item* removed) except -1
cdef int take_victim(CacheTable table, Item* removed) except -1
cdef Py_ssize_t expire(CacheTable table, Py_ssize_t most) except -1
cdef bint has_fresh_newest(CacheTable table) except -1


cdef inline Terms plain_terms(double weight, double lifetime) noexcept:
    return Terms(weight, lifetime, NAN, NEW_RANK, False, NULL)


cdef inline uint32_t position_of_key(
    CacheTable table, object key, Py_hash_t hash, Entry** entry
) except? 0:
    """Return the key's position, and set `entry`, or return NOT_FOUND. Try the fast path first."""
    cdef FastProbe fast
    if likely(has_fast_path(table)):
        fast = fast_probe(table, word_of(hash))
        if has_candidate(table, fast):
            entry[0] = candidate_of(OBJECTS, table, fast)
            if likely(matches_without_eq(entry[0], <PyObject*>key)):
                return fast.position
        elif likely(proves_absence(table, fast)):
            return NOT_FOUND
    return search(table, key, hash, entry)


cdef inline int look_up(
    CacheTable table, object key, Py_hash_t hash, bint is_use, PyObject** value
) except -1:
    """Borrow the key's value, or return False. A use counts as a hit. The caller counts misses."""
    cdef Entry* entry
    tick(table, has_deadlines(table))
    cdef uint32_t position = position_of_key(table, key, hash, &entry)
    if position == NOT_FOUND:
        return False
    cdef uint64_t* mark = mark_at(&table.marks, position)
    if has_expired(table, mark[0]):
        return False
    if is_use:
        mark[0] += mark[0] & USES != USES
        table.tally.hits += 1
    value[0] = entry.value
    return True
