"""Operations on many keys, with the results and errors of doing them one at a time."""

from cpython.object cimport PyObject

from cuckoo._base.interpreter cimport length_of
from cuckoo._table.table cimport Table


cdef list look_up_all(Table table, object keys, PyObject* if_present, object if_absent)
cdef list get_by_method(object table, object keys, object default)
cdef list contains_by_method(object table, object keys)

cdef object as_pair(object item, Py_ssize_t number)
cdef int store_keys(Table table, object keys, object value) except -1
cdef int store_pairs(Table table, object pairs) except -1
cdef int store_mapping(Table table, object mapping) except -1
cdef int store_hashed(Table table, object source, PyObject* value) except -1
cdef int copy_into(Table empty, Table source) except -1


cdef inline bint is_pair(object item) noexcept:
    return type(item) is tuple and length_of(<PyObject*>item) == 2
