cimport cython
from cpython.object cimport PyObject
from cython cimport critical_section
from libc.stdint cimport uint64_t

from cuckoo._base.interpreter cimport decref, length_of, type_of
from cuckoo._base.signals cimport check_signals
from cuckoo._base.tuning cimport BLOCK_KEYS, MAX_SHAPE_DEPTH, READ_AHEAD_ROWS
from cuckoo._columns.segment cimport OBJECTS, is_cut_off, object_at, segment_of_objects
from cuckoo._entries.packed cimport BYTES, is_text
from cuckoo._packed.batch.blocks cimport fill_block, free_block, leave_segment, release_rows
from cuckoo._packed.batch.nested cimport conformed
from cuckoo._packed.codec.shape cimport OPTIONAL
from cuckoo._packed.storage.types cimport KEY, VALUE
from cuckoo._table.table cimport Table, is_of_subclass, require_open

from cuckoo._columns.fields import width_of, without_optional
from cuckoo._columns.sources import fields_of, in_memory, open_source, rows_in


cdef extern from "Python.h":
    # The first returns an owned reference, and the second takes one over.
    PyObject* PyIter_Next(object iterator) except? NULL
    int PyList_SetItem(list rows, Py_ssize_t at, PyObject* row) except -1


END = object()
cdef Segment NO_ROWS = segment_of_objects(())
cdef tuple DICT_VIEWS = (type({}.keys()), type({}.values()))
# Reading ahead in one of these runs no user code, and consumes nothing.
cdef tuple CONTAINERS = (range, set, frozenset, *DICT_VIEWS)


@cython.final
@cython.no_gc
cdef class Column:
    def __cinit__(self):
        self.segment, self.length = NO_ROWS, -1

    def __dealloc__(self):
        free_block(&self.block)

    def __iter__(self):
        return self

    def __next__(self):
        if self.shape is not None and self.shape.form >= OPTIONAL:  # so a row may be of any size
            check_signals()
        row = next_object(self)
        if row is END:
            raise StopIteration
        return row


cdef int refuse_lone_text(object cls) except -1:
    raise TypeError(f"expected a column, not one {cls.__name__}: put it in a list")


cdef bint is_container(object source, Role role) noexcept:
    for cls in CONTAINERS:
        if type(source) is cls:
            return True
    is_table = isinstance(source, Table) and not is_of_subclass(<Table>source)
    return role == KEY and (type(source) is dict or is_table)


cdef Py_ssize_t length_of_container(object source) except -2:
    try:
        return len(source)
    except OverflowError:  # of a range
        return -1


cdef Column read_ahead(object iterator, object container, Py_ssize_t length):
    """Return a Column that reads the iterator ahead. The iterator must run no user code."""
    cdef Column column = Column.__new__(Column)
    column.ahead, column.container, column.length = iterator, container, length
    return column


cdef int note_referent(PyObject* referent, void* found) except -1:
    (<PyObject**>found)[0] = referent
    return 0


cdef object viewed_by(object source):
    """Return the dict behind a view, which has no attribute for it, or any other source itself."""
    cdef PyObject* found = <PyObject*>source
    if isinstance(source, DICT_VIEWS):
        type_of(found).tp_traverse(found, note_referent, &found)
    return <object>found


cdef Column open_frame(list fields, Shape shape):
    columns = [open_column(field, VALUE, child) for field, child in zip(fields, shape.children)]
    return read_ahead(zip(*columns), columns, (<Column>columns[0]).length)


cdef Column open_column(object source, Role role, Shape shape):
    """Wrap the source as sources.py decides. If it is no column, a TypeError says what to pass."""
    if type(source) is Column:
        return source
    if isinstance(source, (str, bytes)):
        refuse_lone_text(type(source))
    if is_container(source, role):
        return read_ahead(iter(source), viewed_by(source), length_of_container(source))
    cdef Column column = Column.__new__(Column)
    if type(source) is list or type(source) is tuple or type(source) is Segment:
        column.segment = source if type(source) is Segment else segment_of_objects(source)
        column.length = column.segment.length
        return column
    column.shape, shape = shape, without_optional(shape)
    if shape is not None and shape.children:
        source = in_memory(source, shape)
    fields = fields_of(source, shape) if shape is not None and width_of(shape) else None
    if fields is not None:
        return open_frame(fields, shape)
    source, segments = open_source(source, role == VALUE, shape)
    if type(segments) is list:
        column.length = sum(map(len, segments))
    else:  # ask nothing of a source whose stream is open, since that can end the stream
        column.length = segments.length if hasattr(segments, "length") else rows_in(source)
    if segments is None:
        column.items = iter(source)
    else:
        column.segments = iter(segments)
    if isinstance(source, (bytearray, memoryview)):
        column.buffer_type = type(source)
    return column


@critical_section
cdef Column open_first_keys(PackedTable table, object source):
    """Open a constructor's keys, reading ahead: only a subclass can give an iterator the table."""
    cdef Column column = open_column(source, KEY, table.key_shape)
    if column.items is not None and table.size == 0 and not is_of_subclass(table):
        column.ahead, column.items = column.items, None
    return column


cdef int prepare_column(
    Column column, PackedTable table, Role role, int cell_type, Shape shape, bint is_written
) except -1:
    """Set the type and use of the column's rows. Until then they can be taken only as objects."""
    if cell_type == BYTES and column.buffer_type is not None:
        refuse_lone_text(column.buffer_type)
    column.block.type, column.block.is_written = cell_type, is_written
    column.shape, column.block.shape, column.block.is_key = shape, <PyObject*>shape, role == KEY
    column.block.is_hashed = role == KEY and is_text(cell_type)
    column.block.secret.powers = table.arena.powers
    return 0


