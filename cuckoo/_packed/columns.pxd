"""Reads any iterable as a column: in blocks, with no objects made, wherever that cannot show.

An item that needs user code, raises, or is simply unusual ends a block. It is then taken as the
object that the plain loop would have met.
"""

cimport cython
from cpython.object cimport PyObject

from cuckoo._core.integers cimport IntegerFormat
from cuckoo._core.tuning cimport BLOCK_KEYS
from cuckoo._packed.texts cimport Datum


cdef enum Form:
    # Of the part in hand
    NO_PART
    OBJECT_LIST
    INTEGER_BUFFER
    FLOAT_BUFFER
    TEXT_BUFFER


@cython.final
cdef class Column:
    cdef int type  # that the table has for it
    cdef bint is_written
    cdef Py_ssize_t length  # -1 if it is not known
    cdef object items  # an iterator, if it is read one item at a time
    cdef object parts  # otherwise
    cdef object part
    cdef Form form
    cdef Py_ssize_t at, stop  # within the part
    cdef Py_buffer numbers, text, validity  # see parts.py
    cdef IntegerFormat format
    cdef bint is_str, has_nulls
    cdef Py_ssize_t first_bit
    # The block in hand, and the objects that it borrows from
    cdef Datum block[BLOCK_KEYS]
    cdef PyObject* owners[BLOCK_KEYS]
    cdef int owned


cdef object END

cdef int refuse_lone_text(object source, int cell_type) except -1
cdef Column open_column(object source, int cell_type, bint is_written, bint one_at_a_time)
cdef int peek_block(Column column, int most) except -1
cdef object next_object(Column column)


cdef inline void skip(Column column, int count) noexcept:
    """So many items of the block have been dealt with."""
    column.at += count
