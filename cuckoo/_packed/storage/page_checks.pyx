from cpython.buffer cimport PyBUF_SIMPLE, PyBuffer_Release, PyObject_GetBuffer
from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize
from libc.string cimport memcpy

from cuckoo._base.allocator cimport allocate, deallocate
from cuckoo._packed.storage.xxh64 cimport xxh64


cdef inline size_t pages_in(size_t size) noexcept nogil:
    return (size + CHECKED_BYTES - 1) // CHECKED_BYTES


cdef inline size_t bytes_of_bits(size_t size) noexcept:
    return (pages_in(size) // 64 + 1) * sizeof(uint64_t)


cdef int open_checks(PageChecks* checks, const char* first, size_t size) except -1:
    checks.first, checks.size = first, size
    checks.sound = <uint64_t*>allocate(bytes_of_bits(size), True)
    if checks.sound == NULL:
        raise MemoryError
    return 0


cdef void close_checks(PageChecks* checks) noexcept:
    deallocate(<void*>checks.sound, bytes_of_bits(checks.size))
    checks.sound = NULL


cdef uint64_t hash_of_page(
    const char* first, size_t size, size_t page, uint64_t number
) noexcept nogil:
    cdef size_t start = page * CHECKED_BYTES
    return xxh64(first + start, min(size - start, <size_t>CHECKED_BYTES), number)


cdef bint verify_page(PageChecks* checks, size_t page) noexcept nogil:
    cdef uint64_t listed
    if not checks.has_list:
        return checks.is_whole
    memcpy(&listed, checks.first + checks.size + page * sizeof(listed), sizeof(listed))
    if hash_of_page(checks.first, checks.size, page, page) ^ checks.header_checksum != listed:
        return False
    checks.sound[page // 64] |= 1ULL << page % 64
    page = checks.sound_below
    while has_bit(checks, page):  # the bit after the last page's is never set
        page += 1
    checks.sound_below = page
    if page == pages_in(checks.size):
        checks.is_whole = True
    return True


cdef bint verify_pages(PageChecks* checks, size_t start, size_t stop) noexcept nogil:
    cdef size_t page
    for page in range(start // CHECKED_BYTES, pages_in(stop)):
        if not (has_bit(checks, page) or verify_page(checks, page)):
            return False
    return True


def hashes_of_pages(data, uint64_t first_number):
    """Return the hash of each page of a buffer, as a uint64. The last page may be short."""
    cdef Py_buffer view
    cdef uint64_t* out
    cdef size_t page
    PyObject_GetBuffer(data, &view, PyBUF_SIMPLE)
    try:
        hashes = PyBytes_FromStringAndSize(NULL, pages_in(view.len) * sizeof(uint64_t))
        out = <uint64_t*>PyBytes_AS_STRING(hashes)
        for page in range(pages_in(view.len)):
            out[page] = hash_of_page(<char*>view.buf, view.len, page, first_number + page)
        return hashes
    finally:
        PyBuffer_Release(&view)
