from libc.stdint cimport uint32_t, uint64_t

from cuckoo._core.half cimport Half, distance_to_primary, prefetch_bins, record_of
from cuckoo._core.platform cimport prefetch
from cuckoo._core.tuning cimport LOOKAHEAD_KEYS
from cuckoo._table.entries cimport HASHED, Entries, Entry, entry_at, kept_hash, kind_of
from cuckoo._table.items cimport prefetch_key
from cuckoo._table.lookup cimport has_old_records
from cuckoo._table.table cimport Index
from hashfamilies._kernels cimport BinPair


cdef void ask_for_bins(
    const Half* half, const Py_hash_t* hashes, int count, bint to_insert, BinPair* bins
) noexcept:
    cdef int i
    for i in range(count):
        bins[i] = kernel_bins(&half.kernel, word_of(hashes[i]), half.bins)
        if to_insert:
            prefetch_for_insert(half, bins[i])
        else:
            prefetch_bins(half, bins[i])


cdef int ask_for_entries(
    const Entries* entries, const Half* half, const Py_hash_t* hashes, int count,
    const BinPair* bins, uint32_t start, uint32_t stop, uint32_t* positions
) noexcept:
    """Lists the first position in [start, stop) that bears each hash's tag. Returns how many."""
    cdef uint64_t word
    cdef uint32_t distance
    cdef int found = 0, i
    for i in range(count):
        word = word_of(hashes[i])
        distance = distance_to_primary(half, bins[i], record_of(half, word, start))
        positions[found] = start + distance
        found += distance < stop - start
    for i in range(found):
        prefetch(entry_at(entries, positions[i]))
    return found


cdef void warm(Table table, const Py_hash_t* hashes, int count, Purpose purpose) noexcept:
    """One pass over the hashes for each level of a lookup, so that each level's misses overlap."""
    cdef Index* index = table.index
    cdef const Entries* entries = &table.entries
    cdef bint reads_old = has_old_records(index) and index.other.half.kernel.kind != NO_KERNEL
    cdef BinPair bins[LOOKAHEAD_KEYS]
    cdef BinPair old_bins[LOOKAHEAD_KEYS]
    cdef uint32_t positions[2 * LOOKAHEAD_KEYS]
    cdef const Entry* entry
    cdef int found, i
    ask_for_bins(&index.live.half, hashes, count, purpose == TO_STORE, bins)
    if reads_old:
        ask_for_bins(&index.other.half, hashes, count, False, old_bins)
    found = ask_for_entries(
        entries, &index.live.half, hashes, count, bins, 0, entries.end, positions
    )
    if reads_old:
        found += ask_for_entries(
            entries, &index.other.half, hashes, count, old_bins, index.cursor, index.boundary,
            positions + found,
        )
    for i in range(found):
        entry = entry_at(entries, positions[i])
        prefetch_key(entry)
        if kind_of(entry) == HASHED:
            prefetch(kept_hash(entries, positions[i]))
        if purpose != TO_TEST:
            prefetch(entry.value)
