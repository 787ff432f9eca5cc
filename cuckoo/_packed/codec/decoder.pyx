from cpython.bytes cimport PyBytes_FromStringAndSize
from cpython.dict cimport PyDict_SetItem
from cpython.object cimport PyObject, PyTypeObject
from cpython.tuple cimport PyTuple_New
from cpython.unicode cimport PyUnicode_DecodeUTF8
from libc.stdint cimport int64_t, uint64_t, uint8_t

from cuckoo._base.interpreter cimport (
    TUPLES_REUSABLE, forget_tuple_hash, incref, items_of, track, untrack
)
from cuckoo._base.raw_numbers cimport float_of
from cuckoo._base.utf8 cimport is_utf8
from cuckoo._columns.segment cimport ENCODINGS, Segment
from cuckoo._packed.codec.buffer cimport (
    MAX_VARINT_BYTES, Buffer, close_buffer, make_space, open_buffer, put_bytes, take_varint
)
from cuckoo._packed.codec.read_only_dict cimport ReadOnlyDict
from cuckoo._packed.codec.shape cimport (
    AN_INT, A_BOOL, A_BYTES, A_FLOAT, A_STR, A_UINT64, MAPPING, OPTIONAL, SEQUENCE, TUPLE, child_of,
    count_children
)

from cuckoo._columns.segment import segment_of_texts


cdef extern from "Python.h":
    object PyType_GenericAlloc(PyTypeObject* cls, Py_ssize_t count)

    ctypedef struct Finalized "PyTypeObject":
        void* tp_finalize


cdef bint pass_varint(const char** at, const char* stop, uint64_t* number) noexcept:
    """Read a varint into `number`. Return False if it is cut off, padded, or over 64 bits."""
    cdef const uint8_t* bytes = <const uint8_t*>at[0]
    cdef Py_ssize_t last
    for last in range(min(stop - at[0], <Py_ssize_t>MAX_VARINT_BYTES)):
        if bytes[last] < 0x80:
            if last and bytes[last] == 0 or last == MAX_VARINT_BYTES - 1 and bytes[last] > 1:
                return False
            number[0] = take_varint(at)
            return True
    return False


cdef bint skip_valid(Shape shape, const char** at, const char* stop) noexcept:
    """Skip one value, or return False if invalid. Each takes a byte, so `stop` bounds any count."""
    cdef uint64_t number = 1, _
    cdef Py_ssize_t i
    cdef PyObject* child
    if shape.form == A_FLOAT or shape.form == A_UINT64:
        if stop - at[0] < 8:
            return False
        at[0] += 8
        return True
    if shape.form != TUPLE and not pass_varint(at, stop, &number):
        return False
    if shape.form == A_STR or shape.form == A_BYTES:
        if number > <uint64_t>(stop - at[0]):
            return False
        at[0] += number
        return shape.form == A_BYTES or is_utf8(at[0] - number, number)
    if shape.form == AN_INT or number > 1 and (shape.form == A_BOOL or shape.form == OPTIONAL):
        return shape.form == AN_INT
    for _ in range(number):
        for i in range(count_children(shape)):
            child = child_of(shape, i)
            if not skip_valid(<Shape>child, at, stop):
                return False
    return True


cdef bint is_encoding(Shape shape, const char* bytes, size_t length) noexcept:
    cdef const char* at = bytes
    cdef const char* stop = bytes + length
    cdef Py_ssize_t last = count_children(shape) - 1, i
    cdef PyObject* child
    if not shape.is_open_ended:
        return skip_valid(shape, &at, stop) and at == stop
    for i in range(last):
        child = child_of(shape, i)
        if not skip_valid(<Shape>child, &at, stop):
            return False
    return (<Shape>child_of(shape, last)).form == A_BYTES or is_utf8(at, stop - at)


cdef inline uint64_t take_eight(const char** at) noexcept:
    cdef uint64_t bits = 0
    cdef int i
    for i in range(8):
        bits |= <uint64_t><uint8_t>at[0][i] << 8 * i
    at[0] += 8
    return bits


cdef inline object take_text(Shape shape, const char** at, size_t length):
    at[0] += length
    if shape.form == A_STR:
        return PyUnicode_DecodeUTF8(at[0] - length, length, "surrogatepass")
    return PyBytes_FromStringAndSize(at[0] - length, length)


