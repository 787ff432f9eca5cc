from libc.stdint cimport int64_t, uint32_t

from cuckoo.orientation._rows cimport VertexRows


cdef enum:
    CLOSES_CYCLE = -1


cdef int64_t insert(VertexRows rows, uint32_t u, uint32_t v) noexcept
