"""A whole table read out: compared, copied into a dict, or spelled."""

from cuckoo._table.table cimport Table


cdef bint equals(Table table, object dict_or_table) except -1
cdef dict as_dict(Table table)
cdef str as_text(Table table)
