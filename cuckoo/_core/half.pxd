"""A half: four of the eight slots of every bin, with a rank forest and a stash.

A record is a word (a key's hash) and the position of its entry. It is an edge between the word's
two bins, and points out of the bin that holds it.

    hot, 8 bytes a bin            nodes, 4 bytes    cold, 8 bytes a bin
    +-----------+-----------+     +-----------+     +-----------+-----------+
    | primary 0 | primary 1 |     | rank node |     | secondary | bad edge  |
    +-----------+-----------+     +-----------+     +-----------+-----------+
                                  bit 31 set: this bin's cold slots were written

    a slot: 0 if free, else    31  30 ........ p  p-1 ......... 0
                              | 1 | bits of word |    position    |
                              '------ tag -------'

Each part is an array of its own, so that lookups, which read only the hot one, miss the cache and
the TLB less. Cold slots are almost never used, so their pages are almost never resident.
"""

from libc.stdint cimport uint32_t, uint64_t

from cuckoo._core.memory cimport Region
from cuckoo._core.platform cimport prefetch
from cuckoo._core.tuning cimport STASH_SLOTS
from hashfamilies._kernels cimport BinPair, Kernel


cdef enum:
    # Slot numbers within a bin
    PRIMARIES = 2
    SECONDARY = 2
    BAD_EDGE = 3
    HALF_SLOTS = 4

    NODE_STRIDE = 1
    COLD_FLAG_BIT = 31


cdef struct HotBin:
    uint32_t primaries[PRIMARIES]


cdef struct ColdBin:
    uint32_t slots[2]


cdef struct Half:
    HotBin* hot
    uint32_t bins
    uint32_t position_mask
    uint32_t spills  # records ever put in a cold slot or the stash
    uint32_t edges  # records ever placed: the rank forest does not forget deleted ones
    Kernel kernel
    uint32_t capacity  # edges at which the next phase is due
    uint32_t* nodes
    ColdBin* cold
    uint64_t cold_hints  # bit (bin % 64) is set with a cold flag, and spares lookups the nodes
    # Only without a kernel: each primary's other bin, so that no walk calls Python code.
    uint32_t* far_ends
    uint32_t stash[STASH_SLOTS]
    Region region
    size_t faulted  # bytes at the start of the region that are resident


cdef bint open_half(Half* half, const Kernel* kernel, uint32_t capacity, uint32_t end) noexcept
cdef bint copy_half(Half* half, const Half* source) noexcept
cdef bint fault_in_piece(Half* half) noexcept
cdef size_t resident_half_bytes(const Half* half) noexcept
cdef uint32_t distance_to_spilled(const Half* half, BinPair bins, uint32_t record) noexcept
cdef uint32_t* spilled_slot(Half* half, BinPair bins, uint32_t record) noexcept
cdef uint32_t count_stashed(const Half* half) noexcept


cdef inline uint32_t tag_of(const Half* half, uint64_t word) noexcept:
    # Taken from the word and not from the family's hash, so it is ready early and never weak.
    return (<uint32_t>(word * 0x9E3779B97F4A7C15ULL >> 33) | 0x80000000U) & ~half.position_mask


cdef inline bint has_cold(const Half* half, uint32_t bin) noexcept:
    return half.cold_hints >> bin % 64 & 1 and half.nodes[bin] >> COLD_FLAG_BIT


cdef inline void mark_cold(Half* half, uint32_t bin) noexcept:
    half.nodes[bin] |= 1U << COLD_FLAG_BIT
    half.cold_hints |= 1ULL << bin % 64


cdef inline uint32_t distance_in_pair(const uint32_t* slots, uint32_t record) noexcept:
    return min(slots[0] - record, slots[1] - record)


cdef inline uint32_t distance_to_record(const Half* half, BinPair bins, uint32_t record) noexcept:
    """How far above `record` the nearest record in the two bins and the stash is, modulo 2**32.

    The tag is in the high bits, so from tag + p this reaches the first position at or after p that
    bears the tag, before it reaches any other tag. One subtraction thus compares the tag and
    extracts the position, with no branch and a shorter wait than a vector compare has.
    """
    cdef uint32_t distance = min(
        distance_in_pair(half.hot[bins.first].primaries, record),
        distance_in_pair(half.hot[bins.second].primaries, record),
    )
    return min(distance, distance_to_spilled(half, bins, record)) if half.spills else distance


cdef inline uint32_t* slot_holding(Half* half, BinPair bins, uint32_t record) noexcept:
    """The record must be in one of the bins, or in the stash."""
    cdef bint in_first = distance_in_pair(half.hot[bins.first].primaries, record) == 0
    cdef uint32_t* slot = half.hot[bins.first if in_first else bins.second].primaries
    slot += slot[0] != record
    return slot if slot[0] == record else spilled_slot(half, bins, record)


cdef inline uint32_t* bin_slot(Half* half, uint32_t bin, uint32_t slot) noexcept:
    if slot < PRIMARIES:
        return &half.hot[bin].primaries[slot]
    return &half.cold[bin].slots[slot - PRIMARIES]


cdef inline bint is_free(Half* half, uint32_t bin, uint32_t slot) noexcept:
    return (slot >= PRIMARIES and not has_cold(half, bin)) or bin_slot(half, bin, slot)[0] == 0


cdef inline void prefetch_bins(const Half* half, BinPair bins) noexcept:
    prefetch(&half.hot[bins.first])
    prefetch(&half.hot[bins.second])


cdef inline void prefetch_for_insert(const Half* half, BinPair bins) noexcept:
    prefetch_bins(half, bins)
    prefetch(&half.nodes[bins.first])
    prefetch(&half.nodes[bins.second])
