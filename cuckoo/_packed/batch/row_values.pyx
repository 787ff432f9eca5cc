from cpython.float cimport PyFloat_AS_DOUBLE
from cpython.number cimport PyNumber_Index
from cpython.unicode cimport PyUnicode_DATA, PyUnicode_KIND

from cuckoo._base.interpreter cimport is_exact_int
from cuckoo._base.utf8 cimport MAX_UTF8_BYTES, encode_characters
from cuckoo._columns.segment cimport ENCODINGS, OBJECTS, index_at, is_cut_off, is_null, object_at
from cuckoo._entries.packed cimport BYTES
from cuckoo._packed.codec.buffer cimport Buffer, open_buffer_in
from cuckoo._packed.codec.decoder cimport is_encoding
from cuckoo._packed.codec.encoder cimport encode_fast
from cuckoo._packed.codec.numbers cimport is_numpy_integer, read_signed, read_unsigned
from cuckoo._packed.codec.shape cimport Shape


cdef extern from "Python.h":
    Py_ssize_t PyUnicode_GetLength(object text) noexcept


cdef ReadResult read_characters(
    Block* block, const char* characters, int width, size_t count, Datum* datum
) noexcept nogil:
    cdef char* room = scratch_for(block, count * MAX_UTF8_BYTES)
    cdef Py_ssize_t length = encode_characters(characters, width, count, room) if room else -1
    return keep_scratch(block, length, datum) if length >= 0 else NEEDS_OBJECT


cdef ReadResult read_other_object(Block* block, object item, Datum* datum) noexcept:
    """Convert an object that read_fast has declined."""
    cdef Py_ssize_t count
    if isinstance(item, str) and block.type == STR:
        count = PyUnicode_GetLength(item)  # on 3.11 this also gives a legacy string its data
        return read_characters(
            block, <char*>PyUnicode_DATA(item), PyUnicode_KIND(item), count, datum
        )
    if type(item) is float or isinstance(item, float) and block.type == FLOAT:
        return read_float(block, PyFloat_AS_DOUBLE(item), datum)
    if type(item) is bytes and block.type == BYTES:
        return NEEDS_OBJECT  # it is bulky
    if item is None or type(item) is bytes or type(item) is str:
        return UNMATCHABLE
    if is_numpy_integer(item):
        try:
            item = PyNumber_Index(item)
        except MemoryError:
            return NEEDS_OBJECT
    if is_exact_int(<PyObject*>item) or type(item) is bool:
        if read_signed(item, &datum.cell):
            return read_whole(block, datum.cell, True, datum)
        if block.type == UINT and read_unsigned(item, &datum.cell):
            return read_whole(block, datum.cell, False, datum)
    return NEEDS_OBJECT


cdef ReadResult read_any_row(Block* block, Segment segment, Py_ssize_t row, Datum* datum) noexcept:
    if is_null(segment, row):
        return UNMATCHABLE
    if segment.layout == OBJECTS:
        return read_object(block, segment, row, datum)
    if segment.values is None:
        return read_row(segment.layout, segment.format, block, segment, row, datum)
    row = index_at(segment, row)
    return read_any_row(block, segment.values, row, datum) if row >= 0 else NEEDS_OBJECT


cdef ReadResult copy_encoding(Block* block, Segment segment, Py_ssize_t row, Datum* datum) noexcept:
    cdef size_t length = 0
    cdef const char* text = text_at(ENCODINGS, segment.format, segment, row, &length)
    cdef char* room = scratch_for(block, length) if text != NULL else NULL
    if room == NULL:
        return NEEDS_OBJECT
    memcpy(room, text, length)
    is_valid = is_encoding(<Shape>block.shape, room, length)
    return keep_scratch(block, length, datum) if is_valid else NEEDS_OBJECT


cdef ReadResult encode_row(Block* block, Segment segment, Py_ssize_t row, Datum* datum) noexcept:
    """Encode a row. Making a nested one may run the collector, which cannot change its segment."""
    cdef Buffer out
    if segment.layout == ENCODINGS:
        return copy_encoding(block, segment, row, datum)
    if is_cut_off(segment, row) or scratch_for(block, 0) == NULL:
        return NEEDS_OBJECT
    open_buffer_in(&out, block.scratch + block.scratch_used, SCRATCH_BYTES - block.scratch_used)
    try:
        item = object_at(segment, row)
        if encode_fast(<Shape>block.shape, item, block.is_key, &out):
            return keep_scratch(block, out.used, datum)
    except Exception:
        return NEEDS_OBJECT
    return UNMATCHABLE if item is None else NEEDS_OBJECT
