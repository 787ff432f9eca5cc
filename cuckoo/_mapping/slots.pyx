from cpython.object cimport Py_TPFLAGS_BASETYPE, PyTypeObject, inquiry, traverseproc
from cpython.type cimport PyType_Modified

from cuckoo._table.table cimport Table, empty_table, traverse_table


cdef int clear_table(Table table) noexcept:
    empty_table(table)
    return 0


cdef void patch_table_type(type cls, const char* public_name) noexcept:
    cdef PyTypeObject* slots = <PyTypeObject*>cls
    # Cython cannot see the references that the entries hold.
    slots.tp_traverse = <traverseproc>traverse_table
    slots.tp_clear = <inquiry>clear_table
    # Gives __module__, by which pickles name the class.
    slots.tp_name = public_name
    PyType_Modified(cls)


cdef void forbid_subclasses(type cls) noexcept:
    """For a base class whose instances are safe only as this package makes them."""
    (<PyTypeObject*>cls).tp_flags &= ~Py_TPFLAGS_BASETYPE
