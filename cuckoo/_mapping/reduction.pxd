"""Writes the pickle format that cuckoo._pickling describes."""

from cuckoo._table.table cimport Table


cdef tuple reduction_of(Table table, object family, bint is_subclass)
