from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromObject, PyBytes_GET_SIZE
from cpython.dict cimport PyDict_Copy, PyDict_Next
from cpython.float cimport PyFloat_AS_DOUBLE, PyFloat_AsDouble
from cpython.list cimport PyList_AsTuple
from cpython.number cimport PyIndex_Check, PyNumber_Index
from cpython.object cimport PyObject
from cpython.unicode cimport PyUnicode_DATA, PyUnicode_KIND
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memmove

from cuckoo._base.interpreter cimport (
    PyObject_Hash, decref, equal_without_eq, is_ascii, is_exact_int, is_exact_tuple, items_of,
    length_of, lookup_in_type, type_of
)
from cuckoo._base.platform cimport likely, prefetch
from cuckoo._base.raw_numbers cimport bits_of
from cuckoo._base.threads cimport FREE_THREADED
from cuckoo._base.tuning cimport ITERATION_AHEAD
from cuckoo._base.utf8 cimport encode_characters, encoded_length
from cuckoo._packed.codec.buffer cimport (
    make_space, put_bytes, put_varint, varint_bytes, write_varint
)
from cuckoo._packed.codec.numbers cimport (
    int_to_write, ints_with_hash, is_numpy_bool, read_signed, read_unsigned
)
from cuckoo._packed.codec.read_only_dict cimport ReadOnlyDict
from cuckoo._packed.codec.shape cimport (
    AN_INT, A_BOOL, A_BYTES, A_FLOAT, A_STR, A_UINT64, MAPPING, OPTIONAL, SEQUENCE, TUPLE, child_of,
    count_children
)

from cuckoo._columns.fields import order_of


cdef extern from "Python.h":
    Py_ssize_t PyUnicode_GET_LENGTH(object text) noexcept
    Py_ssize_t PyUnicode_GetLength(object text) except -1


cdef enum Mode:
    FAST  # accepts only objects that need no user code
    WRITE  # accepts whatever may be stored
    FIND  # accepts whatever is equal to a key


cdef struct Encoder:
    Buffer* out
    Mode mode
    bint is_key
    bint is_at_open_end
    # For a WRITE, a list. A misfit adds its error's class and text, and then the path, inside out.
    PyObject* trail


# Each function below that takes an Encoder returns False if its object does not fit.


cdef int misfit(Encoder* encoder, Shape shape, object obj) except -1:
    if encoder.mode == WRITE:
        fault = f"must be {shape.spelling}, not {type(obj).__name__}"
        (<list>encoder.trail).extend((TypeError, fault))
    return False


cdef int overflow(Encoder* encoder, str fault) except -1:
    if encoder.mode == WRITE:
        (<list>encoder.trail).extend((OverflowError, fault))
    return False


cdef inline int has_space(Encoder* encoder, size_t count) except -1:
    return likely(make_space(encoder.out, count)) or refuse_size(encoder)


cdef inline int is_within_limit(Encoder* encoder, size_t least_bytes) except -1:
    """Ask this before copying an object, so that a huge one is refused at once."""
    return least_bytes <= encoder.out.limit or refuse_size(encoder)


cdef int refuse_size(Encoder* encoder) except -1:
    return overflow(encoder, f"passes the {encoder.out.limit} bytes that an encoding may have")


cdef inline int add_varint(Encoder* encoder, uint64_t number) except -1:
    if not has_space(encoder, varint_bytes(number)):
        return False
    put_varint(encoder.out, number)
    return True


cdef int add_eight(Encoder* encoder, uint64_t bits) except -1:
    cdef char bytes[8]
    cdef int i
    if not has_space(encoder, 8):
        return False
    for i in range(8):
        bytes[i] = <char>(bits >> 8 * i)
    put_bytes(encoder.out, bytes, 8)
    return True


cdef inline int begin_text(Encoder* encoder, size_t length) except -1:
    return (encoder.is_at_open_end or add_varint(encoder, length)) and has_space(encoder, length)


cdef inline int add_text(Encoder* encoder, const char* bytes, size_t length) except -1:
    if not begin_text(encoder, length):
        return False
    put_bytes(encoder.out, bytes, length)
    return True


cdef object int_equal_to_item(object key):
    """Return the int that a write would take the key for, or that is equal to it, or None."""
    if PyIndex_Check(key):
        try:
            return PyNumber_Index(key)
        except TypeError:
            return None
    hashed = PyObject_Hash(key)
    candidates = ints_with_hash(hashed)
    try:  # NumPy's floats compare by rounding, so try their exact value first
        candidates.sort(key=float(key).__ne__)
    except (OverflowError, TypeError, ValueError):
        pass
    for number in candidates:
        try:
            if number == key:
                return number
        except (OverflowError, TypeError):  # a dict would seldom have compared the two
            pass
    return None


