"""Fills CuckooDict's type slots, by which the interpreter makes, uses and frees a table."""

from cuckoo._table.table cimport Table


cdef int install_dict_slots(type cls, const char* name, void* construct, void* update) except -1
cdef int adopt_subclass(object cls) except -1
cdef Table new_table()
