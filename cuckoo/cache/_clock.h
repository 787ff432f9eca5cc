/* The monotonic clock as of the kernel's last tick, which takes a fifth of the time to read. */
#ifndef CUCKOO_CLOCK_H
#define CUCKOO_CLOCK_H

#include <Python.h>
#include <time.h>

#if defined(__linux__) && defined(CLOCK_MONOTONIC_COARSE) && !defined(CUCKOO_PORTABLE)
#  define CUCKOO_HAS_COARSE_CLOCK 1
static inline double cuckoo_coarse_time(void) {
    struct timespec now = {0, 0};
    clock_gettime(CLOCK_MONOTONIC_COARSE, &now);
    return (double)now.tv_sec + (double)now.tv_nsec * 1e-9;
}
#else
#  define CUCKOO_HAS_COARSE_CLOCK 0
#  define cuckoo_coarse_time() 0.0
#endif

#endif
