from cuckoo._table.table cimport Table


cdef Table restored(type base, object version, tuple arguments)
cdef tuple reduction_of(Table table, object restore)
