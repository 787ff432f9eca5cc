cimport cython
from cpython.object cimport PyObject

from cuckoo._columns.blocks cimport fill_block, free_block, leave_part, release_rows
from cuckoo._columns.parts cimport OBJECTS, object_at, part_of_objects
from cuckoo._core.tuning cimport BLOCK_KEYS, MAX_SHAPE_DEPTH, READ_AHEAD_ROWS
from cuckoo._packed.table cimport BYTES, is_text
from cuckoo._packed.types cimport KEY, VALUE
from cuckoo._shapes.shape cimport OPTIONAL, TUPLE
from cuckoo._table.interpreter cimport length_of
from cuckoo._table.table cimport Table, is_of_subclass

cdef object fields_of, open_source
from cuckoo._columns.sources import fields_of, open_source

END = object()
cdef Part NO_ROWS = part_of_objects(())
# Reading ahead in one of these runs no user code, and consumes nothing.
cdef tuple CONTAINERS = (range, set, frozenset, type({}.keys()), type({}.values()))


@cython.final
@cython.no_gc
cdef class Column:
    def __cinit__(self):
        self.part, self.length = NO_ROWS, -1

    def __dealloc__(self):
        free_block(&self.block)

    def __iter__(self):
        return self

    def __next__(self):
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


cdef Py_ssize_t length_if_known(object source) except -2:
    try:
        return len(source)
    except (OverflowError, TypeError):
        return -1


cdef Column read_ahead(object iterator, Py_ssize_t length):
    cdef Column column = Column.__new__(Column)
    column.ahead, column.length = iterator, length
    return column


cdef object width_of(Shape shape):
    if shape is not None and shape.form == OPTIONAL:
        shape = shape.parts[0]
    return None if shape is None else len(shape.parts) if shape.form == TUPLE else 0


cdef Column open_frame(list fields, Shape shape):
    if shape.form == OPTIONAL:
        shape = shape.parts[0]
    columns = [open_column(field, VALUE, part) for field, part in zip(fields, shape.parts)]
    return read_ahead(zip(*columns), (<Column>columns[0]).length)


cdef Column open_column(object source, Role role, Shape shape):
    """Raise a TypeError that says what to pass, if it is no column. See also sources.py."""
    if type(source) is Column:
        return source
    if isinstance(source, (str, bytes)):
        refuse_lone_text(type(source))
    if is_container(source, role):
        return read_ahead(iter(source), length_if_known(source))
    cdef Column column = Column.__new__(Column)
    if type(source) is list or type(source) is tuple or type(source) is Part:
        column.part = source if type(source) is Part else part_of_objects(source)
        column.length = column.part.length
        return column
    width = width_of(shape)
    fields = fields_of(source, width) if width else None
    if fields is not None:
        return open_frame(fields, shape)
    source, parts = open_source(source, role == VALUE, width)
    if parts is None:
        column.items = iter(source)
    else:
        column.parts = iter(parts)
    column.length = sum(map(len, parts)) if type(parts) is list else length_if_known(source)
    if isinstance(source, (bytearray, memoryview)):
        column.buffer_type = type(source)
    return column


cdef Column open_first_keys(PackedTable table, object source):
    """For a constructor. No iterator can have been given the table, unless it is a subclass's."""
    cdef Column column = open_column(source, KEY, table.key_shape)
    column.is_unseen = table.size == 0 and not is_of_subclass(table)
    return column


cdef int aim(
    Column column, PackedTable table, Role role, int cell_type, Shape shape, bint is_written
) except -1:
    """Say what its rows are for. Until then they can be taken only as objects."""
    if cell_type == BYTES and column.buffer_type is not None:
        refuse_lone_text(column.buffer_type)
    column.table, column.block.type, column.block.is_written = table, cell_type, is_written
    column.shape, column.block.shape, column.block.is_key = shape, <PyObject*>shape, role == KEY
    column.block.hashed_for = &table.texts if role == KEY and is_text(cell_type) else NULL
    return 0


cdef void take_up(Column column, Part part) noexcept:
    leave_part(&column.block)
    _dropped_last = column.part
    column.part, column.at = part, 0


cdef bint is_used_up(Column column) noexcept:
    """Whether the part in hand is. User code may have changed the length of a list."""
    if column.part.layout == OBJECTS:
        column.part.length = length_of(<PyObject*>column.part.items)
    return column.at >= column.part.length


cdef int fill_ahead(Column column) except -1:
    """Read into the part in hand, an empty list. No user code and no other thread can run."""
    cdef list rows = column.part.items
    for row in column.ahead:
        rows.append(row)
        if len(rows) == READ_AHEAD_ROWS:
            return 0
    column.ahead = None
    return 0


cdef bint is_frozen(object item, int depth) noexcept:
    if type(item) is not tuple:
        return type(item) is str or type(item) is int or type(item) is bytes
    for part in <tuple>item:
        if type(part) is not str and not (depth and is_frozen(part, depth - 1)):
            return False
    return True


cdef int gather(Column column) except -1:
    """Read a block of `items` into the part in hand, but none after one that could still change."""
    cdef list rows = column.part.items
    try:
        # Not a for loop, whose call of __iter__ could send the iterator back to its start.
        while (row := next(column.items, END)) is not END:
            rows.append(row)
            if len(rows) == BLOCK_KEYS or not is_frozen(row, MAX_SHAPE_DEPTH):
                return 0
    except Exception as error:
        column.error = error
    column.items = None
    return 0


cdef int keep_in_step(Column keys, Column values) except -1:
    """Read both ahead at one instant, since they may be the keys and the values of one dict."""
    if keys.ahead is None or values.ahead is None or not (is_used_up(keys) and is_used_up(values)):
        return 0
    take_up(keys, part_of_objects([]))
    take_up(values, part_of_objects([]))
    fill_ahead(keys)
    fill_ahead(values)
    return 0


cdef int has_rows(Column column) except -1:
    """Whether the part in hand has, after moving on to the next one if need be."""
    while is_used_up(column):
        if column.ahead is not None:
            take_up(column, part_of_objects([]))
            fill_ahead(column)
        elif column.is_unseen and column.items is not None:
            take_up(column, part_of_objects([]))
            gather(column)
        elif column.error is not None:
            error, column.error = column.error, None
            raise error
        elif column.parts is not None:
            part = next(column.parts, None)
            if part is None:
                column.parts = None
            elif type(part) is Part:
                take_up(column, part)
            else:
                take_up(column, part_of_objects(part if type(part) is list else list(part)))
        else:
            return False
    return True


cdef int peek_block(Column column, int most) except -1:
    """Convert the next rows into the block, and return how many. It does not move on."""
    release_rows(&column.block)
    if not has_rows(column):
        return 0
    most = <int>min(column.part.length - column.at, <Py_ssize_t>most)
    return fill_block(&column.block, column.part, column.at, most)


cdef object peek_object(Column column):
    """Return the next row, or END. It does not move on."""
    if not has_rows(column):
        row = END if column.items is None else next(column.items, END)
        if row is END:
            return END
        take_up(column, part_of_objects((row,)))
    return object_at(column.part, column.at)


cdef object next_object(Column column):
    """Take the next row, or END."""
    if not has_rows(column):
        return END if column.items is None else next(column.items, END)
    column.at += 1
    return object_at(column.part, column.at - 1)
