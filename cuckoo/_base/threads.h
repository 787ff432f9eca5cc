/* What a free-threaded build needs: an object's lock, and counters that threads share. */
#ifndef CUCKOO_THREADS_H
#define CUCKOO_THREADS_H

#include <Python.h>
#include <stdint.h>

#ifndef Py_GIL_DISABLED
#  define CUCKOO_FREE_THREADED 0
#  define cuckoo_lock_of(object) ((void)(object), NULL)
#else
#  define CUCKOO_FREE_THREADED 1
#  define cuckoo_lock_of(object) (&((PyObject *)(object))->ob_mutex)
#endif

#if !CUCKOO_FREE_THREADED
#  define cuckoo_add_shared(counter, amount) (*(counter) += (amount))
#  define cuckoo_read_shared(counter) (*(counter))
#elif defined(_MSC_VER)
#  include <intrin.h>
#  define cuckoo_add_shared(counter, amount) \
      ((uint64_t)_InterlockedExchangeAdd64((volatile __int64 *)(counter), (amount)) + (amount))
#  define cuckoo_read_shared(counter) (*(volatile uint64_t *)(counter))
#else
#  define cuckoo_add_shared(counter, amount) __atomic_add_fetch(counter, amount, __ATOMIC_SEQ_CST)
#  define cuckoo_read_shared(counter) __atomic_load_n(counter, __ATOMIC_RELAXED)
#endif

#ifdef _MSC_VER
#  define CUCKOO_THREAD_LOCAL __declspec(thread)
#else
#  define CUCKOO_THREAD_LOCAL _Thread_local
#endif

/* A thread that waits for a lock first spins, and yields the processor at each turn. On one core it
 * then gets the lock only if the holder yields while that is free. Yielding can cost a whole time
 * slice, so a thread does it once a millisecond at most. */
#if !CUCKOO_FREE_THREADED
#  define cuckoo_share_processor() ((void)0)
#else
#  ifdef _WIN32
#    include "cuckoo/_base/system.h"
#    define cuckoo_yield_processor SwitchToThread
#  else
#    include <sched.h>
#    include <time.h>
/* Linux may answer sched_yield by running the same thread again. A sleep is surer, but the
 * shortest takes some 50 us, so a thread has one only after each 3 ms that it has computed. */
static inline void cuckoo_yield_processor(void) {
    static CUCKOO_THREAD_LOCAL double last;
    struct timespec clock = {0, 0}, shortest = {0, 1};
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &clock);
    double used = (double)clock.tv_sec + (double)clock.tv_nsec * 1e-9;
    if (used - last >= 0.003 || used < last) { /* a forked child's clock starts again */
        last = used;
        nanosleep(&shortest, NULL);
    } else {
        sched_yield();
    }
}
#  endif
static inline void cuckoo_share_processor(void) {
    static CUCKOO_THREAD_LOCAL PyTime_t last;
    PyTime_t now;
    if (PyTime_MonotonicRaw(&now) == 0 && now - last >= 1000000) {
        cuckoo_yield_processor();
        (void)PyTime_MonotonicRaw(&last);
    }
}
#endif

#endif
