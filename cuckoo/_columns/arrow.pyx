"""Reads columns through Arrow's C data interface, which needs no library of Arrow's.

A struct is moved out of its capsule, and released once, by the object that then holds it. The
interface gives few of its buffers' sizes, so the producer is trusted for the number of rows.
"""

cimport cython
from cpython.pycapsule cimport PyCapsule_GetPointer, PyCapsule_IsValid
from cython cimport critical_section
from libc.errno cimport EINVAL, ENOMEM, ENOSYS
from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.string cimport memcmp

from cuckoo._base.raw_numbers cimport IntegerFormat, read_bits
from cuckoo._base.threads cimport lock_of
from cuckoo._base.tuning cimport MAX_SHAPE_DEPTH
from cuckoo._columns.segment cimport (
    BITS, BOUNDS, DECIMALS, FIXED, FLOATS, INDICES, INTEGERS, LISTS, MAPS, NULLS, RUNS, STRUCTS,
    VIEWS, VIEW_BYTES, Layout, Segment, integer_at
)

from cuckoo._columns.fields import order_of, order_of_pair, width_of, without_optional


cdef struct ArrowSchema:
    const char* format
    const char* name
    const char* metadata
    int64_t flags, n_children
    ArrowSchema** children
    ArrowSchema* dictionary
    void (*release)(ArrowSchema*) noexcept nogil
    void* private_data


cdef struct ArrowArray:
    int64_t length, null_count, offset, n_buffers, n_children
    const char** buffers
    ArrowArray** children
    ArrowArray* dictionary
    void (*release)(ArrowArray*) noexcept nogil
    void* private_data


cdef struct ArrowArrayStream:
    int (*get_schema)(ArrowArrayStream*, ArrowSchema*) noexcept nogil
    int (*get_next)(ArrowArrayStream*, ArrowArray*) noexcept nogil
    const char* (*get_last_error)(ArrowArrayStream*) noexcept nogil
    void (*release)(ArrowArrayStream*) noexcept nogil
    void* private_data


cdef enum:
    MAX_DEPTH = 3 * MAX_SHAPE_DEPTH  # a map has two levels, and a dictionary adds one

cdef bytes EXTENSION_KEY = b"ARROW:extension:name"
# The layout and the width of a row, by a type's format
cdef dict LAYOUTS = {
    b"n": (NULLS, 0), b"b": (BITS, 0),
    b"c": (INTEGERS, 1), b"s": (INTEGERS, 2), b"i": (INTEGERS, 4), b"l": (INTEGERS, 8),
    b"C": (INTEGERS, 1), b"S": (INTEGERS, 2), b"I": (INTEGERS, 4), b"L": (INTEGERS, 8),
    b"e": (FLOATS, 2), b"f": (FLOATS, 4), b"g": (FLOATS, 8),
    b"u": (BOUNDS, 4), b"U": (BOUNDS, 8), b"vu": (VIEWS, VIEW_BYTES),
    b"z": (BOUNDS, 4), b"Z": (BOUNDS, 8), b"vz": (VIEWS, VIEW_BYTES),
    b"+s": (STRUCTS, 0), b"+l": (LISTS, 4), b"+L": (LISTS, 8), b"+m": (MAPS, 4),
}


@cython.final
@cython.internal
cdef class ArrayOwner:
    cdef ArrowArray array

    def __dealloc__(self):
        if self.array.release != NULL:
            self.array.release(&self.array)


