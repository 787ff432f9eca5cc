"""CuckooDict's hottest operations: those on one key.

The interpreter calls them directly, so they report an error by their result: NULL or -1.
"""

from cpython.object cimport PyObject

from cuckoo._table.table cimport Table


cdef PyObject* subscript(Table table, object key) except NULL
cdef int contains(Table table, object key) except -1
cdef int assign(Table table, object key, PyObject* value) except -1
cdef PyObject* get(Table table, PyObject** arguments, Py_ssize_t count) except NULL
cdef PyObject* setdefault(Table table, PyObject** arguments, Py_ssize_t count) except NULL
cdef PyObject* pop(Table table, PyObject** arguments, Py_ssize_t count) except NULL
cdef object contains_as_method(Table table, object key)