cdef int add_integer(Encoder* encoder, Shape shape, object number) except -1:
    cdef uint64_t bits
    if not is_exact_int(<PyObject*>number):
        if encoder.mode == FIND:
            number = None if isinstance(number, (str, bytes)) else int_equal_to_item(number)
            if number is None:
                return False
        elif encoder.mode == FAST:
            return False
        else:
            try:
                number = int_to_write(number)
            except TypeError:
                return misfit(encoder, shape, number)
    if shape.form == A_UINT64:
        if read_unsigned(number, &bits):
            return add_eight(encoder, bits)
        return overflow(encoder, "is out of range: that is 0 to 2**64 - 1")
    if read_signed(number, &bits):
        return add_varint(encoder, bits << 1 ^ <uint64_t>(<int64_t>bits >> 63))
    return overflow(encoder, "is out of range: that is -2**63 to 2**63 - 1")


cdef int add_float(Encoder* encoder, Shape shape, object obj) except -1:
    cdef double number
    cdef uint64_t bits
    if isinstance(obj, float):
        return add_eight(encoder, bits_of(PyFloat_AS_DOUBLE(obj)))
    if encoder.mode == FAST:
        is_small = is_exact_int(<PyObject*>obj) and read_signed(obj, &bits)
        return is_small and add_eight(encoder, bits_of(<double><int64_t>bits))
    try:
        number = PyFloat_AsDouble(obj)
    except TypeError:
        return misfit(encoder, shape, obj)
    except OverflowError:
        return overflow(encoder, "is too large for a float")
    return add_eight(encoder, bits_of(number))


cdef int add_string(Encoder* encoder, Shape shape, object text) except -1:
    if not isinstance(text, str):
        return misfit(encoder, shape, text)
    if likely(is_ascii(<PyObject*>text)):
        return add_text(encoder, <char*>PyUnicode_DATA(text), PyUnicode_GET_LENGTH(text))
    cdef size_t count = PyUnicode_GetLength(text)
    cdef const char* characters = <char*>PyUnicode_DATA(text)
    cdef size_t length = encoded_length(characters, PyUnicode_KIND(text), count)
    if not begin_text(encoder, length):
        return False
    encode_characters(characters, PyUnicode_KIND(text), count, encoder.out.bytes + encoder.out.used)
    encoder.out.used += length
    return True


cdef int add_bytes(Encoder* encoder, Shape shape, object text) except -1:
    if type(text) is not bytes:
        if encoder.mode == FAST or not isinstance(text, (bytes, bytearray, memoryview)):
            return misfit(encoder, shape, text)
        if not is_within_limit(encoder, memoryview(text).nbytes):
            return False
        text = PyBytes_FromObject(text)
    return add_text(encoder, PyBytes_AS_STRING(text), PyBytes_GET_SIZE(text))


cdef bint has_other_fields(Shape shape, object items) noexcept:
    """Whether a tuple may name its items otherwise than the shape does. No user code runs."""
    if type(items) is tuple or shape.names is None or type(items) is shape.cls:
        return False
    cdef PyObject* fields = lookup_in_type(type_of(<PyObject*>items), "_fields")
    cdef PyObject** names = items_of(<PyObject*>shape.names)
    cdef Py_ssize_t count = count_children(shape), i
    if fields == NULL:
        return False
    cdef bint are_same = is_exact_tuple(fields) and length_of(fields) == count
    for i in range(count):
        are_same = are_same and equal_without_eq(items_of(fields)[i], names[i])
    decref(fields)
    return not are_same


cdef object in_field_order(Shape shape, object items, bint is_key):
    """Match a named tuple's fields with the shape's, as columns are, or raise TypeError.

    A key cannot be reordered: it would no longer equal the object that it was made from.
    """
    if not has_other_fields(shape, items) or length_of(<PyObject*>items) != count_children(shape):
        return items
    order = order_of(items._fields, shape, type(items).__name__)
    if is_key and order != sorted(order):
        raise TypeError(f"a key's fields must be in the order {', '.join(shape.names)}")
    return tuple([tuple.__getitem__(items, i) for i in order])


cdef bint is_plain_array(object items) except -1:
    """Whether it is a NumPy array whose tolist loses nothing, as it would of times and records."""
    is_array = hasattr(type(items), "__array_interface__") and getattr(items, "ndim", 0)
    return is_array and hasattr(items, "dtype") and items.dtype.kind in "biufSUTO"


