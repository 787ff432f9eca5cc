import os

from cuckoo._core.half cimport BAD_EDGE, PRIMARIES, SECONDARY, bin_slot, is_free, mark_cold
from cuckoo._core.tuning cimport MAX_WALK, STASH_SLOTS, WALK_C, WALK_D
from cuckoo._core.walk cimport Graph, Step, dance, walk_attempts, walk_limit
from hashfamilies._kernels cimport kernel_bins, splitmix64

cdef uint64_t seed_source = int.from_bytes(os.urandom(8))


cdef struct Floor:
    # A walk's context.
    Half* half
    Dancer* dancer


cdef void seed_dancer(Dancer* dancer) noexcept:
    dancer.walker.random_state = splitmix64(&seed_source)


cdef uint32_t chain_limit(const Dancer* dancer) noexcept:
    return walk_limit(WALK_C, PRIMARIES, dancer.most_bins)


cdef int free_primary(void* context, uint32_t bin) noexcept:
    cdef const uint32_t* primaries = (<Floor*>context).half.hot[bin].primaries
    return 0 if primaries[0] == 0 else 1 if primaries[1] == 0 else -1


cdef bint can_volunteer(void* context, uint32_t bin) noexcept:
    return is_free((<Floor*>context).half, bin, SECONDARY)


cdef uint32_t far_end(void* context, uint32_t bin, uint32_t slot) noexcept:
    cdef Half* half = (<Floor*>context).half
    cdef Dancer* dancer = (<Floor*>context).dancer
    if half.far_ends != NULL:
        return half.far_ends[<size_t>bin * PRIMARIES + slot]
    cdef uint32_t position = half.hot[bin].primaries[slot] & half.position_mask
    cdef BinPair bins = kernel_bins(
        &half.kernel, dancer.word_at(dancer.entries, position), half.bins
    )
    return bins.second if bins.first == bin else bins.first


cdef void put(Half* half, uint32_t bin, uint32_t slot, uint32_t record, uint32_t far) noexcept:
    bin_slot(half, bin, slot)[0] = record
    if slot >= PRIMARIES:
        mark_cold(half, bin)
        half.spills += 1
    elif half.far_ends != NULL:
        half.far_ends[<size_t>bin * PRIMARIES + slot] = far


cdef bint kick_out(Floor* floor, uint32_t source, uint32_t far, uint32_t record) noexcept:
    """Walk from the source bin, and shift the records on the path to make room there."""
    cdef Dancer* dancer = floor.dancer
    cdef Graph graph = Graph(floor, PRIMARIES, free_primary, can_volunteer, far_end)
    cdef Step path[MAX_WALK + 1]
    cdef uint32_t evicted
    cdef int length, i
    dancer.walker.limit = chain_limit(dancer)
    dancer.walker.attempts = walk_attempts(WALK_D, dancer.most_bins)
    length = dance(&graph, &dancer.walker, source, path)
    if length < 0:
        dancer.failed_walks += 1
        return False
    for i in range(length + 1):
        evicted = bin_slot(floor.half, path[i].vertex, path[i].slot)[0]
        put(floor.half, path[i].vertex, path[i].slot, record, far)
        record, far = evicted, path[i].vertex
    dancer.kickouts += length
    dancer.max_kickouts = max(dancer.max_kickouts, <uint32_t>length)
    dancer.volunteers += path[length].slot == SECONDARY
    return True


cdef bint put_in_either(Half* half, BinPair bins, uint32_t slot, uint32_t record) noexcept:
    if is_free(half, bins.first, slot):
        put(half, bins.first, slot, record, bins.second)
    elif is_free(half, bins.second, slot):
        put(half, bins.second, slot, record, bins.first)
    else:
        return False
    return True


cdef bint place_crowded(
    Half* half, Dancer* dancer, BinPair bins, Source source, uint32_t record
) noexcept:
    cdef Floor floor = Floor(half, dancer)
    cdef int i
    if source == SECOND_IS_SOURCE:
        bins.first, bins.second = bins.second, bins.first
    if source != SAME_TREE and kick_out(&floor, bins.first, bins.second, record):
        return True
    # The paper calls any edge within one tree bad. Most are a deleted key coming back, whose
    # old edge the rank forest still holds, so a free primary is tried first.
    if put_in_either(half, bins, 0, record) or put_in_either(half, bins, 1, record):
        return True
    if put_in_either(half, bins, BAD_EDGE, record):
        dancer.bad_edges += 1
        return True
    for i in range(STASH_SLOTS):
        if half.stash[i] == 0:
            half.stash[i] = record
            half.spills += 1
            return True
    return False
