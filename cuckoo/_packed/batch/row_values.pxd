"""Converts one row of a segment, of any layout, to a datum of the table's type."""

from cpython.object cimport PyObject
from libc.math cimport floor
from libc.stdint cimport int64_t, uint64_t
from libc.stdlib cimport malloc
from libc.string cimport memcpy

from cuckoo._base.interpreter cimport incref, items_of, length_of
from cuckoo._base.platform cimport likely, prefetch, unlikely
from cuckoo._base.raw_numbers cimport IntegerFormat, bits_of
from cuckoo._base.tuning cimport ITERATION_AHEAD, SCRATCH_BYTES
from cuckoo._columns.segment cimport (
    BITS, FLAGS, FLOATS, INTEGERS, NULLS, RUNS, WIDE, Layout, Segment, float_at, integer_at,
    is_cut_off, text_at
)
from cuckoo._entries.arena cimport SHORT_BYTES, Datum
from cuckoo._entries.packed cimport BYTES, FLOAT, INT, STR, UINT, is_integer, is_text
from cuckoo._packed.batch.blocks cimport Block
from cuckoo._packed.storage.cells cimport read_fast, read_text


cdef enum ReadResult:
    NEEDS_OBJECT  # the row needs user code, would raise, or is simply unusual
    READ
    UNMATCHABLE  # no key of the table's type equals the row, and a write would refuse it


cdef ReadResult read_characters(
    Block* block, const char* characters, int width, size_t count, Datum* datum
) noexcept nogil
cdef ReadResult read_other_object(Block* block, object item, Datum* datum) noexcept
cdef ReadResult read_any_row(Block* block, Segment segment, Py_ssize_t row, Datum* datum) noexcept
cdef ReadResult encode_row(Block* block, Segment segment, Py_ssize_t row, Datum* datum) noexcept


cdef inline char* scratch_for(Block* block, size_t most) noexcept nogil:
    """Return room for `most` bytes in the block's scratch, or NULL."""
    if unlikely(block.scratch == NULL):
        block.scratch = <char*>malloc(SCRATCH_BYTES)
    if unlikely(block.scratch == NULL or most > SCRATCH_BYTES - block.scratch_used):
        return NULL
    return block.scratch + block.scratch_used


cdef inline ReadResult keep_scratch(Block* block, size_t length, Datum* datum) noexcept nogil:
    read_text(block.scratch + block.scratch_used, length, datum)
    block.scratch_used += datum.length
    return READ


cdef inline ReadResult read_whole(
    Block* block, uint64_t number, bint is_signed, Datum* datum
) noexcept nogil:
    datum.cell, datum.length = number, 0
    if block.type == INT:
        return READ if is_signed or number >> 63 == 0 else UNMATCHABLE
    if block.type == UINT:
        return READ if not is_signed or number >> 63 == 0 else UNMATCHABLE
    datum.cell = bits_of(<double><int64_t>number if is_signed else <double>number)
    return READ if block.type == FLOAT else UNMATCHABLE


cdef inline ReadResult read_float(Block* block, double number, Datum* datum) noexcept nogil:
    datum.cell, datum.length = bits_of(number), 0
    if block.type == FLOAT:
        return READ
    if not is_integer(block.type) or block.is_written or floor(number) != number:
        return UNMATCHABLE
    if not -(2.0 ** 63) <= number < 2.0 ** 64:
        return UNMATCHABLE
    if number < 0:
        return read_whole(block, <int64_t>number, True, datum)
    return read_whole(block, <uint64_t>number, False, datum)


cdef inline ReadResult read_object(
    Block* block, Segment segment, Py_ssize_t row, Datum* datum
) noexcept:
    if is_cut_off(segment, row):
        return NEEDS_OBJECT
    cdef PyObject** items = items_of(<PyObject*>segment.items) + row
    cdef PyObject* item = items[0]
    if row + ITERATION_AHEAD < length_of(<PyObject*>segment.items):
        prefetch(<char*>items[ITERATION_AHEAD] + 8)
        if is_text(block.type):
            prefetch(<char*>items[ITERATION_AHEAD] + 64)
    if unlikely(not read_fast(block.type, <object>item, datum)):
        return read_other_object(block, <object>items[0], datum)
    if datum.length:
        incref(item)
        block.owners[block.owner_count] = item
        block.owner_count += 1
    return READ


cdef inline ReadResult read_stored_text(
    Layout layout, IntegerFormat format, Block* block, Segment segment, Py_ssize_t row, Datum* datum
) noexcept nogil:
    cdef size_t length = 0
    cdef const char* text = text_at(layout, format, segment, row, &length)
    if unlikely(text == NULL):
        return NEEDS_OBJECT
    if unlikely(block.type != <int>(STR if segment.is_str else BYTES)):
        return UNMATCHABLE
    if layout == WIDE:
        return read_characters(block, text, 4, length // 4, datum)
    if block.is_written and length > SHORT_BYTES:
        # Another thread could write to the column between hashing a text and storing it.
        if scratch_for(block, length) == NULL:
            return NEEDS_OBJECT
        memcpy(block.scratch + block.scratch_used, text, length)
        return keep_scratch(block, length, datum)
    return READ if likely(read_text(text, length, datum)) else NEEDS_OBJECT


cdef inline ReadResult read_row(
    Layout layout, IntegerFormat format, Block* block, Segment segment, Py_ssize_t row, Datum* datum
) noexcept nogil:
    """Convert a row that is not null, of any layout but objects, indices or runs."""
    if layout == INTEGERS or layout == FLAGS or layout == BITS:
        return read_whole(block, integer_at(layout, format, segment, row), format.is_signed, datum)
    if layout == FLOATS:
        return read_float(block, float_at(segment, row), datum)
    if layout == NULLS:
        return UNMATCHABLE
    if layout > RUNS:
        return NEEDS_OBJECT
    return read_stored_text(layout, format, block, segment, row, datum)
