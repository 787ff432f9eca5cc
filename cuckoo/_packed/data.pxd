"""From Python objects to cells, and back.

A Datum borrows its bytes: from the object, or from the one that its conversion returns.
"""

from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_GET_SIZE
from cpython.float cimport PyFloat_AS_DOUBLE
from cpython.long cimport PyLong_AsLongLongAndOverflow
from cpython.object cimport PyObject
from cpython.unicode cimport PyUnicode_DATA, PyUnicode_GET_LENGTH
from libc.stdint cimport int64_t, uint32_t, uint64_t
from libc.string cimport memcpy

from cuckoo._core.platform cimport likely
from cuckoo._core.tuning cimport MAX_TEXT_BYTES
from cuckoo._packed.table cimport BYTES, FLOAT, INT, STR, PackedTable, number_in
from cuckoo._packed.texts cimport Datum, read_bytes
from cuckoo._table.entries cimport Entry
from cuckoo._table.interpreter cimport is_exact_int, is_exact_str, own_hash


cdef extern from "Python.h":
    bint is_ascii "PyUnicode_IS_COMPACT_ASCII" (PyObject* text) noexcept


cdef enum Role:
    KEY, VALUE


cdef object python_type(int type)
cdef int choose_types(PackedTable table, object key_type, object value_type) except -1
cdef str spell_types(PackedTable table)
cdef bint is_numpy_bool(object obj) noexcept
cdef bytes as_bytes(int cell_type, object obj)
cdef object convert_for_write(PackedTable table, Role role, object obj, Datum* datum)
cdef object text_object(PackedTable table, int type, uint64_t cell)


cdef inline uint64_t bits_of(double number) noexcept:
    cdef uint64_t bits
    memcpy(&bits, &number, sizeof(bits))
    return bits


cdef inline double float_of(uint64_t bits) noexcept:
    cdef double number
    memcpy(&number, &bits, sizeof(bits))
    return number


cdef inline bint read_int(object number, Datum* datum) noexcept:
    """Read an int into the datum. Return False if it does not fit 64 bits."""
    cdef int overflow = 0
    cdef int64_t value = own_hash(<PyObject*>number)
    if value == -1:
        value = PyLong_AsLongLongAndOverflow(number, &overflow)
    datum.cell, datum.length = value, 0
    return not overflow


cdef inline bint read_text(const char* bytes, size_t length, Datum* datum) noexcept:
    """Read a text into the datum. Return False if it is too long for a table."""
    read_bytes(bytes, length, datum)
    return length <= MAX_TEXT_BYTES


cdef inline bint read_plainly(int cell_type, object obj, Datum* datum) noexcept:
    """The usual inputs, which need no conversion. False for all others."""
    if cell_type == INT:
        return likely(is_exact_int(<PyObject*>obj)) and read_int(obj, datum)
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
    """Returns what the datum borrows from. May run user code."""
    if read_plainly(table.keys_are if role == KEY else table.values_are, obj, datum):
        return obj
    return convert_for_write(table, role, obj, datum)


cdef inline uint64_t key_cell(PackedTable table, const Entry* entry, uint32_t position) noexcept:
    return number_in(&table.entries, entry, position) if table.keys_are == INT else entry.key


cdef inline object key_object(PackedTable table, const Entry* entry, uint32_t position):
    return cell_object(table, table.keys_are, key_cell(table, entry, position))


cdef inline object value_object(PackedTable table, const Entry* entry):
    return cell_object(table, table.values_are, entry.cell)


cdef inline object cell_object(PackedTable table, int cell_type, uint64_t cell):
    """Runs no user code."""
    if cell_type == INT:
        return <int64_t>cell
    if cell_type == FLOAT:
        return float_of(cell)
    return text_object(table, cell_type, cell)
