"""A stretch of a file, mapped for reading. However often it is opened, a process maps it once."""

cimport cython


@cython.final
cdef class Pages:
    """What the system has mapped: a file from its start to the end of the stretch."""

    cdef const char* first
    cdef size_t size
    cdef Py_ssize_t users  # open Mappings. The last to close unmaps the pages
    cdef object identity
    cdef dict derived  # what the users work out from the bytes, and can share too


@cython.final
cdef class Mapping:
    cdef Pages pages
    cdef const char* first  # NULL once it is closed
    cdef size_t size


cdef void unmap(Mapping mapping) noexcept