cdef int add_items(Encoder* encoder, Shape shape, object items) except -1:
    if isinstance(items, tuple):
        if encoder.mode != FIND and has_other_fields(shape, items):
            if encoder.mode == FAST:
                return False
            try:
                items = in_field_order(shape, items, encoder.is_key)
            except TypeError as error:
                (<list>encoder.trail).extend((TypeError, f"does not fit: {error}"))
                return False
    elif encoder.is_key:
        return misfit(encoder, shape, items)
    elif isinstance(items, list):
        if not is_within_limit(encoder, length_of(<PyObject*>items)):
            return False
        if encoder.mode != FAST or FREE_THREADED:
            items = PyList_AsTuple(items)  # copy it: user code or a thread could change it
    elif encoder.mode == WRITE and is_plain_array(items):
        if not is_within_limit(encoder, items.size):
            return False
        items = tuple(items.tolist())
    else:
        return misfit(encoder, shape, items)
    cdef Py_ssize_t count = length_of(<PyObject*>items), i
    cdef bint is_fixed = shape.form == TUPLE
    if is_fixed and count != count_children(shape):
        if encoder.mode == WRITE:
            fault = f"must be {shape.spelling}, with {len(shape.children)} items and not {count}"
            (<list>encoder.trail).extend((TypeError, fault))
        return False
    if not (is_fixed or add_varint(encoder, count)):
        return False
    for i in range(min(count, <Py_ssize_t>ITERATION_AHEAD)):  # overlap the items' cache misses
        prefetch(items_of(<PyObject*>items)[i])
        prefetch(<char*>items_of(<PyObject*>items)[i] + 48)
    for i in range(count):
        item = <object>items_of(<PyObject*>items)[i]
        encoder.is_at_open_end = shape.is_open_ended and i == count - 1
        if not add(encoder, <Shape>child_of(shape, i if is_fixed else 0), item):
            if encoder.mode == WRITE:
                step = f"item {i}" if shape.names is None else f"field {shape.names[i]}"
                (<list>encoder.trail).append(step)
            return False
    return True


cdef int add_pair(Encoder* encoder, Shape shape, object key, object value, size_t i) except -1:
    encoder.is_key = True
    cdef bint has_key = add(encoder, <Shape>child_of(shape, 0), key)
    encoder.is_key = False
    if has_key and add(encoder, <Shape>child_of(shape, 1), value):
        return True
    if encoder.mode == WRITE:
        (<list>encoder.trail).append(f"the value of {key!r:.60}" if has_key else f"key {i}")
    return False


cdef int add_mapping(Encoder* encoder, Shape shape, object mapping) except -1:
    """Encode the items, then put their count in front, since only a loop over them tells it."""
    cdef Buffer* out = encoder.out
    cdef size_t start = out.used, count = 0
    cdef Py_ssize_t at = 0
    cdef PyObject* key
    cdef PyObject* value
    if encoder.mode == FAST:
        if type(mapping) is not dict and type(mapping) is not ReadOnlyDict:
            return False
        if FREE_THREADED:
            mapping = PyDict_Copy(mapping)
        while PyDict_Next(mapping, &at, &key, &value):
            if not add_pair(encoder, shape, <object>key, <object>value, count):
                return False
            count += 1
    elif hasattr(type(mapping), "keys") and hasattr(type(mapping), "items"):
        for its_key, its_value in mapping.items():
            if not add_pair(encoder, shape, its_key, its_value, count):
                return False
            count += 1
    else:
        return misfit(encoder, shape, mapping)
    if not has_space(encoder, varint_bytes(count)):
        return False
    memmove(out.bytes + start + varint_bytes(count), out.bytes + start, out.used - start)
    out.used += write_varint(out.bytes + start, count)
    return True


cdef int add(Encoder* encoder, Shape shape, object obj) except -1:
    if shape.form == A_STR:
        return add_string(encoder, shape, obj)
    if shape.form == AN_INT or shape.form == A_UINT64:
        return add_integer(encoder, shape, obj)
    if shape.form == TUPLE or shape.form == SEQUENCE:
        return add_items(encoder, shape, obj)
    if shape.form == A_FLOAT:
        return add_float(encoder, shape, obj)
    if shape.form == A_BYTES:
        return add_bytes(encoder, shape, obj)
    if shape.form == MAPPING:
        return add_mapping(encoder, shape, obj)
    if shape.form == OPTIONAL:
        return add_varint(encoder, obj is not None) and (
            obj is None or add(encoder, <Shape>child_of(shape, 0), obj)
        )
    if shape.form == A_BOOL and (type(obj) is bool or is_numpy_bool(obj)):
        return add_varint(encoder, <bint>obj)
    return misfit(encoder, shape, obj)


cdef int encode_fast(Shape shape, object obj, bint is_key, Buffer* out) except -1:
    """Encode with no user code. Return False, with nothing added, for all but the usual objects."""
    cdef Encoder encoder = Encoder(out, FAST, is_key, False, NULL)
    cdef size_t start = out.used
    if add(&encoder, shape, obj):
        return True
    out.used = start
    return False


cdef int encode_to_write(Shape shape, object obj, bint is_key, Buffer* out, str subject) except -1:
    """Encode the object, or raise an error that names the subject and where it does not fit."""
    trail = []
    cdef Encoder encoder = Encoder(out, WRITE, is_key, False, <PyObject*>trail)
    if add(&encoder, shape, obj):
        return 0
    place = ", ".join(trail[:1:-1])
    raise trail[0](f"{subject}{f', at {place},' if place else ''} {trail[1]}")


cdef int encode_to_find(Shape shape, object key, Buffer* out) except -1:
    """Encode a key for a lookup. Return False if no key of the shape is equal to it."""
    cdef Encoder encoder = Encoder(out, FIND, True, False, NULL)
    return add(&encoder, shape, key)
