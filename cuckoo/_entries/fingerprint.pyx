from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_GET_SIZE
from cpython.float cimport PyFloat_AS_DOUBLE
from cpython.long cimport PyLong_AsLongLongAndOverflow, PyLong_FromDouble
from cpython.mem cimport PyMem_Free, PyMem_Realloc
from cpython.object cimport PyObject
from cpython.unicode cimport PyUnicode_DATA, PyUnicode_GET_LENGTH, PyUnicode_KIND
from libc.math cimport floor, isfinite, isnan
from libc.stdint cimport uintptr_t
from libc.string cimport memcpy

from cuckoo._base.interpreter cimport is_exact_tuple, items_of, length_of
from hashfamilies._kernels cimport rotate_left

from hashfamilies._seeds import draw_seed


cdef extern from "Python.h":
    str PyNumber_ToBase(object number, int base)


cdef enum Label:
    # Each item starts with 64 bits for its label and its length, so none is another's prefix.
    NONE
    SMALL_INTEGER
    LARGE_INTEGER
    FRACTION
    NOT_A_NUMBER
    BYTES
    TUPLE
    TEXT  # plus the bytes in a character
    LABELS = 16


cdef struct Sip:
    uint64_t v0, v1, v2, v3


cdef struct Stack:
    # The items still to be serialised. Recursion would limit nesting, and a flood has no limit.
    PyObject** items
    size_t length, capacity


cdef Sip secret_start = Sip(draw_seed(), draw_seed(), draw_seed(), draw_seed())


cdef inline void sip_round(Sip* s) noexcept:
    s.v0 += s.v1
    s.v2 += s.v3
    s.v1 = rotate_left(s.v1, 13) ^ s.v0
    s.v3 = rotate_left(s.v3, 16) ^ s.v2
    s.v0 = rotate_left(s.v0, 32) + s.v3
    s.v2 += s.v1
    s.v1 = rotate_left(s.v1, 17) ^ s.v2
    s.v3 = rotate_left(s.v3, 21) ^ s.v0
    s.v2 = rotate_left(s.v2, 32)


cdef void absorb_u64(Sip* s, uint64_t word) noexcept:
    s.v3 ^= word
    sip_round(s)
    s.v0 ^= word


cdef uint64_t squeeze(Sip* s) noexcept:
    s.v2 ^= 0xFF
    for _ in range(3):
        sip_round(s)
    return s.v0 ^ s.v1 ^ s.v2 ^ s.v3


cdef void absorb(Sip* s, int label, const void* data, size_t size) noexcept:
    cdef size_t start = 0
    cdef uint64_t word
    absorb_u64(s, <uint64_t>size * LABELS + label)
    while start < size:
        word = 0
        memcpy(&word, <const char*>data + start, min(size - start, sizeof(word)))
        absorb_u64(s, word)
        start += sizeof(word)


cdef int absorb_integer(Sip* s, object number) except -1:
    cdef int overflow
    cdef long long value = PyLong_AsLongLongAndOverflow(number, &overflow)
    if overflow:
        digits = PyNumber_ToBase(number, 16)
        absorb(s, LARGE_INTEGER, PyUnicode_DATA(digits), PyUnicode_GET_LENGTH(digits))
    else:
        absorb(s, SMALL_INTEGER, &value, sizeof(value))
    return 0


cdef int absorb_float(Sip* s, object number) except -1:
    cdef double value = PyFloat_AS_DOUBLE(number)
    cdef uintptr_t identity = <uintptr_t><PyObject*>number
    if isnan(value):
        absorb(s, NOT_A_NUMBER, &identity, sizeof(identity))
    elif isfinite(value) and floor(value) == value:
        absorb_integer(s, PyLong_FromDouble(value))
    else:
        absorb(s, FRACTION, &value, sizeof(value))
    return 0


cdef int absorb_scalar(Sip* s, object key) except -1:
    """Absorb a key that is no exact tuple. Return False if it can have no fingerprint."""
    cdef size_t width
    if type(key) is int or type(key) is bool:
        absorb_integer(s, key)
    elif type(key) is str:
        width = PyUnicode_KIND(key)
        absorb(s, TEXT + width, PyUnicode_DATA(key), PyUnicode_GET_LENGTH(key) * width)
    elif type(key) is float:
        absorb_float(s, key)
    elif type(key) is bytes:
        absorb(s, BYTES, PyBytes_AS_STRING(key), PyBytes_GET_SIZE(key))
    elif key is None:
        absorb(s, NONE, NULL, 0)
    else:
        return False
    return True


cdef int push_items(Stack* stack, PyObject* items) except -1:
    cdef size_t count = length_of(items), i
    cdef void* grown
    if stack.length + count > stack.capacity:
        stack.capacity = 2 * (stack.length + count)
        grown = PyMem_Realloc(stack.items, stack.capacity * sizeof(PyObject*))
        if grown == NULL:
            raise MemoryError
        stack.items = <PyObject**>grown
    for i in range(count):
        stack.items[stack.length + i] = items_of(items)[i]
    stack.length += count
    return 0


cdef int take_fingerprint(object key, uint64_t* fingerprint) except -1:
    """Set `fingerprint` to the key's, or to NO_FINGERPRINT. This runs no user code."""
    cdef Sip state = secret_start
    cdef Stack stack = Stack(NULL, 0, 0)
    cdef PyObject* item = <PyObject*>key
    fingerprint[0] = NO_FINGERPRINT
    try:
        while True:
            if is_exact_tuple(item):
                absorb_u64(&state, <uint64_t>length_of(item) * LABELS + TUPLE)
                push_items(&stack, item)
            elif not absorb_scalar(&state, <object>item):
                return 0
            if stack.length == 0:
                fingerprint[0] = squeeze(&state) | 1
                return 0
            stack.length -= 1
            item = stack.items[stack.length]
    finally:
        PyMem_Free(stack.items)


def fingerprint_of(key) -> int:
    """For tests: return the key's fingerprint, or 0 if it has none."""
    cdef uint64_t fingerprint
    take_fingerprint(key, &fingerprint)
    return fingerprint
