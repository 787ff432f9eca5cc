from libc.stdint cimport UINT32_MAX, uint16_t
from libc.stdlib cimport calloc, free

from cuckoo._base.platform cimport choose, prefetch, unlikely
from cuckoo._base.tuning cimport CACHED_KEYS, MEMO_BITS, MEMO_RESTS, MEMO_ROUND_ROWS
from cuckoo._entries.array cimport NUMBERS, OBJECTS, Entries, entry_as, entry_fast, stored_word
from cuckoo._index.half cimport (
    Half, distance_to_primary, either_has_spilled, prefetch_bins, prefetch_nodes, record_of,
    scramble
)
from cuckoo._table.kinds cimport prefetch_word, stores_word
from cuckoo._table.linear_scan cimport first_candidate
from hashfamilies._kernels cimport kernel_bins


cdef inline void find_all_bins(
    Half half, const uint64_t* words, Py_ssize_t count, BinPair* bins, bint prefetches
) noexcept nogil:
    """Find each word's bins. The half is passed as a copy, so its fields can stay in registers."""
    cdef Py_ssize_t i
    for i in range(count):
        bins[i] = kernel_bins(&half.kernel, words[i], half.bins)
        if prefetches:
            prefetch_bins(&half, bins[i])


cdef inline void read_live_half(
    Half half, const uint64_t* words, Py_ssize_t count, const BinPair* bins, uint32_t* positions
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        positions[i] = distance_to_primary(&half, bins[i], record_of(&half, words[i], 0))


cdef inline void read_old_half(
    const Index* index, const uint64_t* words, Py_ssize_t count, const BinPair* bins,
    uint32_t* positions
) noexcept nogil:
    cdef Half half = index.other.half
    cdef uint32_t start = index.cursor, span = index.boundary - start, distance
    cdef Py_ssize_t i
    for i in range(count):
        distance = distance_to_primary(&half, bins[i], record_of(&half, words[i], start))
        positions[i] = min(positions[i], start + distance if distance < span else UINT32_MAX)


cdef void force_search_if_spilled(
    const Half* half, Py_ssize_t count, const BinPair* bins, uint32_t end, uint32_t* positions
) noexcept nogil:
    """Guess position 0 for a key that may have spilled, as a wrong guess leads to a full search."""
    cdef Py_ssize_t i
    if half.spill != NULL:
        for i in range(count):
            if unlikely(either_has_spilled(half, bins[i])) and positions[i] >= end:
                positions[i] = 0


cdef void find_positions(
    Table table, const uint64_t* words, Py_ssize_t count, Guesses* guesses, uint32_t* positions
) noexcept nogil:
    cdef const Index* index = table.index
    cdef Py_ssize_t i
    if index == NULL:
        for i in range(count):
            positions[i] = first_candidate(table.entries.store, table.entries.end, words[i])
        return
    if table.entries.end < CACHED_KEYS:
        find_all_bins(index.live.half, words, count, guesses.bins, False)
    else:
        find_all_bins(index.live.half, words, count, guesses.bins, True)
    if has_old_records(index):
        find_all_bins(index.other.half, words, count, guesses.old_bins, True)
    read_live_half(index.live.half, words, count, guesses.bins, positions)
    if has_old_records(index):
        read_old_half(index, words, count, guesses.old_bins, positions)
        force_search_if_spilled(
            &index.other.half, count, guesses.old_bins, table.entries.end, positions
        )
    force_search_if_spilled(&index.live.half, count, guesses.bins, table.entries.end, positions)


cdef inline uint64_t* slot_for(uint64_t* slots, uint64_t word) noexcept nogil:
    return &slots[scramble(word) >> 64 - MEMO_BITS]


cdef inline uint64_t memo_tag(uint64_t word) noexcept nogil:
    return scramble(word) << MEMO_BITS


cdef Py_ssize_t recall_positions(
    Table table, const uint64_t* words, Py_ssize_t count, uint64_t* slots, Guesses* guesses
) noexcept nogil:
    """Guess positions from the memo, and from the bins where it misses. Return how many it knew."""
    cdef uint64_t other_words[BLOCK_KEYS]
    cdef uint16_t other_rows[BLOCK_KEYS]
    cdef uint32_t positions[BLOCK_KEYS]
    cdef uint32_t end = table.entries.end
    cdef Py_ssize_t others = 0, i
    cdef uint64_t word, slot
    for i in range(count):
        word = words[i]
        slot = slot_for(slots, word)[0]
        guesses.positions[i] = <uint32_t>choose(<uint32_t>slot < end, <uint32_t>slot, 0)
        other_words[others], other_rows[others] = word, i
        others += (slot ^ memo_tag(word)) >> 32 != 0
    if others:
        find_positions(table, other_words, others, guesses, positions)
    for i in range(others):
        guesses.positions[other_rows[i]], word = positions[i], other_words[i]
        if positions[i] < end:
            slot_for(slots, word)[0] = memo_tag(word) >> 32 << 32 | positions[i]
    return count - others


cdef bint is_worth_asking(Memo* memo, Py_ssize_t count) noexcept nogil:
    """Return whether to use the memo, which rests after a round of under five hits in eight."""
    if memo.rows >= MEMO_ROUND_ROWS:
        if memo.slots == NULL:
            memo.slots = <uint64_t*>calloc(1 << MEMO_BITS, sizeof(uint64_t))
        elif memo.rounds_to_rest:
            memo.rounds_to_rest -= 1
        elif memo.hits * 8 < memo.rows * 5:
            memo.rounds_to_rest = MEMO_RESTS
        memo.rows = memo.hits = 0
    memo.rows += count
    return memo.slots != NULL and not memo.rounds_to_rest


cdef inline void prefetch_entries(
    Entries entries, Py_ssize_t count, Guesses* guesses
) noexcept nogil:
    """Prefetch each guess. A key with none gets entry 0, since a branch could not be predicted."""
    cdef uint32_t position
    cdef Py_ssize_t i
    for i in range(count):
        position = <uint32_t>choose(guesses.positions[i] < entries.end, guesses.positions[i], 0)
        guesses.entries[i] = entry_fast(NUMBERS, &entries, position)
        prefetch(guesses.entries[i])


cdef void guess(
    Table table, const uint64_t* words, int count, Memo* memo, Guesses* guesses
) noexcept nogil:
    """Guess each word's entry. The memo may be NULL. An empty table leaves `entries` unset."""
    guesses.has_bins = memo == NULL or not is_worth_asking(memo, count)
    if guesses.has_bins:
        find_positions(table, words, count, guesses, guesses.positions)
    else:
        memo.hits += recall_positions(table, words, count, memo.slots, guesses)
    if table.entries.end:
        prefetch_entries(table.entries, count, guesses)


cdef void prefetch_lookups(Table table, const uint64_t* words, int count, Purpose purpose) noexcept:
    """Prefetch all that a CuckooDict reads to look these words up, down to the objects."""
    cdef const Half* live = &table.index.live.half
    cdef Guesses guesses
    cdef uint32_t found[BLOCK_KEYS]
    cdef const Entry* entry
    cdef int found_count = 0, i
    find_positions(table, words, count, &guesses, guesses.positions)
    if purpose == TO_STORE and live.nodes != NULL:
        for i in range(count):
            prefetch_nodes(live, guesses.bins[i])
    for i in range(count):
        found[found_count] = guesses.positions[i]
        found_count += guesses.positions[i] < table.entries.end
    for i in range(found_count):
        prefetch(entry_as(OBJECTS, &table.entries, found[i]))
    for i in range(found_count):
        entry = entry_as(OBJECTS, &table.entries, found[i])
        prefetch_word(OBJECTS, table, entry)
        if stores_word(OBJECTS, entry):
            prefetch(stored_word(&table.entries, found[i]))
        if purpose != TO_TEST:
            prefetch(entry.value)


cdef void free_memo(Memo* memo) noexcept:
    free(memo.slots)
