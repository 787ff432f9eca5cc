"""The ghosts: fingerprints of keys that left the small queue with no hit.

Such a key skips that queue if it returns. A fingerprint has one slot and stays until another takes
it, so there is no queue to keep. A false match only treats one new key too well.
"""

from libc.stdint cimport uint16_t, uint32_t, uint64_t

from cuckoo._base.allocator cimport Region, Retired, acquire_sparse, retire
from cuckoo._base.platform cimport prefetch, unlikely
from cuckoo._index.half cimport scramble


cdef struct Ghosts:
    Region region
    uint32_t slots  # 0 until the first eviction, which shows how many keys fit


cdef inline uint16_t* slot_of_ghost(const Ghosts* ghosts, uint64_t word) noexcept:
    return <uint16_t*>ghosts.region.base + ((scramble(word) >> 32) * ghosts.slots >> 32)


cdef inline uint16_t print_of(uint64_t word) noexcept:
    return <uint16_t>(scramble(word) >> 16) | 1


cdef inline void prefetch_ghost(const Ghosts* ghosts, uint64_t word) noexcept:
    if ghosts.slots:
        prefetch(slot_of_ghost(ghosts, word))


cdef inline bint take_ghost(Ghosts* ghosts, uint64_t word) noexcept:
    if ghosts.slots == 0 or slot_of_ghost(ghosts, word)[0] != print_of(word):
        return False
    slot_of_ghost(ghosts, word)[0] = 0
    return True


cdef inline void drop_ghosts(Ghosts* ghosts, Retired* retired) noexcept:
    if ghosts.slots:
        retire(retired, ghosts.region, ghosts.region.size)
        ghosts.slots = 0


cdef inline void add_ghost(Ghosts* ghosts, uint64_t word, uint32_t keys, Retired* retired) noexcept:
    """Keep about as many as the cache has keys. Under weights that number may drift."""
    if unlikely(not keys // 4 < ghosts.slots <= 4ULL * keys + 1):
        drop_ghosts(ghosts, retired)
        if not acquire_sparse(&ghosts.region, (keys + 1ULL) * sizeof(uint16_t)):
            return  # the cache only evicts less wisely
        ghosts.slots = keys + 1
    slot_of_ghost(ghosts, word)[0] = print_of(word)
