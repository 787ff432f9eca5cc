"""Finding a word's record, and its entry. `key` is what kinds.compare_entry takes."""

from libc.stdint cimport uint32_t, uint64_t

from cuckoo._base.platform cimport likely, unlikely
from cuckoo._entries.array cimport NO_MATCH, OBJECTS, Entry, Kind, entry_as
from cuckoo._index.half cimport (
    POSITION_UNIT, Half, distance_to_primary, either_has_spilled, erase, record_of, slot_holding
)
from cuckoo._table.kinds cimport compare_entry
from cuckoo._table.linear_scan cimport scan_candidates, take_candidate
from cuckoo._table.table cimport HalfWithHasher, Index, Table, has_old_records
from hashfamilies._kernels cimport NO_KERNEL, BinPair, kernel_bins


cdef struct Location:
    # Where a search ended. It holds until the table's version changes, and `bins` until
    # live_serial does. A result of no entry holds until the table's next edit.
    Entry* entry  # the key's; if it is absent, that of another key with its word; else NULL
    uint32_t position  # of that entry
    uint32_t recorded  # the position in the record, which differs only in a collision group
    Half* half  # where the record is; NULL in a table without bins
    BinPair record_bins  # the word's bins in that half
    BinPair bins  # the word's bins in the live half


cdef int find_bins(HalfWithHasher* hashed, uint64_t word, BinPair* bins) except -1
cdef int probe_every_record(
    Table table, const void* key, uint64_t word, uint32_t start, uint32_t stop, Location* where
) noexcept nogil
cdef int find_record_slowly(Table table, const void* key, uint64_t word, Location* where) except -1
cdef int find_in_both(Table table, const void* key, uint64_t word, Location* where) noexcept nogil
cdef void locate_position(Table table, uint32_t position, uint64_t word, Location* where) noexcept


cdef inline int examine(
    Kind kind, Table table, uint32_t position, const void* key, uint64_t word, Location* where
) noexcept nogil:
    """Return the Match at one entry. Unless it is NO_MATCH, point `where` at that entry."""
    cdef Entry* entry = entry_as(kind, &table.entries, position)
    cdef int outcome = compare_entry(kind, table, entry, position, key, word)
    if likely(outcome):
        where.entry = entry
        where.position = where.recorded = position
    return outcome


cdef inline int probe(
    Kind kind, Table table, Half* half, BinPair bins, const void* key, uint64_t word,
    uint32_t start, uint32_t stop, Location* where
) noexcept nogil:
    """Search one half, believing only the records of positions [start, stop). Return a Match.

    The bounds hide the old half's records of entries that have moved. They also keep the table
    safe from records that a family with changing answers has orphaned.

    The nearest primary nearly always decides, so only that is inline.
    """
    cdef uint32_t distance = distance_to_primary(half, bins, record_of(half, word, start))
    cdef int outcome
    if distance < stop - start:
        outcome = examine(kind, table, start + distance, key, word, where)
        if likely(outcome):
            where.half, where.record_bins = half, bins
            return outcome
    elif likely(not either_has_spilled(half, bins)):
        where.entry = NULL
        return NO_MATCH
    where.half, where.record_bins = half, bins
    return probe_every_record(table, key, word, start, stop, where)


cdef inline int probe_live(
    Kind kind, Table table, const void* key, uint64_t word, Location* where
) noexcept nogil:
    """Search the live half, at the bins that the caller has put in where.bins."""
    cdef Half* half = &table.index.live.half
    return probe(kind, table, half, where.bins, key, word, 0, table.entries.end, where)


cdef inline int probe_both(
    Kind kind, Table table, BinPair old_bins, const void* key, uint64_t word, Location* where
) noexcept nogil:
    cdef Index* index = table.index
    cdef int outcome = probe_live(kind, table, key, word, where)
    if outcome or not has_old_records(index):
        return outcome
    return probe(
        kind, table, &index.other.half, old_bins, key, word, index.cursor, index.boundary, where
    )


cdef inline int scan(
    Kind kind, Table table, const void* key, uint64_t word, Location* where
) noexcept nogil:
    cdef uint32_t end = table.entries.end
    cdef uint32_t left = scan_candidates(table.entries.store, end, word) if end else 0
    cdef int outcome
    where.half = NULL
    while left:
        outcome = examine(kind, table, take_candidate(&left), key, word, where)
        if outcome:
            return outcome
    where.entry = NULL
    return NO_MATCH


cdef inline int find_in_live(
    Kind kind, Table table, const void* key, uint64_t word, Location* where
) noexcept nogil:
    where.bins = kernel_bins(&table.index.live.half.kernel, word, table.index.live.half.bins)
    return probe_live(kind, table, key, word, where)


cdef inline int find_by_kernels(
    Kind kind, Table table, const void* key, uint64_t word, Location* where
) noexcept nogil:
    """Do as find_record, for a table whose families are compiled, as a packed table's are."""
    if table.index == NULL:
        return scan(kind, table, key, word, where)
    if unlikely(table.index.boundary):
        return find_in_both(table, key, word, where)
    return find_in_live(kind, table, key, word, where)


cdef inline int find_record(
    Kind kind, Table table, const void* key, uint64_t word, Location* where
) except -1:
    """Return a Match. Only a family in Python runs user code, and only object entries have one."""
    cdef Index* index = table.index
    if kind != OBJECTS or index == NULL:
        return find_by_kernels(kind, table, key, word, where)
    if unlikely(index.boundary or index.live.half.kernel.kind == NO_KERNEL):
        return find_record_slowly(table, key, word, where)
    return find_in_live(kind, table, key, word, where)


cdef inline uint32_t record_at(const Location* where, uint64_t word) noexcept:
    return record_of(where.half, word, where.recorded)


cdef inline uint32_t* slot_of(const Location* where, uint64_t word) noexcept:
    return slot_holding(where.half, where.record_bins, record_at(where, word))


cdef inline void repoint(const Location* where, uint64_t word, uint32_t position) noexcept:
    slot_of(where, word)[0] += (position - where.recorded) * POSITION_UNIT


cdef inline void erase_record(const Location* where, uint64_t word) noexcept:
    erase(where.half, where.record_bins, record_at(where, word))
