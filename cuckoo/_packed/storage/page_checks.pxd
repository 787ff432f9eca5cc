"""Which pages of a mapped file are known to match their checksums.

Threads share this with no lock, and some without the GIL. Every store says only what is true of
the file, so a race can lose a bit, which costs one more checksum, and can never set a wrong one.
"""

from libc.stdint cimport uint64_t

from cuckoo._base.platform cimport likely


cdef enum:
    CHECKED_BYTES = 4096  # in a page. The format fixes this, whatever the system's pages are


cdef struct PageChecks:
    const char* first  # the file's first byte
    size_t size  # the bytes that the pages cover
    bint has_list  # whether their checksums follow them. Formats 1 and 2 have none
    uint64_t header_checksum
    volatile uint64_t* sound  # a bit for each page
    volatile size_t sound_below  # every page before this one is sound
    volatile bint is_whole  # every page is, whatever the bits say


cdef int open_checks(PageChecks* checks, const char* first, size_t size) except -1
cdef void close_checks(PageChecks* checks) noexcept
cdef bint verify_pages(PageChecks* checks, size_t start, size_t stop) noexcept nogil


cdef inline bint has_bit(const PageChecks* checks, size_t page) noexcept nogil:
    return checks.sound[page // 64] >> page % 64 & 1


cdef inline bint are_sound(PageChecks* checks, const void* bytes, size_t count) noexcept nogil:
    """Verify the pages of one or more bytes of the file, unless that was done before."""
    cdef size_t start = <const char*>bytes - checks.first
    if likely(start % CHECKED_BYTES + count <= CHECKED_BYTES):
        if likely(has_bit(checks, start // CHECKED_BYTES)):
            return True
    return verify_pages(checks, start, start + count)