cdef object take_items(Shape shape, const char** at, const char* stop):
    """Decode a tuple or a sequence. Only an open-ended shape needs `stop`."""
    cdef bint is_fixed = shape.form == TUPLE
    # Do not fill a named tuple in place if it has a __del__: after an error that would see gaps.
    cdef bint is_in_place = (
        TUPLES_REUSABLE and shape.cls is not None and (<Finalized*>shape.cls).tp_finalize == NULL
    )
    cdef Py_ssize_t count = count_children(shape) if is_fixed else <Py_ssize_t>take_varint(at), i
    if count == 0:
        return ()
    if is_in_place:
        items = PyType_GenericAlloc(<PyTypeObject*>shape.cls, count)
        forget_tuple_hash(<PyObject*>items)
    else:
        items = PyTuple_New(count)
    untrack(<void*>items)  # user code must not find it unfilled
    for i in range(count):
        if shape.is_open_ended and i == count - 1:
            item = take_text(<Shape>child_of(shape, i), at, stop - at[0])
        else:
            item = take_value(<Shape>child_of(shape, i if is_fixed else 0), at)
        incref(<PyObject*>item)
        items_of(<PyObject*>items)[i] = <PyObject*>item
    if shape.has_named_tuples or shape.has_mappings:
        track(<void*>items)
    return items if shape.cls is None or is_in_place else tuple.__new__(shape.cls, items)


cdef object take_mapping(Shape shape, const char** at):
    cdef uint64_t _
    items = ReadOnlyDict.__new__(ReadOnlyDict)
    for _ in range(take_varint(at)):
        key = take_value(<Shape>child_of(shape, 0), at)
        PyDict_SetItem(items, key, take_value(<Shape>child_of(shape, 1), at))
    return items


cdef object take_value(Shape shape, const char** at):
    cdef uint64_t number
    if shape.form == TUPLE or shape.form == SEQUENCE:
        return take_items(shape, at, NULL)
    if shape.form == MAPPING:
        return take_mapping(shape, at)
    if shape.form == A_FLOAT:
        return float_of(take_eight(at))
    if shape.form == A_UINT64:
        return take_eight(at)
    number = take_varint(at)
    if shape.form == AN_INT:
        return <int64_t>(number >> 1 ^ -(number & 1))
    if shape.form == A_BOOL:
        return number != 0
    if shape.form == OPTIONAL:
        return take_value(<Shape>child_of(shape, 0), at) if number else None
    return take_text(shape, at, number)


cdef object decode_copy(Shape shape, const char* bytes, size_t length, object if_damaged):
    """Decode from a copy, since making a container may run user code, and a file may change.

    `if_damaged` is None for bytes that are known to be valid. Otherwise it makes the error.
    """
    cdef Buffer copy
    cdef const char* at
    open_buffer(&copy, length)
    make_space(&copy, length)
    put_bytes(&copy, bytes, length)
    at = copy.bytes
    try:
        if if_damaged is not None and not is_encoding(shape, at, length):
            raise if_damaged(f"some bytes are no {shape.spelling}")
        if shape.is_open_ended:
            return take_items(shape, &at, at + length)
        return take_value(shape, &at)
    finally:
        close_buffer(&copy)


cdef object decode_row(object shape, const char* bytes, size_t length):
    return decode_copy(<Shape>shape, bytes, length, ValueError)


def segment_of_encodings(bounds, text, Shape shape not None):
    """Return joined encodings as a Segment. `bounds` and `text` are as for segment_of_texts."""
    cdef Segment segment = segment_of_texts(bounds, text, bytes)
    segment.layout, segment.shape, segment.decode = ENCODINGS, shape, decode_row
    return segment


cdef object with_dicts(object value):
    """Return the value with a dict in place of each mapping, which can be changed."""
    if type(value) is ReadOnlyDict:
        return {key: with_dicts(item) for key, item in value.items()}
    if isinstance(value, tuple):
        return tuple.__new__(type(value), [with_dicts(item) for item in value])
    return value


cdef bint is_alike(object first, object second) except -1:
    """Whether two decoded values are equal, counting a NaN as equal to a NaN."""
    if first == second:
        return True
    if isinstance(first, tuple) and isinstance(second, tuple):
        return len(first) == len(second) and all([is_alike(a, b) for a, b in zip(first, second)])
    if type(first) is ReadOnlyDict and type(second) is ReadOnlyDict:
        return first.keys() == second.keys() and all([is_alike(first[k], second[k]) for k in first])
    return first != first and second != second
