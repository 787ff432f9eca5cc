"""What pickling and copying do alike for every kind of table."""

from cuckoo._table.table cimport Table


cdef dict pickle_options(Table table, bint is_subclass)
cdef object copy_by_reduction(object table)
cdef object copy_from(object table, object reduction, object memo)
