"""Copying a table by copying its memory, which is many times quicker than inserting its keys."""

from cuckoo._table.table cimport Table


cdef bint is_clonable(Table target, Table source) noexcept
cdef int clone(Table target, Table source) except -1
