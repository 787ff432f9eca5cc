"""Yann Collet's XXH64. The xxhash package has it too, but cannot be called without the GIL."""

from libc.stdint cimport uint64_t

from cuckoo._entries.arena cimport load


cdef extern from *:
    const uint64_t PRIME_1 "0x9E3779B185EBCA87ULL"
    const uint64_t PRIME_2 "0xC2B2AE3D27D4EB4FULL"
    const uint64_t PRIME_3 "0x165667B19E3779F9ULL"
    const uint64_t PRIME_4 "0x85EBCA77C2B2AE63ULL"
    const uint64_t PRIME_5 "0x27D4EB2F165667C5ULL"


cdef inline uint64_t rotated(uint64_t number, int bits) noexcept nogil:
    return number << bits | number >> 64 - bits


cdef inline uint64_t mixed(uint64_t lane, uint64_t number) noexcept nogil:
    return rotated(lane + number * PRIME_2, 31) * PRIME_1


cdef inline uint64_t merged(uint64_t state, uint64_t lane) noexcept nogil:
    return (state ^ mixed(0, lane)) * PRIME_1 + PRIME_4


cdef inline uint64_t hash_stripes(const char* bytes, size_t stripes, uint64_t seed) noexcept nogil:
    cdef uint64_t a = seed + PRIME_1 + PRIME_2, b = seed + PRIME_2, c = seed, d = seed - PRIME_1
    for _ in range(stripes):
        a = mixed(a, load(bytes, 8))
        b = mixed(b, load(bytes + 8, 8))
        c = mixed(c, load(bytes + 16, 8))
        d = mixed(d, load(bytes + 24, 8))
        bytes += 32
    cdef uint64_t state = rotated(a, 1) + rotated(b, 7) + rotated(c, 12) + rotated(d, 18)
    return merged(merged(merged(merged(state, a), b), c), d)


cdef inline uint64_t xxh64(const char* bytes, size_t size, uint64_t seed) noexcept nogil:
    cdef size_t at = size - size % 32
    cdef uint64_t state = (hash_stripes(bytes, size // 32, seed) if at else seed + PRIME_5) + size
    while at + 8 <= size:
        state = rotated(state ^ mixed(0, load(bytes + at, 8)), 27) * PRIME_1 + PRIME_4
        at += 8
    if at + 4 <= size:
        state = rotated(state ^ load(bytes + at, 4) * PRIME_1, 23) * PRIME_2 + PRIME_3
        at += 4
    while at < size:
        state = rotated(state ^ load(bytes + at, 1) * PRIME_5, 11) * PRIME_1
        at += 1
    state = (state ^ state >> 33) * PRIME_2
    state = (state ^ state >> 29) * PRIME_3
    return state ^ state >> 32
