from cuckoo._base.threads cimport add_shared
from cuckoo._base.tuning cimport MAX_WALK, STASH_SLOTS, WALK_C, WALK_D
from cuckoo._index.half cimport (
    BAD_EDGE, NODE_STRIDE, PRIMARIES, SECONDARY, SPILL_FLAG, bin_slot, far_ends, is_free, is_vacant,
    open_spill, position_in
)
from cuckoo._index.rank_forest cimport SAME_TREE, SECOND_IS_SOURCE, Source, combine
from cuckoo._index.walk cimport Graph, Step, dance, walk_attempts, walk_limit
from hashfamilies._kernels cimport kernel_bins, splitmix64

from hashfamilies._seeds import draw_seed

cdef uint64_t seed_source = draw_seed()


cdef struct WalkContext:
    Half* half
    WalkState* walks


def reseed_walks() -> None:
    """For tests: make the walks of new tables independent of how many came before."""
    global seed_source
    seed_source = draw_seed()


cdef void seed_walks(WalkState* walks) noexcept:
    cdef uint64_t seed = add_shared(&seed_source, 1)
    walks.walker.random_state = splitmix64(&seed)


cdef void fit_walks(WalkState* walks, uint32_t bins) noexcept:
    """Raise the walk limit to suit `bins`. It never falls, so it bounds every chain counted."""
    if bins > walks.most_bins:
        walks.most_bins = bins
        walks.walker.limit = walk_limit(WALK_C, PRIMARIES, bins)
        walks.walker.attempts = walk_attempts(WALK_D, bins)


# These three are called by pointer. At some optimisation levels GCC refuses to force them inline.
cdef int free_primary(void* context, uint32_t bin) noexcept:
    cdef const SlotPair* hot = &(<WalkContext*>context).half.hot[bin]
    if not is_vacant(min(hot.slots[0], hot.slots[1])):
        return -1
    return not is_vacant(hot.slots[0])


cdef bint can_volunteer(void* context, uint32_t bin) noexcept:
    cdef const WalkContext* walk = <WalkContext*>context
    return not walk.walks.no_volunteers and is_free(walk.half, bin, SECONDARY)


cdef uint32_t far_end(void* context, uint32_t bin, uint32_t slot) noexcept:
    cdef Half* half = (<WalkContext*>context).half
    cdef WalkState* walks = (<WalkContext*>context).walks
    if half.kernel.kind == NO_KERNEL:
        return far_ends(half, bin)[slot]
    cdef uint64_t word = walks.word_at(walks.entries, position_in(half, half.hot[bin].slots[slot]))
    cdef BinPair bins = kernel_bins(&half.kernel, word, half.bins)
    # An orphaned record (see _table/probe.pxd) may be in neither bin, but must still lead to a bin.
    return bins.second if bins.first == bin else bins.first


cdef inline void note_spill(Half* half, uint32_t bin) noexcept:
    half.hot[bin].slots[0] |= SPILL_FLAG
    half.spill.written += 1


cdef inline uint32_t put(
    Half* half, uint32_t bin, uint32_t slot, uint32_t record, uint32_t far
) noexcept:
    """Write a record into a slot, and return the record that was there."""
    cdef uint32_t* held = bin_slot(half, bin, slot)
    cdef uint32_t evicted = held[0] & ~<uint32_t>SPILL_FLAG
    held[0] += record - evicted
    if slot >= PRIMARIES:
        note_spill(half, bin)
    elif half.kernel.kind == NO_KERNEL:
        far_ends(half, bin)[slot] = far
    return evicted


cdef PlaceResult kick_out(
    WalkContext* walk, uint32_t source, uint32_t far, uint32_t record
) noexcept:
    """Walk from the source bin, and shift the records on the path to make room there.

    `far` is the other bin of the record in hand. For an evicted record that is the bin it has left.
    """
    cdef WalkState* walks = walk.walks
    cdef Graph graph = Graph(walk, PRIMARIES, free_primary, can_volunteer, far_end)
    cdef Step path[MAX_WALK + 1]
    cdef int length = dance(&graph, &walks.walker, source, path), i
    if length < 0:
        return NO_PATH
    if path[length].slot == SECONDARY:
        if not open_spill(walk.half):
            return OUT_OF_MEMORY
        walks.volunteers += 1
    for i in range(length + 1):
        record = put(walk.half, path[i].vertex, path[i].slot, record, far)
        far = path[i].vertex
    walks.kickouts += length
    walks.max_kickouts = max(walks.max_kickouts, <uint32_t>length)
    return PLACED


cdef bint put_in_either(Half* half, BinPair bins, uint32_t slot, uint32_t record) noexcept:
    if is_free(half, bins.first, slot):
        put(half, bins.first, slot, record, bins.second)
    elif is_free(half, bins.second, slot):
        put(half, bins.second, slot, record, bins.first)
    else:
        return False
    return True


cdef PlaceResult place_anywhere(
    Half* half, WalkState* walks, BinPair bins, uint32_t record
) noexcept:
    """Put a record in a free slot of its bins, or in the stash, after every walk has failed."""
    cdef int i
    if put_in_either(half, bins, 0, record) or put_in_either(half, bins, 1, record):
        return PLACED
    if not open_spill(half):
        return OUT_OF_MEMORY
    if put_in_either(half, bins, BAD_EDGE, record):
        walks.bad_edges += 1
        return PLACED
    # The paper keeps secondaries for the ends of walks. But consecutive words get consecutive
    # bins, so one crowded bin recurs more often than a stash can absorb: a dense half uses them.
    if half.nodes == NULL and put_in_either(half, bins, SECONDARY, record):
        walks.volunteers += 1
        return PLACED
    for i in range(STASH_SLOTS):
        if half.spill.stash[i] == 0:
            half.spill.stash[i] = record
            note_spill(half, bins.first)
            walks.stashed += 1
            return PLACED
    return OVERFLOWED


cdef inline bint is_second_emptier(const Half* half, BinPair bins) noexcept:
    cdef int first_free = is_free(half, bins.first, 0) + is_free(half, bins.first, 1)
    return is_free(half, bins.second, 0) + is_free(half, bins.second, 1) > first_free


cdef PlaceResult place_by_walk(
    Half* half, WalkState* walks, BinPair bins, uint32_t record
) noexcept:
    cdef WalkContext walk = WalkContext(half, walks)
    cdef Source source = SAME_TREE
    if half.nodes != NULL:
        half.edges += 1
        source = combine(half.nodes, NODE_STRIDE, bins.first, bins.second)
    # Where ranks name no source, either bin may be one. The paper calls an edge within one tree
    # bad, but most are a deleted key coming back, whose old edge the rank forest still holds.
    if source == SECOND_IS_SOURCE or source == SAME_TREE and is_second_emptier(half, bins):
        bins.first, bins.second = bins.second, bins.first
    cdef PlaceResult placing = kick_out(&walk, bins.first, bins.second, record)
    if placing == NO_PATH and source == SAME_TREE:
        placing = kick_out(&walk, bins.second, bins.first, record)
    if placing != NO_PATH:
        return placing
    walks.failed_walks += 1
    return place_anywhere(half, walks, bins, record)
