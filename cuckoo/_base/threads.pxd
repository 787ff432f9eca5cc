"""Locks and shared counters. Under the GIL the locks compile to nothing.

A lock is only ever taken as a critical section, which a thread gives up whenever it blocks. So no
order of taking them can deadlock, and an operation may be entered again from its own user code.
"""

cimport cython
from libc.stdint cimport uint64_t


cdef extern from "cuckoo/_base/threads.h":
    const bint FREE_THREADED "CUCKOO_FREE_THREADED"
    # Pass this to critical_section, which would count a reference if given the object itself.
    cython.pymutex* lock_of "cuckoo_lock_of" (object obj) noexcept
    # add_shared returns the counter's new value.
    uint64_t add_shared "cuckoo_add_shared" (uint64_t* counter, uint64_t amount) noexcept
    uint64_t read_shared "cuckoo_read_shared" (const uint64_t* counter) noexcept
    void share_processor "cuckoo_share_processor" () noexcept nogil


cdef inline object to_loop_over(object iterable):
    """Wrap a list in an iterator: Cython's own loop raises IndexError if a thread shortens it."""
    return iter(iterable) if FREE_THREADED and type(iterable) is list else iterable
