from libc.stdint cimport UINT32_MAX
from libc.string cimport memcpy, memset

from cuckoo._base.allocator cimport acquire, acquire_sparse, retire, zero_piece
from cuckoo._base.pages cimport page_bytes
from cuckoo._base.threads cimport add_shared
from cuckoo._index.policy cimport HalfSize, keeps_ranks, size_for
from hashfamilies._kernels cimport FOLD, TABULATION, kernel_bins

cdef uint64_t halves_opened = 0


cdef inline size_t bytes_per_bin(const Half* half, bint ranked) noexcept:
    cdef size_t fields = PRIMARIES + ranked + PRIMARIES * (half.kernel.kind == NO_KERNEL)
    return fields * sizeof(uint32_t)


cdef size_t block_bytes(const Half* half) noexcept:
    return half.bins * bytes_per_bin(half, half.nodes != NULL)


cdef inline Region block_of(const Half* half) noexcept:
    return Region(<char*>half.hot, block_bytes(half), half.mapped)


cdef bint acquire_block(Half* half, bint ranked) noexcept:
    """Allocate the half's block. On failure, return False and leave the half with no memory."""
    cdef Region block
    if not acquire(&block, <uint64_t>half.bins * bytes_per_bin(half, ranked)):
        memset(half, 0, sizeof(Half))
        return False
    half.hot, half.mapped = <SlotPair*>block.base, block.mapped
    half.serial = add_shared(&halves_opened, 1)
    half.nodes = <uint32_t*>(half.hot + half.bins) if ranked else NULL
    half.spill = NULL
    return True


cdef bint open_half(
    Half* half, const Kernel* kernel, double load, uint32_t capacity, uint32_t end
) noexcept:
    """Allocate a half, sized by policy.size_for. Its whole block must be prepared before use."""
    cdef HalfSize half_size = size_for(capacity, end, load, 1U << kernel.locality)
    half.bins, half.capacity, half.edges = half_size.bins, half_size.capacity, 0
    half.tag_mask = tag_mask_for(half_size.positions)
    half.kernel = kernel[0]
    half.kernel.offset_mask = min(kernel.offset_mask, half_size.bins - 1)
    return acquire_block(half, keeps_ranks(load))


cdef size_t prepare_piece(Half* half, size_t ready) noexcept:
    """Zero and fault in one piece of the block, after its first `ready` bytes. Return the total."""
    cdef Region block = block_of(half)
    return zero_piece(&block, ready)


cdef void prepare_rest(Half* half, size_t ready) noexcept:
    while ready < block_bytes(half):
        ready = prepare_piece(half, ready)


cdef bint copy_half(Half* half, const Half* source) noexcept:
    cdef uint32_t bin
    half[0] = source[0]
    if not acquire_block(half, source.nodes != NULL):
        return False
    if half.mapped:
        prepare_rest(half, 0)
    memcpy(half.hot, source.hot, block_bytes(half))
    if source.spill == NULL:
        return True
    if not open_spill(half):
        retire_half(half, NULL)
        return False
    half.spill.stash, half.spill.written = source.spill.stash, source.spill.written
    for bin in range(half.bins):
        if has_spilled(half, bin):
            cold_slots(half, bin)[0] = cold_slots(source, bin)[0]
    return True


cdef void retire_half(Half* half, Retired* retired) noexcept:
    """Give up the half's memory, if it has any, as allocator.retire does."""
    if half.spill != NULL:
        retire(retired, half.spill.region, resident_spill_bytes(half))
    retire(retired, block_of(half), block_bytes(half))
    memset(half, 0, sizeof(Half))


cdef size_t resident_spill_bytes(const Half* half) noexcept:
    if half.spill == NULL:
        return 0
    if not half.spill.region.mapped:
        return half.spill.region.size
    return <size_t>min(half.spill.region.size, (half.spill.written + 1) * page_bytes())


cdef inline void prefetch_each(
    const Half* half, const uint64_t* words, int count, BinPair* bins
) noexcept:
    cdef BinPair pair
    cdef int i
    for i in range(count):
        bins[i] = pair = kernel_bins(&half.kernel, words[i], half.bins)
        prefetch_bins(half, pair)


cdef void find_and_prefetch(
    const Half* half, const uint64_t* words, int count, bint to_insert, BinPair* bins
) noexcept:
    """Find each word's bins by the half's kernel, and prefetch them."""
    cdef Half fixed = half[0]  # a copy, which the compiler knows no store can change
    cdef int i
    # The branches look alike, but each compiles to a loop that is specialised for its kernel.
    if fixed.kernel.kind == TABULATION:
        prefetch_each(&fixed, words, count, bins)
    elif fixed.kernel.kind == FOLD:
        prefetch_each(&fixed, words, count, bins)
    else:
        prefetch_each(&fixed, words, count, bins)
    if to_insert and half.nodes != NULL:
        for i in range(count):
            prefetch_nodes(half, bins[i])


cdef bint open_spill(Half* half) noexcept:
    cdef Region region
    if half.spill == NULL:
        if not acquire_sparse(&region, sizeof(SpillArea) + <uint64_t>half.bins * sizeof(SlotPair)):
            return False
        half.spill = <SpillArea*>region.base
        half.spill.region = region
    return True


cdef uint32_t distance_to_spilled(const Half* half, BinPair bins, uint32_t record) noexcept nogil:
    cdef uint32_t[2] both = [bins.first, bins.second]
    cdef uint32_t gap = UINT32_MAX, bin
    cdef int i
    for bin in both:
        if has_spilled(half, bin):
            gap = min(gap, gap_in_pair(cold_slots(half, bin), record))
    for i in range(STASH_SLOTS):
        gap = min(gap, half.spill.stash[i] - record)
    return gap // <uint32_t>POSITION_UNIT


cdef uint32_t* spilled_slot(Half* half, BinPair bins, uint32_t record) noexcept nogil:
    cdef uint32_t[2] both = [bins.first, bins.second]
    cdef uint32_t bin
    cdef uint32_t* slot = half.spill.stash
    for bin in both:
        if has_spilled(half, bin) and gap_in_pair(cold_slots(half, bin), record) == 0:
            slot = cold_slots(half, bin).slots
    while slot[0] != record:
        slot += 1
    return slot


cdef void erase_in_place(Half* half, BinPair bins, uint32_t record) noexcept nogil:
    """Erase a record, and clear unneeded spill flags: a stack has no phases to clear them."""
    cdef uint32_t[2] both = [bins.first, bins.second]
    cdef uint32_t bin
    slot_holding(half, bins, record)[0] -= record
    if count_stashed(half, 0, UINT32_MAX) == 0:
        for bin in both:
            if is_free(half, bin, SECONDARY) and is_free(half, bin, BAD_EDGE):
                half.hot[bin].slots[0] &= ~<uint32_t>SPILL_FLAG


cdef uint32_t count_stashed(const Half* half, uint32_t start, uint32_t stop) noexcept nogil:
    """Count the stashed records whose positions are in [start, stop)."""
    cdef uint32_t count = 0, record
    if half.spill != NULL:
        for record in half.spill.stash:
            count += record != 0 and start <= position_in(half, record) < stop
    return count
