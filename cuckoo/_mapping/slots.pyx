from cpython.object cimport Py_TPFLAGS_BASETYPE, PyObject, destructor
from cpython.type cimport PyType_Modified

from cuckoo._table.interpreter cimport in_trashcan
from cuckoo._table.table cimport Table, empty_table, traverse_table


cdef extern from "Python.h":
    ctypedef struct PyMappingMethods:
        void* mp_subscript

    ctypedef struct PySequenceMethods:
        void* sq_item
        void* sq_ass_item

    ctypedef struct TypeSlots "PyTypeObject":
        const char* tp_name
        unsigned long tp_flags
        destructor tp_dealloc
        void* tp_traverse
        void* tp_clear
        void* tp_vectorcall
        PyMappingMethods* tp_as_mapping
        PySequenceMethods* tp_as_sequence

cdef destructor cython_dealloc


cdef void dealloc_table(PyObject* table) noexcept:
    in_trashcan(table, dealloc_table, cython_dealloc)


cdef int clear_table(Table table) noexcept:
    empty_table(table)
    return 0


cdef void patch_table_type(type cls, const char* name, void* subscript, void* construct) noexcept:
    global cython_dealloc
    cdef TypeSlots* slots = <TypeSlots*>cls
    # Cython cannot see the references that the entries hold, so it provides for none of these.
    slots.tp_traverse = <void*>traverse_table
    slots.tp_clear = <void*>clear_table
    cython_dealloc, slots.tp_dealloc = slots.tp_dealloc, dealloc_table
    # With these filled, C code such as NumPy's takes a mapping for a sequence.
    slots.tp_as_sequence.sq_item = slots.tp_as_sequence.sq_ass_item = NULL
    slots.tp_as_mapping.mp_subscript = subscript
    slots.tp_vectorcall = construct
    slots.tp_name = name  # gives __module__, by which pickles name the class
    PyType_Modified(cls)


cdef void forbid_subclasses(type cls) noexcept:
    """For a base class whose instances are safe only as this package makes them."""
    (<TypeSlots*>cls).tp_flags &= ~Py_TPFLAGS_BASETYPE
