"""Reads edges from a buffer of integers of any width, byte order, alignment and strides."""

from libc.stdint cimport int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memcpy


cdef extern from "Python.h":
    const bint PY_LITTLE_ENDIAN


cdef struct EdgeBuffer:
    const char* start
    Py_ssize_t edges
    Py_ssize_t edge_stride, end_stride  # bytes to the next edge, and from u to v
    Py_ssize_t itemsize
    bint is_signed, little_endian


cdef inline bint holds_integers(memoryview view) except -1:
    code = view.format.lstrip("@=<>!")
    return len(code) == 1 and code in "bhilqnBHILQN" and view.itemsize in (1, 2, 4, 8)


cdef inline int describe(const Py_buffer* view, EdgeBuffer* buffer) except -1:
    """Fill `buffer` from a strided view for which `holds_integers` is true."""
    if view.ndim == 2 and view.shape[1] == 2:
        buffer.edges = view.shape[0]
        buffer.edge_stride, buffer.end_stride = view.strides[0], view.strides[1]
    elif view.ndim == 1 and view.shape[0] % 2 == 0:
        buffer.edges = view.shape[0] // 2
        buffer.edge_stride, buffer.end_stride = 2 * view.strides[0], view.strides[0]
    else:
        shape = tuple([view.shape[axis] for axis in range(view.ndim)])
        raise ValueError(f"a buffer of m edges must have shape (m, 2) or (2 * m,), not {shape}")
    cdef bytes format = view.format
    buffer.start = <const char*>view.buf
    buffer.itemsize = view.itemsize
    buffer.is_signed = format.islower()
    buffer.little_endian = format[0] == c"<" or (PY_LITTLE_ENDIAN and format[0] not in b">!")
    return 0


cdef inline uint64_t read_unsigned(const EdgeBuffer* buffer, const char* item) noexcept:
    cdef uint64_t bits64 = 0
    cdef uint32_t bits32
    cdef uint16_t bits16
    cdef Py_ssize_t i, size = buffer.itemsize
    if size == 1 or buffer.little_endian != PY_LITTLE_ENDIAN:
        for i in range(size):
            bits64 = bits64 << 8 | <uint8_t>item[size - 1 - i if buffer.little_endian else i]
        return bits64
    if size == 2:
        memcpy(&bits16, item, 2)
        return bits16
    if size == 4:
        memcpy(&bits32, item, 4)
        return bits32
    memcpy(&bits64, item, 8)
    return bits64


cdef inline uint64_t read_end(const EdgeBuffer* buffer, Py_ssize_t edge, int end) noexcept:
    """End 0 or 1 of the edge. A negative number is sign-extended, which puts it out of range."""
    cdef const char* item = buffer.start + edge * buffer.edge_stride + end * buffer.end_stride
    cdef uint64_t bits = read_unsigned(buffer, item)
    cdef uint64_t sign = <uint64_t>buffer.is_signed << (8 * buffer.itemsize - 1)
    return (bits ^ sign) - sign


cdef inline object as_written(const EdgeBuffer* buffer, uint64_t end):
    """What `read_end` returned, as the number that the caller stored."""
    if buffer.is_signed:
        return <int64_t>end
    return end
