"""Reading the integers in a one-dimensional buffer, of any width, sign, stride and byte order."""

from cpython.buffer cimport PyBUF_RECORDS_RO, PyBuffer_Release, PyObject_GetBuffer
from libc.stdint cimport uint16_t, uint32_t, uint64_t, uint8_t
from libc.string cimport memcpy, strchr


cdef extern from "Python.h":
    const bint PY_LITTLE_ENDIAN


cdef struct Integer:
    uint64_t magnitude
    bint negative


cdef struct Integers:
    Py_buffer view
    Py_ssize_t length, stride
    bint is_signed, is_swapped


cdef inline bint open_integers(Integers* integers, object array) except -1:
    """False if its buffer has anything else in it. Otherwise the view must be released."""
    cdef Py_buffer* view = &integers.view
    try:
        PyObject_GetBuffer(array, view, PyBUF_RECORDS_RO)
    except (BufferError, ValueError):
        return False
    cdef const char* code = "B"
    if view.format != NULL:
        code = view.format
    integers.is_swapped = code[0] in b">!" if PY_LITTLE_ENDIAN else code[0] == b"<"
    code += code[0] in b"@=<>!"
    if (
        view.ndim != 1
        or view.itemsize not in (1, 2, 4, 8)
        or code[0] == 0
        or code[1] != 0
        or strchr("bhilqnBHILQN", code[0]) == NULL
    ):
        PyBuffer_Release(view)
        return False
    integers.is_signed = code[0] >= b"a"
    integers.length = view.shape[0]
    integers.stride = view.strides[0] if view.strides != NULL else view.itemsize
    return True


cdef inline uint64_t read_bits(const char* address, Py_ssize_t width) noexcept:
    cdef uint16_t two
    cdef uint32_t four
    cdef uint64_t eight
    if width == 8:
        memcpy(&eight, address, 8)
        return eight
    if width == 4:
        memcpy(&four, address, 4)
        return four
    if width == 2:
        memcpy(&two, address, 2)
        return two
    return <uint8_t>address[0]


cdef inline Integer integer_at(const Integers* integers, Py_ssize_t i) noexcept:
    cdef Py_ssize_t width = integers.view.itemsize
    cdef uint64_t bits = read_bits(<char*>integers.view.buf + i * integers.stride, width)
    cdef uint64_t sign_bit = 1ULL << (8 * width - 1), unswapped = 0
    if integers.is_swapped:
        for _ in range(width):
            unswapped, bits = unswapped << 8 | bits & 0xFF, bits >> 8
        bits = unswapped
    if integers.is_signed and bits & sign_bit:
        return Integer(2 * sign_bit - bits, True)
    return Integer(bits, False)
