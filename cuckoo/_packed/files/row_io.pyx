"""Moves rows between a table and its file, a block at a time. See docs/file-format.md."""

from cpython.bytearray cimport PyByteArray_AS_STRING, PyByteArray_GET_SIZE, PyByteArray_Resize
from cpython.bytes cimport PyBytes_AS_STRING
from cython cimport critical_section
from libc.stdint cimport uint32_t, uint64_t
from libc.string cimport memcpy

from cuckoo._base.signals cimport yield_to_threads
from cuckoo._base.threads cimport lock_of
from cuckoo._base.tuning cimport BLOCK_KEYS, FILE_BLOCK_BYTES, MAX_TEXT_BYTES
from cuckoo._base.utf8 cimport is_all_ascii, is_utf8
from cuckoo._entries.arena cimport (
    FILE_OFFSET_SHIFT, LENGTH_SHIFT, SHORT_BYTES, Arena, Datum, is_long, length_in_file, read_bytes,
    text_in, unpack_short
)
from cuckoo._entries.array cimport Entry
from cuckoo._entries.packed cimport SHAPE, STR, is_text
from cuckoo._packed.batch.loop cimport store_data
from cuckoo._packed.codec.decoder cimport is_encoding
from cuckoo._packed.codec.shape cimport Shape
from cuckoo._packed.storage.lists cimport contents_of
from cuckoo._packed.storage.packed_table cimport PackedTable, require_types
from cuckoo._packed.storage.types cimport KEY, VALUE, Role, cell_type_in
from cuckoo._table.annex cimport Snapshot
from cuckoo._table.kinds cimport kind_of
from cuckoo._table.snapshot cimport read_entry, require_unread
from cuckoo._views.snapshot_iterator cimport CuckooSnapshot, table_behind

from cuckoo._packed.files.header import Fault

cdef uint64_t MAX_OFFSET = (1ULL << 64 - FILE_OFFSET_SHIFT) - 1


cdef struct TextOut:
    uint64_t start  # where the current block starts in the file's text
    size_t used  # bytes written to that block


cdef struct TextIn:
    const char* next
    bint is_ascii  # the whole of the current block is ASCII


cdef inline uint64_t cell_for_file(
    PackedTable table, const Arena* arena, Role role, uint64_t cell, bytearray block, TextOut* out
) except? 1:
    """Return the cell as a file holds it. A long text is appended to the block."""
    if not (is_text(cell_type_in(table, role)) and is_long(cell)):
        return cell
    cdef Datum text = contents_of(table, role, text_in(arena, cell))
    cdef uint64_t offset = out.start + out.used
    if offset > MAX_OFFSET:
        raise OverflowError("a file holds at most 128 GiB of text")
    if out.used + text.length > <size_t>PyByteArray_GET_SIZE(block):
        PyByteArray_Resize(block, out.used + text.length + FILE_BLOCK_BYTES)
    if text.length:  # it is 0 only in a mapped file that has just been overwritten
        memcpy(PyByteArray_AS_STRING(block) + out.used, text.bytes, text.length)
    out.used += text.length
    return offset << FILE_OFFSET_SHIFT | text.length << LENGTH_SHIFT


def dump_rows(CuckooSnapshot snapshot not None, write):
    """Call write(rows, text) for each block of a packed table's snapshot, without advancing it."""
    cdef PackedTable table = <PackedTable?>table_behind(snapshot)
    with critical_section(lock_of(table)):
        dump_blocks(table, &snapshot.state, write)


cdef int dump_blocks(PackedTable table, Snapshot* snapshot, object write) except -1:
    cdef uint32_t position = snapshot.position, total = snapshot.remaining, left = total
    cdef TextOut out = TextOut(0, 0)
    cdef const Arena* arena
    cdef Entry entry
    cdef uint64_t* cells
    cdef size_t count
    while left:
        rows, text = bytearray(FILE_BLOCK_BYTES), bytearray()
        require_unread(table, snapshot, total)
        cells, count, arena = <uint64_t*>PyByteArray_AS_STRING(rows), 0, <Arena*>snapshot.arena
        while left and max(8 * count, out.used) < FILE_BLOCK_BYTES:
            position = read_entry(kind_of(table), snapshot, position, &entry) + 1
            cells[count] = cell_for_file(table, arena, KEY, entry.key, text, &out)
            count += 1
            if table.values_are:
                cells[count] = cell_for_file(table, arena, VALUE, entry.cell, text, &out)
                count += 1
            left -= 1
        PyByteArray_Resize(rows, 8 * count)
        PyByteArray_Resize(text, out.used)
        out = TextOut(out.start + out.used, 0)
        write(rows, text)
        yield_to_threads()
    return 0