@cython.final
@cython.internal
@cython.no_gc
cdef class Stream:
    """Iterates an Arrow stream. Its callbacks run without the GIL, as they may wait for threads."""

    cdef ArrowArrayStream stream
    cdef ArrowSchema schema
    cdef bint is_busy
    cdef object shape
    cdef readonly Py_ssize_t length  # what its source said, or -1
    cdef Py_ssize_t taken

    def __dealloc__(self):
        if self.schema.release != NULL:
            self.schema.release(&self.schema)
        if self.stream.release != NULL:
            with nogil:
                self.stream.release(&self.stream)

    def __iter__(self):
        return self

    def __next__(self):
        cdef ArrayOwner chunk = ArrayOwner.__new__(ArrayOwner)
        cdef int code
        if self.is_busy or self.schema.release == NULL:
            raise ValueError("an Arrow stream has one reader, and no rows after an error")
        self.is_busy = True
        with nogil:
            code = self.stream.get_next(&self.stream, &chunk.array)
        if code:
            chunk.array.release = NULL
            raise error_of(self, code)
        self.is_busy = False
        if chunk.array.release != NULL:
            self.taken += chunk.array.length
            return segment_of(&self.schema, &chunk.array, chunk, self.shape)
        if self.taken < self.length:
            raise ValueError(f"an Arrow stream ended after {self.taken} of its {self.length} rows")
        raise StopIteration


cdef object error_of(Stream stream, int code):
    cdef const char* text = stream.stream.get_last_error(&stream.stream)
    message = text.decode("utf-8", "replace") if text != NULL else "an Arrow stream failed"
    cls = {EINVAL: ValueError, ENOMEM: MemoryError, ENOSYS: NotImplementedError}.get(code)
    return cls(message) if cls else OSError(code, message)


cdef bint is_extension(const ArrowSchema* schema) except -1:
    """Whether it is an extension type, such as UUID, whose values are not those that are stored."""
    cdef const char* at = schema.metadata
    cdef int32_t length
    if at == NULL:
        return False
    at += 4
    for _ in range(<int32_t>read_bits(schema.metadata, 4)):
        length = <int32_t>read_bits(at, 4)
        if length == len(EXTENSION_KEY) and memcmp(at + 4, <char*>EXTENSION_KEY, length) == 0:
            return True
        at += 4 + length
        at += 4 + <int32_t>read_bits(at, 4)
    return False


cdef tuple layout_of(const ArrowSchema* schema):
    """Return the layout and the width of the schema's own rows, or None if it has no layout."""
    cdef bytes format = schema.format
    name, _, width = format.partition(b":")
    if name in (b"w", b"+w") and width.isdigit():
        return FIXED if name == b"w" else LISTS, int(width)
    if name == b"d" and (scale_and_bits := decimal_format(format)) is not None:
        return DECIMALS, scale_and_bits[1] // 8
    return LAYOUTS.get(format)


cdef tuple decimal_format(bytes format):
    """Return the scale and the bits of "d:precision,scale[,bits]", or None if it is malformed."""
    try:
        scale, bits = [*map(int, format.split(b",")[1:]), 128][:2]
    except ValueError:
        return None
    return (scale, bits) if bits in (32, 64, 128, 256) and abs(scale) < 1000 else None


cdef list children_for(const ArrowSchema* schema, object shape):
    """Return (number, shape) for each child, in the order in which `shape` takes them.

    A shape that does not fit is left for the encoder to refuse. Return None if it fits, but only
    once the rows are objects.
    """
    cdef int64_t count = schema.n_children
    shapes = [None] * count
    if shape is not None and shape.name == "mapping":
        shapes = [shape] if count == 1 else shape.children  # a list of pairs, or one such pair
    elif shape is not None and shape.children:
        shapes = shape.children
    if <bytes>schema.format != b"+s":
        is_mixed = len({each.description for each in shapes if each is not None}) > 1
        return None if is_mixed and schema.children[0].n_children else [(0, shapes[0])]
    if len(shapes) != count:
        return [(i, shapes[0]) for i in range(count)]
    names = [<bytes>(schema.children[i].name or <char*>"") for i in range(count)]
    names = [name.decode("utf-8", "replace") for name in names]
    if width_of(shape):
        return [*zip(order_of(names, shape, "table or struct"), shapes)]
    is_pair = count == 2 and shape is not None and shape.name == "mapping"
    return [*zip(order_of_pair(names) if is_pair else range(count), shapes)]


