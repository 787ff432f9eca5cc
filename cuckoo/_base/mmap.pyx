cimport cython
from cpython.bytes cimport PyBytes_FromStringAndSize
from cython cimport critical_section
from libc.stdint cimport intptr_t

from cuckoo._base.threads cimport lock_of


cdef extern from "cuckoo/_base/mmap.h":
    const char* map_file "cuckoo_map_file" (intptr_t handle, size_t size) except NULL
    void unmap_file "cuckoo_unmap_file" (const char* pages, size_t size) noexcept


cdef dict IN_USE = {}  # Pages by their identity


@cython.final
@cython.no_gc
cdef class Pages:
    pass


@cython.final
@cython.no_gc
cdef class Mapping:
    def __dealloc__(self):
        unmap(self)

    @critical_section
    def read(self, size_t start, size_t stop):
        require_mapped(self)
        stop = min(stop, self.size)
        start = min(start, stop)
        return PyBytes_FromStringAndSize(self.first + start, stop - start)

    def share(self):
        """Return another Mapping of the same stretch, which is closed apart from this one."""
        cdef Mapping other = Mapping.__new__(Mapping)
        with critical_section(self):
            require_mapped(self)
        use(other, self.pages, self.size)
        require_mapped(other)
        return other


def map_stretch(intptr_t handle, size_t start, size_t size, identity):
    """Map from a descriptor, or Windows' handle. Stretches of equal identity share their pages."""
    cdef Mapping mapping = Mapping.__new__(Mapping)
    cdef Pages pages = IN_USE.get(identity)
    if pages is not None and use(mapping, pages, size):
        return mapping
    pages = Pages.__new__(Pages)
    pages.size, pages.identity, pages.derived = start + size, identity, {}
    pages.first, pages.users = map_file(handle, start + size), 1
    mapping.pages, mapping.first, mapping.size = pages, pages.first + start, size
    IN_USE[identity] = pages
    return mapping


cdef int require_mapped(Mapping mapping) except -1:
    if mapping.first == NULL:
        raise ValueError("the table is closed")
    return 0


cdef bint use(Mapping mapping, Pages pages, size_t size) noexcept:
    """Point a new mapping at the pages' last bytes. Return False if they are unmapped by now."""
    with critical_section(lock_of(pages)):
        if pages.users == 0:
            return False
        pages.users += 1
    mapping.pages, mapping.first, mapping.size = pages, pages.first + pages.size - size, size
    return True


cdef void unmap(Mapping mapping) noexcept:
    with critical_section(lock_of(mapping)):
        if mapping.first == NULL:
            return
        mapping.first = NULL
    cdef Pages pages = mapping.pages
    with critical_section(lock_of(pages)):
        pages.users -= 1
        if pages.users:
            return
    unmap_file(pages.first, pages.size)
    if IN_USE.get(pages.identity) is pages:
        IN_USE.pop(pages.identity, None)