cdef inline size_t text_bytes_of(int cell_type, uint64_t cell, uint64_t offset) except? 1:
    """Return a long text's length, or 0. It must start at `offset`, right after the one before."""
    if not (is_text(cell_type) and is_long(cell)):
        return 0
    if cell >> FILE_OFFSET_SHIFT != offset:
        raise Fault("a text is out of place")
    if not SHORT_BYTES < length_in_file(cell) <= MAX_TEXT_BYTES:
        raise Fault("a text has a length that none can have")
    return length_in_file(cell)


cdef int check_text(int cell_type, Shape shape, const Datum* datum) except -1:
    cdef char short_bytes[SHORT_BYTES]
    cdef Datum text = datum[0], again
    unpack_short(&text, short_bytes)
    read_bytes(text.bytes, text.length, &again)
    if again.cell != datum.cell:
        raise Fault("a short text has stray bits")
    if cell_type == STR and not is_utf8(text.bytes, text.length):
        raise Fault("a string is not UTF-8")
    if cell_type == SHAPE and not is_encoding(shape, text.bytes, text.length):
        raise Fault(f"some bytes are no {shape.spelling}")
    return 0


cdef inline int read_cell(
    int cell_type, Shape shape, uint64_t cell, TextIn* text, Datum* datum
) except -1:
    """Read a cell that text_bytes_of has accepted into the datum, and check its text."""
    if is_text(cell_type) and is_long(cell):
        read_bytes(text.next, length_in_file(cell), datum)
        text.next += length_in_file(cell)
        return 0 if text.is_ascii and cell_type != SHAPE else check_text(cell_type, shape, datum)
    datum.cell, datum.length = cell, 0
    return check_text(cell_type, shape, datum) if is_text(cell_type) else 0


cdef int read_block(
    PackedTable table, const uint64_t* cells, size_t rows, bytes block, bint stores
) except -1:
    cdef TextIn text = TextIn(block, is_all_ascii(block, len(block)))
    cdef Datum keys[BLOCK_KEYS]
    cdef Datum values[BLOCK_KEYS]
    cdef int keys_are = table.keys_are, values_are = table.values_are, count, i
    while rows:
        count = <int>min(rows, <size_t>BLOCK_KEYS)
        for i in range(count):
            read_cell(keys_are, table.key_shape, cells[0], &text, &keys[i])
            if values_are:
                read_cell(values_are, table.value_shape, cells[1], &text, &values[i])
            cells += 2 if values_are else 1
        if stores:
            store_data(table, keys, &values[0] if values_are else NULL, count)
        rows -= count
    return 0


@critical_section
def load_rows(
    PackedTable table not None, bytes rows not None, uint64_t text_start, read_text, bint stores
):
    """Check rows of the table's types, and store them if `stores`. Damage raises a Fault.

    Their text begins at `text_start`, and read_text(n) gives its next n bytes.
    """
    cdef const uint64_t* cells = <uint64_t*>PyBytes_AS_STRING(rows)
    cdef size_t left = <size_t>len(rows) >> table.entries.shift, count, length
    cdef const uint64_t* first
    cdef bytes text
    require_types(table)
    while left:
        first, count, length = cells, 0, 0
        while count < left and length < FILE_BLOCK_BYTES:
            length += text_bytes_of(table.keys_are, cells[0], text_start + length)
            if table.values_are:
                length += text_bytes_of(table.values_are, cells[1], text_start + length)
            cells += 2 if table.values_are else 1
            count += 1
        text = read_text(length)
        if <size_t>len(text) != length:
            raise Fault("a text lies outside it")
        read_block(table, first, count, text, stores)
        text_start += length
        left -= count
        yield_to_threads()
