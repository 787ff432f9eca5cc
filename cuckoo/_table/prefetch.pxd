"""Guesses at the entries of a block of keys, from their words alone.

The whole block goes through one short loop after another: bins, nearest primaries, entries. None
has a branch that the keys decide, and each prefetches the memory that the next will read.

A long column mostly repeats itself, so a batch also remembers where it last met each word, and
hashes only the others. A guess is always checked, so nothing that is remembered can go stale.
"""

from libc.stdint cimport uint32_t, uint64_t

from cuckoo._base.tuning cimport BLOCK_KEYS, LOOKAHEAD_MIN_SIZE
from cuckoo._entries.array cimport Entry
from cuckoo._index.half cimport find_and_prefetch
from cuckoo._table.table cimport Index, Table, has_old_records
from hashfamilies._kernels cimport NO_KERNEL, BinPair


cdef struct Guesses:
    # Each key's likely position. One at or past the end says that the key was absent.
    uint32_t positions[BLOCK_KEYS]
    Entry* entries[BLOCK_KEYS]  # at those positions, until the next relocation
    bint has_bins  # whether `bins` is filled in. They hold for as long as the live half does
    BinPair bins[BLOCK_KEYS]
    BinPair old_bins[BLOCK_KEYS]


cdef struct Memo:
    # The positions of a batch's recent words. The caller zeroes this struct at the start.
    uint64_t* slots  # 32 bits of a word, and a position. NULL until a column has proved long
    Py_ssize_t rows, hits  # in this round
    int rounds_to_rest


cdef enum Purpose:
    TO_TEST  # the entries and keys will be read
    TO_GET  # the values will be read too
    TO_STORE  # most keys will be new


cdef void prefetch_lookups(Table table, const uint64_t* words, int count, Purpose purpose) noexcept
cdef void guess(
    Table table, const uint64_t* words, int count, Memo* memo, Guesses* guesses
) noexcept nogil
cdef void free_memo(Memo* memo) noexcept


cdef inline bint calls_a_family(const Index* index) noexcept:
    """Return whether finding a word's bins may run Python code."""
    return index != NULL and (
        index.live.half.kernel.kind == NO_KERNEL
        or has_old_records(index) and index.other.half.kernel.kind == NO_KERNEL
    )


cdef inline bint is_worth_prefetching(Table table) noexcept:
    return (
        table.index != NULL
        and table.index.live.half.capacity >= LOOKAHEAD_MIN_SIZE
        and not calls_a_family(table.index)
    )


cdef inline void prefetch_for_insert(Table table, uint64_t word) noexcept:
    cdef BinPair bins
    if is_worth_prefetching(table):
        find_and_prefetch(&table.index.live.half, &word, 1, True, &bins)
