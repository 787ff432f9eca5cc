"""Copying a table by copying its memory, which is many times quicker than inserting its keys."""

from cuckoo._table.table cimport Table


cdef int clone(Table target, Table source) except -1
