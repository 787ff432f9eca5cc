"""What the methods of every kind of table do alike."""

from cpython.object cimport PyObject

from cuckoo._table.table cimport Table


cdef object count_argument(str name, object value)
cdef int rehash(Table table, object hash_family) except -1
cdef int reserve(Table table, str name, object n) except -1
cdef Py_ssize_t step_count(object max_steps) except -1
cdef int refuse_move_to_front(str name) except -1
cdef int missing(object table, object key, PyObject** value) except -1