cdef void set_segment(Column column, Segment segment) noexcept:
    leave_segment(&column.block)
    _dropped_last = column.segment
    column.segment, column.at = segment, 0


cdef bint is_used_up(Column column) noexcept:
    """Whether the current segment has no rows left. User code may have resized a list."""
    if column.segment.layout == OBJECTS:
        column.segment.length = length_of(<PyObject*>column.segment.items)
    return column.at >= column.segment.length


cdef bint is_frozen(object item, int depth) noexcept:
    if type(item) is not tuple:
        return type(item) is str or type(item) is int or type(item) is bytes
    for each in <tuple>item:
        if type(each) is not str and not (depth and is_frozen(each, depth - 1)):
            return False
    return True


cdef int fill_ahead(Column column) except -1:
    """Read `ahead` into the current segment, an empty list.

    From user code, take at most a block, and stop after a mutable row. Drop no reference to a row,
    since that could let another thread change a container between its keys and its values.
    """
    cdef bint is_user_code = column.container is None
    cdef Py_ssize_t most = BLOCK_KEYS if is_user_code else READ_AHEAD_ROWS
    cdef list rows = column.segment.items
    cdef PyObject* row
    ahead = column.ahead
    try:
        while (row := PyIter_Next(ahead)) != NULL:
            append_owned(rows, row)
            if len(rows) == most or is_user_code and not is_frozen(<object>row, MAX_SHAPE_DEPTH):
                return 0
    except Exception as error:
        column.error = error
    column.ahead = None
    return 0


cdef inline int append_owned(list rows, PyObject* row) except -1:
    try:
        rows.append(None)
    except MemoryError:
        decref(row)
        raise
    return PyList_SetItem(rows, len(rows) - 1, row)


cdef inline uint64_t edits_of(object container) noexcept:
    return (<Table>container).entries.edits if isinstance(container, Table) else 0


cdef int keep_in_step(Column keys, Column values) except -1:
    """Read both ahead at one instant, since they may be the keys and the values of one dict."""
    cdef uint64_t edits
    if keys.ahead is None or values.ahead is None or not (is_used_up(keys) and is_used_up(values)):
        return 0
    set_segment(keys, segment_of_objects([]))
    set_segment(values, segment_of_objects([]))
    container = keys.container
    with critical_section(container, values.container):
        edits = edits_of(container)
        fill_ahead(keys)
        fill_ahead(values)
        if edits_of(container) != edits:  # a step of a table's loop may let another thread in
            require_open(<Table>container)
            raise RuntimeError("dictionary keys changed during iteration")
    return 0


cdef int take_objects(Column column, object rows) except -1:
    """Make a library's objects the next rows. Nested ones are converted a few at a time."""
    if column.shape is None or column.shape.form < OPTIONAL:
        set_segment(column, segment_of_objects(rows if type(rows) is list else list(rows)))
    else:
        column.unconverted, column.keys_by_shape = iter(rows), column.keys_by_shape or {}
    return 0


cdef list convert_some(Column column):
    """Return the next of the unconverted rows. An error is held back until its row."""
    cdef Py_ssize_t items = 0
    done = []
    try:
        for given in column.unconverted:
            done.append(row := conformed(given, column.shape, False, column.keys_by_shape))
            if row is not given:
                check_signals()
            items += len(row) if type(row) is tuple or type(row) is dict else 1
            if items >= READ_AHEAD_ROWS:
                return done
    except TypeError as error:
        column.error = error
    column.unconverted = None
    return done


cdef int finish_query(Column column) except -1:
    """Fetch the rest of a stream now, since another query on its connection would end it."""
    if hasattr(column.segments, "length") and column.length < 0:
        column.segments = iter([segment for segment in column.segments])
    return 0


cdef int has_rows(Column column) except -1:
    """Whether the current segment has rows left, after moving on to the next one if need be."""
    while is_used_up(column):
        if column.ahead is not None:
            set_segment(column, segment_of_objects([]))
            fill_ahead(column)
        elif column.unconverted is not None:
            set_segment(column, segment_of_objects(convert_some(column)))
        elif column.error is not None:
            error, column.error = column.error, None
            raise error
        elif column.segments is not None:
            segment = next(column.segments, None)
            if segment is None:
                column.segments = None
            elif type(segment) is Segment:
                set_segment(column, segment)
            else:
                take_objects(column, segment)
        else:
            return False
    return True


cdef int peek_block(Column column, int most) except -1:
    """Convert the next rows into the block, without consuming them. Return how many."""
    release_rows(&column.block)
    if not has_rows(column):
        return 0
    most = <int>min(column.segment.length - column.at, <Py_ssize_t>most)
    with critical_section(guard_of(column.segment)):
        return fill_block(&column.block, column.segment, column.at, most)


cdef object guard_of(Segment segment):
    """Return what to lock to read the segment: its list, if any, which a thread could change."""
    return segment.items if type(segment.items) is list else segment


cdef object row_of(Segment segment, Py_ssize_t row):
    with critical_section(guard_of(segment)):
        return END if is_cut_off(segment, row) else object_at(segment, row)


cdef object peek_object(Column column):
    """Return the next row without consuming it, or END."""
    if not has_rows(column):
        row = END if column.items is None else next(column.items, END)
        if row is END:
            return END
        set_segment(column, segment_of_objects((row,)))
    return row_of(column.segment, column.at)


cdef object next_object(Column column):
    """Consume and return the next row, or END."""
    if not has_rows(column):
        return END if column.items is None else next(column.items, END)
    column.at += 1
    return row_of(column.segment, column.at - 1)
