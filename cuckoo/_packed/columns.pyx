cimport cython
from cpython.buffer cimport PyBUF_RECORDS_RO, PyBUF_SIMPLE, PyBuffer_Release, PyObject_GetBuffer
from cpython.bytes cimport PyBytes_FromStringAndSize
from cpython.unicode cimport PyUnicode_DecodeUTF8
from libc.math cimport floor
from libc.stdint cimport int64_t, uint8_t, uint64_t

from cuckoo._core.integers cimport PY_LITTLE_ENDIAN, parse_format, read_bits, read_integer
from cuckoo._core.platform cimport prefetch
from cuckoo._core.tuning cimport STAGE_KEYS
from cuckoo._packed.data cimport bits_of, encode, float_of, read_int, read_plainly, read_text
from cuckoo._packed.table cimport BYTES, FLOAT, INT, STR, is_text
from cuckoo._packed.texts cimport MAX_SHARED_LENGTH, is_all_ascii
from cuckoo._table.interpreter cimport (
    decref, incref, is_exact_int, is_exact_str, items_of, length_of
)

cdef object Part, parts_of
from cuckoo._packed.parts import Part
from cuckoo._packed.sources import parts_of


cdef extern from "Python.h":
    double PyFloat_Unpack2(const char* bytes, int is_little_endian) except? -1
    double PyFloat_Unpack4(const char* bytes, int is_little_endian) except? -1

END = object()
cdef double TWO_TO_63 = 9223372036854775808.0


@cython.final
@cython.no_gc
cdef class Column:
    def __dealloc__(self):
        drop_owners(self)
        close_part(self)


cdef void drop_owners(Column column) noexcept:
    while column.owned:
        column.owned -= 1
        decref(column.owners[column.owned])


cdef void close_part(Column column) noexcept:
    column.form, column.at, column.stop = NO_PART, 0, 0
    PyBuffer_Release(&column.numbers)
    PyBuffer_Release(&column.text)
    PyBuffer_Release(&column.validity)


cdef int refuse_lone_text(object source, int cell_type) except -1:
    if isinstance(source, (str, bytes)) or (
        cell_type == BYTES and isinstance(source, (bytearray, memoryview))
    ):
        raise TypeError(f"expected a column, not one {type(source).__name__}: put it in a list")
    return 0


cdef Column open_column(object source, int cell_type, bint is_written, bint one_at_a_time):
    refuse_lone_text(source, cell_type)
    cdef Column column = Column.__new__(Column)
    column.type, column.is_written = cell_type, is_written
    if type(source) is list or type(source) is tuple:
        column.part, column.form = source, OBJECT_LIST
    else:
        parts = parts_of(source)
        if parts is None:
            column.items = iter(source)
        else:
            column.parts = iter(parts)
    if one_at_a_time:
        column.type = 0  # which no item has
    try:
        column.length = len(source)
    except (OverflowError, TypeError):
        column.length = -1
    return column


cdef int open_part(Column column, object part) except -1:
    close_part(column)
    column.part = part
    if type(part) is list:
        column.form = OBJECT_LIST
        return 0
    cdef Py_buffer* numbers = &column.numbers
    cdef Form form = INTEGER_BUFFER
    if type(part) is not Part:
        raise TypeError(f"a column gave {type(part).__name__} for a list")
    PyObject_GetBuffer(part.numbers, numbers, PyBUF_RECORDS_RO)
    if numbers.ndim != 1 or numbers.itemsize not in (1, 2, 4, 8):
        raise ValueError("a column's buffer must be a row of numbers")
    if not parse_format(numbers.format, numbers.itemsize, &column.format):
        form = FLOAT_BUFFER
    if part.text is not None:
        PyObject_GetBuffer(part.text, &column.text, PyBUF_SIMPLE)
        form, column.is_str = TEXT_BUFFER, part.is_str
    cdef Py_ssize_t stop = numbers.shape[0] - (form == TEXT_BUFFER)
    if form == FLOAT_BUFFER and numbers.itemsize == 1:
        raise ValueError("a column's buffer must be a row of numbers")
    column.has_nulls = part.validity is not None
    if column.has_nulls:
        PyObject_GetBuffer(part.validity, &column.validity, PyBUF_SIMPLE)
        column.first_bit = part.first_bit
        if not 0 <= column.first_bit <= 8 * column.validity.len - stop:
            raise ValueError("a column is longer than its bitmap of nulls")
    column.form, column.stop = form, stop
    return 0


