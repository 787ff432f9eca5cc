cimport cython
from cpython.bytearray cimport PyByteArray_AS_STRING, PyByteArray_GET_SIZE, PyByteArray_Resize
from cpython.pyport cimport PY_SSIZE_T_MAX
from cython cimport critical_section

from cuckoo._base.signals cimport check_signals, yield_to_threads
from cuckoo._base.threads cimport lock_of, read_shared
from cuckoo._base.tuning cimport BLOCK_KEYS, SIGNAL_INTERVAL, SIGNAL_INTERVAL_BYTES
from cuckoo._packed.batch.column cimport (
    END, finish_query, has_rows, keep_in_step, next_object, open_column, peek_block, prepare_column,
    skip
)
from cuckoo._packed.storage.packed_table cimport duplicate_of, release_file
from cuckoo._packed.storage.types cimport KEY, VALUE
from cuckoo._table.prefetch cimport free_memo
from cuckoo._table.table cimport refuse_closed, require_open

from cuckoo._columns.sources import is_query


cdef enum:
    MAX_PRESIZED = 1 << 28  # the most answers to allocate on the strength of a column's __len__


@cython.no_gc
cdef class Batch:
    def __dealloc__(self):
        free_memo(&self.memo)
        if self.searched is not self.table and self.searched is not None:
            release_file(self.searched)

    cdef Py_ssize_t do_stretch(self, Segment segment, Py_ssize_t start) except -1:
        """Do many rows at once, if there is a better way than block by block. Return how many."""
        return 0

    cdef int do_block(self, PackedTable table, Rows* rows) except -1:
        """Do the rows, or stop early. Set rows.done to the number done."""
        return 0

    cdef int do_row(self, object key, object value) except -1:
        raise NotImplementedError


cdef int begin(Batch batch, PackedTable table, object keys, bint is_written) except -1:
    with critical_section(lock_of(table)):
        require_open(table)
        batch.keys = open_column(keys, KEY, table.key_shape)
        batch.by_rows |= not table.keys_are
        batch.table = batch.searched = table
        prepare_column(batch.keys, table, KEY, table.keys_are, table.key_shape, is_written)
        if batch.by_rows or not table.entries.in_file:
            return 0
    batch.searched = duplicate_of(table)
    return 0


cdef int add_values(Batch batch, object values, int cell_type, Shape shape) except -1:
    """Give the batch its column of values. The table must be locked."""
    if batch.keys.segments is not None and is_query(values):
        finish_query(batch.keys)
    batch.values = open_column(values, VALUE, shape)
    prepare_column(batch.values, batch.table, VALUE, cell_type, shape, True)
    cdef Py_ssize_t first = batch.keys.length, second = batch.values.length
    if min(first, second) >= 0 and first != second:
        raise ValueError(f"the columns differ in length: {first} and {second}")
    return 0


cdef int expect_answers(Batch batch, Py_ssize_t answer_bytes) except -1:
    batch.answers, batch.answer_bytes = bytearray(), answer_bytes
    next_answers(batch, min(batch.keys.length, <Py_ssize_t>MAX_PRESIZED))
    return 0


cdef char* next_answers(Batch batch, Py_ssize_t count) except NULL:
    """Return room for the answers of `count` more rows."""
    cdef Py_ssize_t width = batch.answer_bytes
    if count > PY_SSIZE_T_MAX // (2 * width) - batch.done:
        raise MemoryError
    if (batch.done + count) * width > PyByteArray_GET_SIZE(batch.answers):
        PyByteArray_Resize(batch.answers, max(batch.done + count, 2 * batch.done) * width)
    return PyByteArray_AS_STRING(batch.answers) + batch.done * width


cdef int peek_rows(Batch batch, int most, Rows* rows) except -1:
    cdef Column keys = batch.keys, values = batch.values
    rows.count = 0 if batch.by_rows else peek_block(keys, most)
    rows.keys, rows.words = keys.block.data, keys.block.words
    rows.memo, rows.answers = &batch.memo, NULL
    rows.checks_keys, rows.checks_values, rows.done = keys.block.is_unchecked, False, 0
    if rows.count and values is not None:
        rows.count = peek_block(values, rows.count)
        rows.values, rows.has_one_value = values.block.data, False
        rows.checks_values = values.block.is_unchecked
    return 0


cdef int require_still_open(Batch batch, PackedTable searched) except -1:
    """Raise if the table was closed. Ask its duplicate, as other threads want the table's lock."""
    if searched.entries.in_file and read_shared(&searched.file.closings):
        refuse_closed(batch.table)
    return 0


cdef int take_block(Batch batch, Rows* rows) except -1:
    cdef PackedTable table = batch.searched
    with critical_section(lock_of(table)):
        require_still_open(batch, table)
        try:
            batch.do_block(table, rows)
        finally:
            batch.done += rows.done
    skip(batch.keys, rows.done)
    if batch.values is not None:
        skip(batch.values, rows.done)
    return 0


cdef bint take_stretch(Batch batch) except -1:
    if batch.by_rows or not has_rows(batch.keys):
        return False
    cdef Py_ssize_t count = batch.do_stretch(batch.keys.segment, batch.keys.at)
    batch.done += count
    skip(batch.keys, count)
    return count > 0


cdef int take_row(Batch batch) except -1:
    key = next_object(batch.keys)
    value = None if batch.values is None else next_object(batch.values)
    if batch.values is not None and (key is END) != (value is END):
        raise ValueError(f"the columns differ in length: one ended after {batch.done} items")
    if key is END:
        batch.is_over = True
    else:
        with critical_section(batch.table):
            batch.do_row(key, value)
        batch.done += 1
    return 0


cdef int take_some(Batch batch, int most) except -1:
    """Do a stretch, a block or a row. Return how many rows the next block should have."""
    cdef Rows rows
    if batch.values is not None:
        keep_in_step(batch.keys, batch.values)
    elif most == BLOCK_KEYS and take_stretch(batch):
        return most
    peek_rows(batch, most, &rows)
    if rows.count:
        take_block(batch, &rows)
    if (rows.count == 0 or rows.done < rows.count) and not batch.is_over:
        take_row(batch)
    # Rows converted beyond one that stops a block are wasted, so shrink the next block.
    return min(2 * rows.done + 1, <int>BLOCK_KEYS)


cdef inline size_t take_scratch_used(Column column) noexcept:
    cdef size_t used = 0
    if column is not None:
        used, column.block.scratch_used = column.block.scratch_used, 0
    return used


cdef int take_all(Batch batch) except -1:
    cdef Py_ssize_t checked = 0, encoded = 0
    cdef int most = BLOCK_KEYS
    while not batch.is_over:
        most = take_some(batch, most)
        encoded += take_scratch_used(batch.keys) + take_scratch_used(batch.values)
        if batch.done - checked >= SIGNAL_INTERVAL or encoded >= SIGNAL_INTERVAL_BYTES:
            checked, encoded = batch.done, 0
            if batch.keys.is_copied:
                check_signals()
            else:
                yield_to_threads()
    return 0


cdef void name_row(object error, Py_ssize_t row) noexcept:
    try:
        error.add_note(f"at row {row}, counting from 0")
    except Exception:
        pass  # the error matters more than its note


def row_named_by(error):
    """Return the row at which a batch raised this error."""
    return int(error.__notes__[-1].removeprefix("at row ").partition(",")[0])


cdef int run(Batch batch) except -1:
    try:
        take_all(batch)
    except Exception as error:
        name_row(error, batch.done)
        raise
    if batch.answers is not None:
        PyByteArray_Resize(batch.answers, batch.done * batch.answer_bytes)
    return 0
