/* Reading and hashing a text's bytes. */
#ifndef CUCKOO_TEXT_HASH_H
#define CUCKOO_TEXT_HASH_H

#include <Python.h>
#include <string.h>

#include "cuckoo/_base/platform.h"
#include "hashfamilies/_kernels.h"

#define CUCKOO_PRIME ((UINT64_C(1) << 61) - 1)

/* Read up to 8 bytes as a little-endian number. */
static CYTHON_INLINE uint64_t cuckoo_load(const char *bytes, size_t count) {
    uint64_t number = 0;
#if PY_LITTLE_ENDIAN && !defined(CUCKOO_PORTABLE)
    memcpy(&number, bytes, count);
#else
    while (count--) number = number << 8 | (unsigned char)bytes[count];
#endif
    return number;
}

/* Return a 64-bit number that is congruent, modulo the prime, to the dot product of two triples.
 * That product must be under 2**124. */
static CYTHON_INLINE uint64_t cuckoo_dot(const uint64_t *a, const uint64_t *b) {
#if defined(__SIZEOF_INT128__) && !defined(_MSC_VER) && !defined(CUCKOO_PORTABLE)
    __uint128_t sum = (__uint128_t)a[0] * b[0] + (__uint128_t)a[1] * b[1] + (__uint128_t)a[2] * b[2];
    return ((uint64_t)sum & CUCKOO_PRIME) + (uint64_t)(sum >> 61);
#else
    uint64_t low = 0, high = 0;
    for (int i = 0; i < 3; i++) {
        uint64_t upper, lower = hashfamilies_wide_product(a[i], b[i], &upper);
        low += lower;
        high += upper + (low < lower);
    }
    return (low & CUCKOO_PRIME) + (high << 3 | low >> 61);
#endif
}

#endif