cdef int has_items(Column column) except -1:
    """Whether the part in hand has, after moving on to the next if need be."""
    while True:
        if column.form == OBJECT_LIST:
            column.stop = length_of(<PyObject*>column.part)  # user code may have changed it
        if column.at < column.stop:
            return True
        part = next(column.parts, None) if column.parts is not None else None
        if part is None:
            return False
        open_part(column, part)


cdef inline bint is_null(Column column, Py_ssize_t at) noexcept:
    cdef size_t bit = column.first_bit + at
    return not (<uint8_t*>column.validity.buf)[bit // 8] >> bit % 8 & 1


cdef inline const char* number_at(Column column, Py_ssize_t at) noexcept:
    return <char*>column.numbers.buf + at * column.numbers.strides[0]


cdef double float_at(Column column, Py_ssize_t at) except? -1:
    cdef bint is_little_endian = column.format.is_swapped != PY_LITTLE_ENDIAN
    if column.format.width == 8:
        return float_of(read_integer(&column.format, number_at(column, at)))
    if column.format.width == 4:
        return PyFloat_Unpack4(number_at(column, at), is_little_endian)
    return PyFloat_Unpack2(number_at(column, at), is_little_endian)


cdef inline const char* text_at(Column column, Py_ssize_t at, size_t* length) noexcept:
    """NULL if its bounds are damaged."""
    cdef uint64_t start = read_integer(&column.format, number_at(column, at))
    cdef uint64_t stop = read_integer(&column.format, number_at(column, at + 1))
    if not start <= stop <= <uint64_t>column.text.len:
        return NULL
    length[0] = stop - start
    return <char*>column.text.buf + start if length[0] else <char*>""


cdef int peek_objects(Column column, int count) except -1:
    cdef PyObject** items = items_of(<PyObject*>column.part) + column.at
    cdef Py_ssize_t left = column.stop - column.at
    cdef int cell_type = column.type, i
    cdef PyObject* item
    cdef Datum* datum
    for i in range(count):
        if i + STAGE_KEYS < left:
            prefetch(<char*>items[i + STAGE_KEYS] + 8)
            if is_text(cell_type):
                prefetch(<char*>items[i + STAGE_KEYS] + 64)
        item, datum = items[i], &column.block[i]
        if not read_plainly(cell_type, <object>item, datum):
            if cell_type == FLOAT and is_exact_int(item) and read_int(<object>item, datum):
                datum.cell = bits_of(<double><int64_t>datum.cell)
            elif cell_type == STR and is_exact_str(item):
                encoded = encode(<object>item)
                item = <PyObject*>encoded
                if len(encoded) > MAX_SHARED_LENGTH:  # a block of such copies would be huge
                    return i
                read_text(encoded, len(encoded), datum)
            else:
                return i
        if datum.length:
            incref(item)
            column.owners[column.owned] = item
            column.owned += 1
    return count


cdef int peek_integers(Column column, int count) noexcept:
    cdef IntegerFormat format = column.format
    cdef const char* address = number_at(column, column.at)
    cdef Py_ssize_t stride = column.numbers.strides[0]
    cdef uint64_t number
    cdef int i
    if column.type != INT and column.type != FLOAT:
        return 0
    if column.type == INT and format.width == 8 and format.is_signed and not format.is_swapped:
        for i in range(count):
            column.block[i].cell = read_bits(address + i * stride, 8)
        return count
    for i in range(count):
        number = read_integer(&format, address + i * stride)
        if column.type == FLOAT:
            number = bits_of(<double><int64_t>number if format.is_signed else <double>number)
        elif number >> 63 and not format.is_signed:
            return i
        column.block[i].cell = number
    return count


cdef int peek_floats(Column column, int count) except -1:
    cdef double number
    cdef int i
    for i in range(count):
        number = float_at(column, column.at + i)
        if column.type == FLOAT:
            column.block[i].cell = bits_of(number)
        elif column.type == INT and not column.is_written and is_whole(number):
            column.block[i].cell = <int64_t>number
        else:
            return i
    return count


cdef inline bint is_whole(double number) noexcept:
    return -TWO_TO_63 <= number < TWO_TO_63 and floor(number) == number


cdef bint is_utf8(const char* text, size_t length) noexcept:
    try:
        return is_all_ascii(text, length) or PyUnicode_DecodeUTF8(text, length, NULL) is not None
    except Exception:
        return False  # next_object lets a surrogate through, and raises for the rest


cdef inline int peek_texts_by(Column column, int count, IntegerFormat format) noexcept:
    cdef const char* bounds = number_at(column, column.at)
    cdef const char* text = <char*>column.text.buf
    cdef Py_ssize_t stride = column.numbers.strides[0]
    cdef uint64_t start, stop = read_integer(&format, bounds), limit = column.text.len
    cdef bint must_be_utf8 = column.is_written and column.is_str
    cdef int i
    for i in range(count):
        start, stop = stop, read_integer(&format, bounds + (i + 1) * stride)
        if not (start <= stop <= limit and read_text(text + start, stop - start, &column.block[i])):
            return i
        if must_be_utf8 and not is_utf8(text + start, stop - start):
            return i
    return count


cdef int peek_texts(Column column, int count) noexcept:
    """The usual formats of the bounds are constants, so that each is read by one instruction."""
    if column.type != <int>(STR if column.is_str else BYTES) or column.format.is_swapped:
        return 0
    if column.format.width == 4:
        return peek_texts_by(column, count, IntegerFormat(4, column.format.is_signed, False))
    if column.format.width == 8:
        return peek_texts_by(column, count, IntegerFormat(8, False, False))
    return 0


cdef int peek_block(Column column, int most) except -1:
    """Convert the next items into the block, and return how many. It does not move on."""
    drop_owners(column)
    if column.items is not None or not has_items(column):
        return 0
    cdef int count = <int>min(column.stop - column.at, <Py_ssize_t>most), i
    if column.form == OBJECT_LIST:
        return peek_objects(column, count)
    if column.has_nulls:
        for i in range(count):
            if is_null(column, column.at + i):
                count = i
                break
    if column.form == TEXT_BUFFER:
        return peek_texts(column, count)
    if column.form == FLOAT_BUFFER:
        return peek_floats(column, count)
    return peek_integers(column, count)


cdef object next_object(Column column):
    """Take the next item, or END."""
    if column.items is not None:
        return next(column.items, END)
    if not has_items(column):
        return END
    cdef Py_ssize_t at = column.at
    cdef uint64_t number
    cdef size_t length = 0
    column.at += 1
    if column.form == OBJECT_LIST:
        return <object>items_of(<PyObject*>column.part)[at]
    if column.has_nulls and is_null(column, at):
        return None
    if column.form == FLOAT_BUFFER:
        return float_at(column, at)
    if column.form == INTEGER_BUFFER:
        number = read_integer(&column.format, number_at(column, at))
        return <object><int64_t>number if column.format.is_signed else <object>number
    cdef const char* text = text_at(column, at, &length)
    if text == NULL:
        raise ValueError("a column's text lies outside its buffer")
    if column.is_str:
        return PyUnicode_DecodeUTF8(text, length, "surrogatepass")
    return PyBytes_FromStringAndSize(text, length)