cdef bint is_of_runs(const ArrowSchema* schema) except -1:
    return <bytes>schema.format == b"+r" and schema.n_children == 2


cdef bint is_readable(const ArrowSchema* schema, object shape, bint may_nest, int depth) except -1:
    cdef const ArrowSchema* numbers = schema
    cdef const ArrowSchema* values = schema.dictionary
    if depth > MAX_DEPTH or is_extension(schema):
        return False
    if is_of_runs(schema):
        numbers, values = schema.children[0], schema.children[1]
    layout = layout_of(numbers)
    if layout is None:
        return False
    if values != NULL:
        return layout[0] == INTEGERS and is_readable(values, shape, may_nest, depth + 1)
    if layout[0] <= DECIMALS:
        return layout[0] < DECIMALS or may_nest
    if not may_nest or schema.n_children < 1 or layout[0] != STRUCTS and schema.n_children > 1:
        return False
    children = children_for(schema, without_optional(shape))
    for number, child_shape in children or ():
        if not is_readable(schema.children[<int64_t>number], child_shape, True, depth + 1):
            return False
    return children is not None


cdef bint is_wanted(const ArrowSchema* schema, object shape) except -1:
    """Whether the type can be read in place. Raise if it is a table that the shape does not fit."""
    if <bytes>schema.format == b"+s" and not is_extension(schema):
        order_of([None] * schema.n_children, shape, "table or struct")
    return is_readable(schema, shape, shape is not None, 0)


cdef int require(bint condition) except -1:
    if not condition:
        raise ValueError("an Arrow array does not fit its type")
    return 0


cdef int find_buffers(Segment segment, const ArrowArray* array) except -1:
    cdef Layout layout = segment.layout
    require(array.n_buffers >= (3 if layout == BOUNDS or layout == VIEWS else 2))
    require(array.buffers[1] != NULL or layout == FIXED and segment.stride == 0)
    segment.validity = <uint8_t*>array.buffers[0] if array.null_count else NULL
    cdef const char* first = array.buffers[1]
    segment.data = first + segment.offset * segment.stride if first else <char*>""
    if layout == BOUNDS:
        segment.text = array.buffers[2] if array.buffers[2] else <char*>""
        if array.buffers[2] != NULL:
            segment.text_bytes = max(
                <int64_t>integer_at(BOUNDS, segment.format, segment, segment.length), 0
            )
    elif layout == VIEWS:
        segment.buffers, segment.buffer_count = array.buffers + 2, array.n_buffers - 3
        segment.buffer_sizes = array.buffers[array.n_buffers - 1]
        require(segment.buffer_sizes != NULL or segment.buffer_count == 0)
    return 0


cdef int find_fields(
    Segment segment, const ArrowSchema* schema, const ArrowArray* array, ArrayOwner owner, shape
) except -1:
    require(array.n_children == schema.n_children and array.n_buffers >= 1)
    segment.fields = tuple([
        segment_of(schema.children[<int64_t>i], array.children[<int64_t>i], owner, child_shape)
        for i, child_shape in children_for(schema, shape)
    ])
    if segment.layout != STRUCTS and shape is not None:
        # Some libraries have lists of pairs in place of maps.
        has_pairs = <bytes>schema.children[0].format == b"+s" and schema.children[0].n_children == 2
        segment.layout = MAPS if has_pairs and shape.name == "mapping" else LISTS
    if segment.layout == STRUCTS:
        require(min(map(len, segment.fields)) - segment.offset >= segment.length)
    elif not (<bytes>schema.format).startswith(b"+w"):
        return find_buffers(segment, array)
    segment.validity = <uint8_t*>array.buffers[0] if array.null_count else NULL
    return 0


