"""What a table of up to SCAN_KEYS entries has in place of bins: one byte of each entry's word.

These scan tags fill two 64-bit integers, so a few operations find the entries worth reading.
"""

from libc.stdint cimport uint32_t, uint64_t

from cuckoo._base.platform cimport lowest_bit
from cuckoo._entries.array cimport Store
from cuckoo._index.half cimport scramble


cdef inline void set_scan_tag(Store* store, uint32_t position, uint64_t word) noexcept:
    cdef uint64_t* tags = &store.scan_tags[position // 8]
    cdef uint32_t shift = position % 8 * 8
    tags[0] = tags[0] & ~(0xFFULL << shift) | scramble(word) >> 56 << shift


cdef inline uint32_t zero_bytes(uint64_t x) noexcept nogil:
    """Return a mask whose bit i is set if byte i is 0, and now and then if only a lower byte is."""
    cdef uint64_t high_bits = (x - 0x0101010101010101ULL) & ~x & 0x8080808080808080ULL
    return <uint32_t>(high_bits * 0x0002040810204081ULL >> 56)


cdef inline uint32_t scan_candidates(
    const Store* store, uint32_t end, uint64_t word
) noexcept nogil:
    """Return a mask with a bit for each position under `end` whose entry may have this word."""
    cdef uint64_t wanted = (scramble(word) >> 56) * 0x0101010101010101ULL
    cdef uint32_t found = zero_bytes(store.scan_tags[0] ^ wanted)
    if end > 8:
        found |= zero_bytes(store.scan_tags[1] ^ wanted) << 8
    return found & ((1U << end) - 1)


cdef inline uint32_t take_candidate(uint32_t* candidates) noexcept nogil:
    cdef uint32_t position = lowest_bit(candidates[0])
    candidates[0] &= candidates[0] - 1
    return position


cdef inline uint32_t first_candidate(
    const Store* store, uint32_t end, uint64_t word
) noexcept nogil:
    """Return the lowest position whose entry may have this word, or `end`."""
    return lowest_bit(scan_candidates(store, end, word) | 1U << end) if end else 0
