"""Prefetching for the keys that a loop is about to meet.

It only warms the cache. The loop still handles one key at a time, so user code that changes the
table or the input can make a hint useless, but never make a result wrong.
"""

cimport cython
from cpython.object cimport PyObject

from cuckoo._core.half cimport prefetch_for_insert
from cuckoo._core.tuning cimport LOOKAHEAD_KEYS, LOOKAHEAD_MIN_SIZE
from cuckoo._table.interpreter cimport hash_of
from cuckoo._table.table cimport Table, word_of
from hashfamilies._kernels cimport NO_KERNEL, kernel_bins


cdef enum Purpose:
    TO_TEST  # items are keys, and the entries will be read
    TO_GET  # and the values too
    TO_STORE_KEYS  # items are keys, most of them new
    TO_STORE_PAIRS


@cython.final
cdef class Lookahead:
    cdef Table table
    cdef Purpose purpose
    cdef object sequence  # the input, if it is a list or a tuple
    cdef object scout  # or else a second iterator over it, if that is harmless
    cdef Py_ssize_t length  # of the input at the start, or 0 if it is not known
    cdef Py_ssize_t taken
    # The block in hand. Keys are owned, so a later key that is the same object has this hash.
    cdef PyObject* keys[LOOKAHEAD_KEYS]
    cdef Py_hash_t hashes[LOOKAHEAD_KEYS]


cdef Lookahead look_ahead(Table table, object items, Purpose purpose)
cdef int next_block(Lookahead ahead) except -1


cdef inline int advance(Lookahead ahead) except -1:
    """Call once for each item of the input, before current_hash."""
    if <size_t>ahead.taken % LOOKAHEAD_KEYS == 0:
        next_block(ahead)
    ahead.taken += 1
    return 0


cdef inline Py_hash_t current_hash(Lookahead ahead, object key) except -1:
    cdef size_t i = <size_t>(ahead.taken - 1) % LOOKAHEAD_KEYS
    return ahead.hashes[i] if ahead.keys[i] == <PyObject*>key else hash_of(key)


cdef inline bint is_worth_prefetching(Table table) noexcept:
    return (
        table.index != NULL
        and table.index.live.half.capacity >= LOOKAHEAD_MIN_SIZE
        and table.index.live.half.kernel.kind != NO_KERNEL
    )


cdef inline void prefetch_hash(Table table, Py_hash_t hash) noexcept:
    if hash != -1 and is_worth_prefetching(table):
        prefetch_for_insert(
            &table.index.live.half,
            kernel_bins(&table.index.live.half.kernel, word_of(hash), table.index.live.half.bins),
        )