cdef Segment segment_of(
    const ArrowSchema* schema, const ArrowArray* array, ArrayOwner owner, shape
):
    """Return the array as a Segment. is_readable must have accepted the schema."""
    cdef Segment segment = Segment.__new__(Segment), ends
    require(array != NULL and array.length >= 0 and array.offset >= 0)
    segment.layout, segment.owner = NULLS, owner
    segment.length, segment.offset = array.length, array.offset
    if segment.length == 0:  # an empty array's buffers may be missing
        return segment
    if is_of_runs(schema):
        require(array.n_children == 2)
        ends = segment_of(schema.children[0], array.children[0], owner, None)
        segment.values = segment_of(schema.children[1], array.children[1], owner, shape)
        segment.values.length = min(segment.values.length, ends.length)
        segment.layout, segment.format = RUNS, ends.format
        segment.data, segment.stride = ends.data, ends.stride
        return segment
    cdef bytes format = schema.format
    segment.layout, segment.stride = layout_of(schema)
    segment.format = IntegerFormat(
        segment.stride, segment.layout == BOUNDS or format in b"csil", False
    )
    segment.is_str = format.lower().endswith(b"u")
    if segment.layout == DECIMALS:
        from decimal import Decimal
        segment.shape = Decimal, decimal_format(format)[0]
    if segment.layout >= STRUCTS:
        find_fields(segment, schema, array, owner, without_optional(shape))
    elif segment.layout != NULLS:
        find_buffers(segment, array)
    if schema.dictionary != NULL:
        segment.layout, segment.values = INDICES, segment_of(
            schema.dictionary, array.dictionary, owner, shape
        )
    return segment


cdef void* struct_in(object capsule, const char* name) except NULL:
    if not PyCapsule_IsValid(capsule, name):
        raise TypeError(f"expected an {name.decode()} capsule, not {type(capsule).__name__}")
    return PyCapsule_GetPointer(capsule, name)


cdef int require_unread(bint is_unread) except -1:
    if not is_unread:
        raise ValueError("this Arrow data has been read already")
    return 0


cdef object segments_of_array(object schema_capsule, object array_capsule, object shape):
    cdef Stream holder = Stream.__new__(Stream)
    cdef ArrayOwner chunk = ArrayOwner.__new__(ArrayOwner)
    cdef ArrowSchema* schema = <ArrowSchema*>struct_in(schema_capsule, "arrow_schema")
    cdef ArrowArray* array = <ArrowArray*>struct_in(array_capsule, "arrow_array")
    with critical_section(lock_of(schema_capsule), lock_of(array_capsule)):
        require_unread(schema.release != NULL and array.release != NULL)
        holder.schema, chunk.array = schema[0], array[0]
        schema.release, array.release = NULL, NULL
    if not is_wanted(&holder.schema, shape):
        return None
    return [segment_of(&holder.schema, &chunk.array, chunk, shape)]


cdef object segments_of_stream(object capsule, object shape, Py_ssize_t length):
    cdef Stream result = Stream.__new__(Stream)
    cdef ArrowArrayStream* stream = <ArrowArrayStream*>struct_in(capsule, "arrow_array_stream")
    cdef int code
    with critical_section(lock_of(capsule)):
        require_unread(stream.release != NULL)
        result.stream = stream[0]
        stream.release = NULL
    with nogil:
        code = result.stream.get_schema(&result.stream, &result.schema)
    if code:
        result.schema.release = NULL
        raise error_of(result, code)
    result.shape, result.length = shape, length
    return result if is_wanted(&result.schema, shape) else None


def segments_of_arrow(source, shape, Py_ssize_t length):
    """Return the segments of a stream or an array, or None if its type is not read in place."""
    if getattr(type(source), "__arrow_c_stream__", None) is not None:  # it serves for any chunks
        return segments_of_stream(source.__arrow_c_stream__(), shape, length)
    schema, array = source.__arrow_c_array__()
    return segments_of_array(schema, array, shape)
