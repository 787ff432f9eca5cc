from cpython.mem cimport PyMem_Calloc, PyMem_Free, PyMem_Malloc
from libc.stdint cimport uintptr_t

from cuckoo._core.platform cimport map_pages, populate_pages, unmap_pages
from cuckoo._core.tuning cimport FAULT_BYTES, MAPPED_BYTES, RELEASE_BYTES


cdef extern from "Python.h":
    int PyTraceMalloc_Track(unsigned int domain, uintptr_t address, size_t size)
    int PyTraceMalloc_Untrack(unsigned int domain, uintptr_t address)

cdef enum:
    TRACEMALLOC_DOMAIN = 0xC0C00

cdef size_t bytes_held = 0
cdef Py_ssize_t requests = 0, first_refused = 0, last_refused = 0


def held_bytes() -> int:
    """For tests: the bytes that all tables hold now, resident or not."""
    return bytes_held


def refuse_requests(Py_ssize_t first, Py_ssize_t last) -> int:
    """For tests: fail the coming memory requests `first` to `last`, counted from 1.

    Returns how many were made since the previous call. (0, 0) refuses none.
    """
    global requests, first_refused, last_refused
    made = requests
    requests, first_refused, last_refused = 0, first, last
    return made


cdef inline bint refused() noexcept:
    global requests
    requests += 1
    return first_refused <= requests <= last_refused


cdef void* allocate(size_t size, bint zeroed) noexcept:
    global bytes_held
    if refused():
        return NULL
    cdef void* block = PyMem_Calloc(1, size) if zeroed else PyMem_Malloc(size)
    if block != NULL:
        bytes_held += size
    return block


cdef void deallocate(void* block, size_t size) noexcept:
    global bytes_held
    if block != NULL:
        bytes_held -= size
        PyMem_Free(block)


cdef bint acquire(Region* region, size_t size, bint zeroed) noexcept:
    global bytes_held
    region.size = size
    region.base = NULL
    if size > MAPPED_BYTES and not refused():
        region.base = <char*>map_pages(round_up(size, MAP_ALIGNMENT))
    region.mapped = region.base != NULL
    if region.mapped:
        bytes_held += round_up(size, MAP_ALIGNMENT)
        PyTraceMalloc_Track(TRACEMALLOC_DOMAIN, <uintptr_t>region.base, size)
    else:
        region.base = <char*>allocate(size, zeroed)
    return region.base != NULL


cdef size_t fault_in(Region* region, size_t start, size_t stop) noexcept:
    """Make one piece of the unwritten bytes [start, stop) resident. Returns where it ended."""
    cdef size_t offset = start
    stop = min(stop, start + <size_t>FAULT_BYTES)
    if refused() or not populate_pages(region.base + start, stop - start):
        while offset < stop:
            region.base[offset] = 0
            offset += PAGE_BYTES
    return stop


cdef void unmap(char* base, size_t start, size_t stop) noexcept:
    global bytes_held
    if start == 0:
        PyTraceMalloc_Untrack(TRACEMALLOC_DOMAIN, <uintptr_t>base)
    bytes_held -= stop - start
    unmap_pages(base + start, stop - start)


cdef void release(Region* region) noexcept:
    if region.mapped:
        unmap(region.base, 0, round_up(region.size, MAP_ALIGNMENT))
    else:
        deallocate(region.base, region.size)
    region[0] = Region(NULL, 0, False)


cdef void retire(Retired* retired, Region* region, size_t resident) noexcept:
    """Give a region up: now if it is on the heap, else by later calls of release_piece."""
    if not region.mapped:
        release(region)
        return
    cdef RetiredRegion* header = <RetiredRegion*>region.base
    header[0] = RetiredRegion(retired.first, round_up(region.size, MAP_ALIGNMENT), resident)
    retired.first = header
    retired.resident += resident
    region[0] = Region(NULL, 0, False)


cdef void shorten_first(Retired* retired, size_t kept) noexcept:
    cdef RetiredRegion* header = retired.first
    cdef size_t size = header.size
    if header.resident > kept:
        retired.resident -= header.resident - kept
        header.resident = kept
    header.size = kept
    if kept == 0:
        retired.first = header.next
    unmap(<char*>header, kept, size)


cdef void release_piece(Retired* retired) noexcept:
    cdef size_t size = retired.first.size
    shorten_first(retired, size - min(size, <size_t>RELEASE_BYTES))


cdef void release_all(Retired* retired) noexcept:
    while retired.first != NULL:
        shorten_first(retired, 0)
