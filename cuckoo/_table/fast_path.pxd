"""The usual outcome of a lookup or an insert, in the fewest instructions.

In a table that is in the cache, every instruction shows. So the hottest operations first read the
live half's primaries, or in a table without bins its scan tags, with no call and no Location to
fill in. Whatever this fast path leaves undecided goes to the general operation.
"""

from libc.stdint cimport uint32_t, uint64_t

from cuckoo._base.platform cimport likely, unlikely
from cuckoo._entries.array cimport Entry, Kind, entry_fast
from cuckoo._index.half cimport Half, distance_to_primary, either_has_spilled, record_of
from cuckoo._index.kickout cimport place_directly
from cuckoo._table.linear_scan cimport first_candidate, set_scan_tag
from cuckoo._table.table cimport Table
from hashfamilies._kernels cimport NO_KERNEL, BinPair, kernel_bins


cdef struct FastProbe:
    BinPair bins  # in the live half
    uint32_t position  # the first that has the word's tag; with none, at or past the end


cdef inline bint has_fast_path(Table table) noexcept:
    """Return False without a kernel, or while migrating, when all four bins must be prefetched."""
    return unlikely(table.index == NULL) or (
        likely(table.index.boundary == 0) and likely(table.index.live.half.kernel.kind != NO_KERNEL)
    )


cdef inline bint has_fast_insert(Table table) noexcept:
    """Return has_fast_path, but False with a rank forest, whose nodes would be fetched late."""
    return has_fast_path(table) and likely(not table.index or table.index.live.half.nodes == NULL)


cdef inline FastProbe fast_probe(Table table, uint64_t word) noexcept:
    cdef const Half* half
    cdef FastProbe fast
    if unlikely(table.index == NULL):
        fast.bins = BinPair(0, 0)
        fast.position = first_candidate(table.entries.store, table.entries.end, word)
    else:
        half = &table.index.live.half
        fast.bins = kernel_bins(&half.kernel, word, half.bins)
        fast.position = distance_to_primary(half, fast.bins, record_of(half, word, 0))
    return fast


cdef inline bint has_candidate(Table table, FastProbe fast) noexcept:
    return fast.position < table.entries.end


cdef inline Entry* candidate_of(Kind kind, Table table, FastProbe fast) noexcept:
    """Return the entry that is nearly always the key's. It may be another key's, or a hole."""
    return entry_fast(kind, &table.entries, fast.position)


cdef inline bint proves_absence(Table table, FastProbe fast) noexcept:
    """Return whether a key with no candidate is certainly absent."""
    return table.index == NULL or likely(
        not either_has_spilled(&table.index.live.half, fast.bins)
    )


cdef inline bint try_place_fast(Table table, FastProbe fast, uint64_t word) noexcept:
    """Record a key with no candidate, if it is absent and needs neither upkeep nor a walk.

    The caller then appends its entry.
    """
    if unlikely(table.insert_budget == 0):
        return False
    if unlikely(table.index == NULL):
        set_scan_tag(table.entries.store, table.entries.end, word)
    elif not proves_absence(table, fast) or not place_directly(
        &table.index.live.half,
        fast.bins,
        record_of(&table.index.live.half, word, table.entries.end),
    ):
        return False
    table.insert_budget -= 1
    return True
