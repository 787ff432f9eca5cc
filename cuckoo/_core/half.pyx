from libc.stdint cimport UINT32_MAX
from libc.string cimport memcpy, memset

from cuckoo._core.memory cimport PAGE_BYTES, acquire, fault_in
from cuckoo._core.platform cimport highest_bit
from cuckoo._core.tuning cimport AT_ONCE_KEYS, BINS_PER_100_EDGES
from hashfamilies._kernels cimport NO_KERNEL


cdef bint acquire_bins(Half* half) noexcept:
    """Zeroed memory for the hot bins, the nodes, the far ends if any, and the cold bins."""
    cdef uint64_t bins = half.bins
    cdef uint64_t far_words = bins * PRIMARIES if half.kernel.kind == NO_KERNEL else 0
    cdef uint64_t size = bins * (sizeof(HotBin) + sizeof(ColdBin))
    size += (bins + far_words) * sizeof(uint32_t)
    if size > <size_t>-1 // 2 or not acquire(&half.region, <size_t>size, True):
        return False
    half.hot = <HotBin*>half.region.base
    half.nodes = <uint32_t*>(half.hot + bins)
    half.far_ends = half.nodes + bins if far_words else NULL
    half.cold = <ColdBin*>(half.nodes + bins + far_words)
    half.faulted = 0 if half.region.mapped else half.region.size
    return True


cdef bint open_half(Half* half, const Kernel* kernel, uint32_t capacity, uint32_t end) noexcept:
    """An empty half for `capacity` edges, whose slots can name every position up to `end`."""
    cdef uint64_t bins = <uint64_t>capacity * BINS_PER_100_EDGES // 100
    # Inserts go on while the half is filled, and again while its successor is prepared.
    cdef uint32_t positions = max(capacity, end)
    positions += positions // 8 + AT_ONCE_KEYS

    memset(half, 0, sizeof(Half))
    half.bins = <uint32_t>max(bins, kernel.offset_mask + 1)
    half.position_mask = (2U << highest_bit(positions)) - 1
    half.kernel = kernel[0]
    half.capacity = capacity
    return acquire_bins(half)


cdef bint copy_half(Half* half, const Half* source) noexcept:
    cdef uint32_t bin
    half[0] = source[0]
    if not acquire_bins(half):
        return False
    while fault_in_piece(half):
        pass
    memcpy(half.hot, source.hot, <char*>half.cold - half.region.base)
    for bin in range(half.bins if half.spills else 0):
        if has_cold(half, bin):
            half.cold[bin] = source.cold[bin]
    return True


cdef bint fault_in_piece(Half* half) noexcept:
    """Make more of an unused half resident. False if all but its cold slots already were."""
    cdef size_t needed = <char*>half.cold - half.region.base
    if half.faulted >= needed:
        return False
    half.faulted = fault_in(&half.region, half.faulted, needed)
    return True


cdef size_t resident_half_bytes(const Half* half) noexcept:
    return <size_t>min(half.region.size, half.faulted + <uint64_t>half.spills * PAGE_BYTES)


cdef uint32_t distance_to_spilled(const Half* half, BinPair bins, uint32_t record) noexcept:
    cdef uint32_t distance = UINT32_MAX, bin
    cdef int i
    for bin in (bins.first, bins.second):
        if has_cold(half, bin):
            distance = min(distance, distance_in_pair(half.cold[bin].slots, record))
    for i in range(STASH_SLOTS):
        distance = min(distance, half.stash[i] - record)
    return distance


cdef uint32_t* spilled_slot(Half* half, BinPair bins, uint32_t record) noexcept:
    cdef uint32_t bin
    cdef uint32_t* slot = half.stash
    for bin in (bins.first, bins.second):
        if has_cold(half, bin) and distance_in_pair(half.cold[bin].slots, record) == 0:
            slot = half.cold[bin].slots
    while slot[0] != record:
        slot += 1
    return slot


cdef uint32_t count_stashed(const Half* half) noexcept:
    cdef uint32_t count = 0
    cdef int i
    for i in range(STASH_SLOTS):
        count += half.stash[i] != 0
    return count
