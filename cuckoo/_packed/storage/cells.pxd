"""Converts Python objects to cells, and back.

A Datum borrows its bytes: from the object, or from the one that its conversion returns.
"""

from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_GET_SIZE
from cpython.float cimport PyFloat_AS_DOUBLE
from cpython.object cimport PyObject
from cpython.unicode cimport PyUnicode_DATA, PyUnicode_GET_LENGTH
from libc.stdint cimport int64_t, uint32_t, uint64_t

from cuckoo._base.interpreter cimport is_ascii, is_exact_int, is_exact_str
from cuckoo._base.platform cimport likely
from cuckoo._base.raw_numbers cimport bits_of, float_of
from cuckoo._base.tuning cimport BULKY_ENCODING_BYTES, BULKY_TEXT_BYTES
from cuckoo._entries.arena cimport Arena, Datum, read_bytes, text_in
from cuckoo._entries.array cimport Entry
from cuckoo._entries.packed cimport BYTES, FLOAT, INT, SHAPE, STR, UINT, is_text, number_in
from cuckoo._packed.codec.numbers cimport read_signed, read_unsigned
from cuckoo._packed.codec.shape cimport Shape
from cuckoo._packed.storage.packed_table cimport PackedTable
from cuckoo._packed.storage.types cimport KEY, VALUE, Role, cell_type_in


cdef object read_any_text(int cell_type, object obj, Datum* datum, size_t* length)
cdef bytes encoding_of(PackedTable table, Role role, Shape shape, object obj, str noun)
cdef object convert_for_write(PackedTable table, Role role, object obj, Datum* datum)
cdef object text_object(PackedTable table, Role role, uint64_t cell)
cdef object raw_text(PackedTable table, const Arena* arena, Role role, uint64_t cell)
cdef object decode_raw(PackedTable table, Role role, bytes encoding)
cdef object shaped_pair(PackedTable table, const Entry* entry)


cdef inline bint read_integer_as(int cell_type, object number, Datum* datum) noexcept:
    """Read an int into the datum. Return False if it is outside the type's range."""
    datum.length = 0
    if cell_type == INT:
        return read_signed(number, &datum.cell)
    return read_unsigned(number, &datum.cell)


cdef inline bint read_text(const char* bytes, size_t length, Datum* datum) noexcept nogil:
    """Read a text into the datum. Return False for a bulky one, which must take the slow way.

    That way checks for signals and for MAX_TEXT_BYTES, so that no loop has to count bytes itself.
    """
    read_bytes(bytes, length, datum)
    return length <= BULKY_TEXT_BYTES


cdef inline bint read_fast(int cell_type, object obj, Datum* datum) noexcept:
    """Read an object that needs no conversion into the datum. Return False for any other."""
    if cell_type == INT or cell_type == UINT:
        return likely(is_exact_int(<PyObject*>obj)) and read_integer_as(cell_type, obj, datum)
    if cell_type == STR:
        return likely(is_exact_str(<PyObject*>obj) and is_ascii(<PyObject*>obj)) and read_text(
            <char*>PyUnicode_DATA(obj), PyUnicode_GET_LENGTH(obj), datum
        )
    if cell_type == FLOAT and type(obj) is float:
        datum.cell, datum.length = bits_of(PyFloat_AS_DOUBLE(obj)), 0
        return True
    return cell_type == BYTES and type(obj) is bytes and read_text(
        PyBytes_AS_STRING(obj), PyBytes_GET_SIZE(obj), datum
    )


cdef inline object read_for_write(PackedTable table, Role role, object obj, Datum* datum):
    """Convert the object, which may run user code. Return any copy that the datum borrows from."""
    if read_fast(cell_type_in(table, role), obj, datum):
        return None
    return convert_for_write(table, role, obj, datum)


cdef inline bint is_bulky(PackedTable table, const Arena* arena, const Entry* entry) noexcept:
    """Whether a loop that makes objects of this entry should then check for signals."""
    cdef size_t length = text_in(arena, entry.key).length if is_text(table.keys_are) else 0
    length += text_in(arena, entry.cell).length if is_text(table.values_are) else 0
    return length > BULKY_ENCODING_BYTES


cdef inline uint64_t key_cell(PackedTable table, const Entry* entry, uint32_t position) noexcept:
    return entry.key if is_text(table.keys_are) else number_in(&table.entries, entry, position)


cdef inline object key_object(PackedTable table, const Entry* entry, uint32_t position):
    return cell_object(table, KEY, key_cell(table, entry, position))


cdef inline object value_object(PackedTable table, const Entry* entry):
    return cell_object(table, VALUE, entry.cell)


cdef inline object cell_object(PackedTable table, Role role, uint64_t cell):
    """Return the cell as an object. Only a SHAPE may run user code, after its bytes are read."""
    cdef int cell_type = cell_type_in(table, role)
    if cell_type == INT:
        return <int64_t>cell
    if is_text(cell_type):
        return text_object(table, role, cell)
    return <object>float_of(cell) if cell_type == FLOAT else <object>cell


cdef inline object raw_object(PackedTable table, const Arena* arena, Role role, uint64_t cell):
    """Do as cell_object with no user code, by leaving a shape as bytes for finished_object."""
    if is_text(cell_type_in(table, role)):
        return raw_text(table, arena, role, cell)
    return cell_object(table, role, cell)


cdef inline object finished_object(PackedTable table, Role role, object raw):
    return decode_raw(table, role, <bytes>raw) if cell_type_in(table, role) == SHAPE else raw
