"""The Dancing-Kickout algorithm (appendix D): puts one record into a half."""

from libc.stdint cimport uint32_t, uint64_t

from cuckoo._core.half cimport NODE_STRIDE, Half, HotBin, tag_of
from cuckoo._core.rank_forest cimport SAME_TREE, SECOND_IS_SOURCE, Source, combine
from cuckoo._core.walk cimport Walker
from hashfamilies._kernels cimport BinPair


cdef struct Dancer:
    # What outlives a half: the walk's state, the way to a record's word, and the counters.
    Walker walker
    void* entries
    uint64_t (*word_at)(void* entries, uint32_t position) noexcept
    uint64_t kickouts, volunteers, bad_edges, failed_walks
    uint32_t max_kickouts
    uint32_t most_bins  # the n of the walk limit


cdef void seed_dancer(Dancer* dancer) noexcept
cdef uint32_t chain_limit(const Dancer* dancer) noexcept
cdef bint place_crowded(
    Half* half, Dancer* dancer, BinPair bins, Source source, uint32_t record
) noexcept


cdef inline bint place(
    Half* half, Dancer* dancer, BinPair bins, uint64_t word, uint32_t position
) noexcept:
    """False if even the stash is full. No record has moved then."""
    cdef uint32_t record = tag_of(half, word) | position
    cdef Source source = combine(half.nodes, NODE_STRIDE, bins.first, bins.second)
    cdef HotBin* bin = &half.hot[bins.second if source == SECOND_IS_SOURCE else bins.first]
    cdef uint32_t* slot = &bin.primaries[bin.primaries[0] != 0]
    half.edges += 1
    if source == SAME_TREE or slot[0] != 0 or half.far_ends != NULL:
        return place_crowded(half, dancer, bins, source, record)
    slot[0] = record
    return True
