from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize
from cython cimport critical_section
from libc.stdint cimport uint32_t, uint64_t
from libc.string cimport memcpy

from cuckoo._base.signals cimport check_signals
from cuckoo._base.tuning cimport SIGNAL_INTERVAL_BYTES
from cuckoo._entries.arena cimport SHORT_BYTES, Arena, Datum, length_of_short, text_in, unpack_short
from cuckoo._entries.array cimport Entry
from cuckoo._entries.packed cimport is_text
from cuckoo._packed.storage.lists cimport contents_of
from cuckoo._packed.storage.packed_table cimport require_types
from cuckoo._packed.storage.types cimport KEY, VALUE, Role, cell_type_in, type_in
from cuckoo._packed.storage.verifying cimport verify_file
from cuckoo._table.annex cimport Snapshot
from cuckoo._table.kinds cimport kind_of
from cuckoo._table.snapshot cimport read_entry, require_unread
from cuckoo._views.snapshot_iterator cimport CuckooSnapshot, snapshot_of


cdef struct Cursor:
    # One pass over a snapshot, which lets a signal's handler run without changing what is read.
    Snapshot* snapshot
    uint32_t total, rows  # how many the snapshot has, and how many of them are read
    uint32_t position
    const uint32_t* chosen  # the positions of those, or NULL for all
    size_t unchecked  # bytes since the last check for signals


cdef inline uint64_t take_cell(PackedTable table, Role role, Cursor* cursor) except? 1:
    cdef Entry plain
    cursor.unchecked += sizeof(Entry)
    if cursor.unchecked >= SIGNAL_INTERVAL_BYTES:
        cursor.unchecked = 0
        check_signals()
        require_unread(table, cursor.snapshot, cursor.total)
    if cursor.chosen != NULL:
        cursor.position = cursor.chosen[0]
        cursor.chosen += 1
    cursor.position = read_entry(kind_of(table), cursor.snapshot, cursor.position, &plain) + 1
    return plain.key if role == KEY else plain.cell


cdef inline Datum text_for(PackedTable table, Role role, Cursor* cursor, uint64_t cell) noexcept:
    return contents_of(table, role, text_in(<Arena*>cursor.snapshot.arena, cell))


cdef bytes numbers_of(PackedTable table, Role role, Cursor cursor):
    """Return the cells, or for texts where each starts and the last one stops."""
    cdef bint has_text = is_text(cell_type_in(table, role))
    cdef bytes numbers = PyBytes_FromStringAndSize(NULL, (<size_t>cursor.rows + has_text) * 8)
    cdef uint64_t* out = <uint64_t*>PyBytes_AS_STRING(numbers)
    cdef uint32_t row
    cdef uint64_t cell
    if has_text:
        out[0] = 0
    for row in range(cursor.rows):
        cell = take_cell(table, role, &cursor)
        if has_text:
            length = text_for(table, role, &cursor, cell).length
            out[row + 1] = out[row] + (length or length_of_short(cell))
        else:
            out[row] = cell
    return numbers


cdef bytes text_of(PackedTable table, Role role, Cursor cursor, bytes numbers):
    cdef const uint64_t* starts = <uint64_t*>PyBytes_AS_STRING(numbers)
    cdef bytes joined = PyBytes_FromStringAndSize(NULL, starts[cursor.rows])
    cdef char short_bytes[SHORT_BYTES]
    cdef uint32_t row
    cdef Datum text
    for row in range(cursor.rows):
        cell = take_cell(table, role, &cursor)
        text = text_for(table, role, &cursor, cell)
        unpack_short(&text, short_bytes)
        if text.length != starts[row + 1] - starts[row]:
            raise table.file.reader.damage("it changed while it was being read")
        memcpy(PyBytes_AS_STRING(joined) + starts[row], text.bytes, text.length)
        cursor.unchecked += text.length
    return joined


cdef tuple column_of(PackedTable table, Role role, Cursor cursor):
    require_unread(table, cursor.snapshot, cursor.total)
    numbers = numbers_of(table, role, cursor)
    text = text_of(table, role, cursor, numbers) if is_text(cell_type_in(table, role)) else None
    return type_in(table, role), numbers, text


cdef list export_rows(PackedTable table, Snapshot* snapshot, const uint32_t* chosen, uint32_t rows):
    """Do as export_columns for the chosen positions of a snapshot, or with NULL for all."""
    cdef Cursor cursor = Cursor(snapshot, snapshot.remaining, rows, snapshot.position, chosen, 0)
    columns = [column_of(table, KEY, cursor)]
    if table.values_are:
        columns.append(column_of(table, VALUE, cursor))
    return columns


@critical_section
cdef list export_columns(PackedTable table):
    """Return (type, numbers, text or None) for the keys, then any values, as of one instant."""
    require_types(table)
    verify_file(table)
    cdef CuckooSnapshot snapshot = snapshot_of(table)
    columns = export_rows(table, &snapshot.state, NULL, snapshot.state.remaining)
    verify_file(table)  # the file may have been overwritten meanwhile
    return columns
