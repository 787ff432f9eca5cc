"""The type slots that Cython cannot fill as needed, and what every class does with them."""

from cpython.object cimport PyObject, destructor


cdef extern from "Python.h":
    const int METH_O, METH_FASTCALL, METH_KEYWORDS

    ctypedef struct PyMappingMethods:
        void* mp_subscript
        void* mp_ass_subscript

    ctypedef struct PySequenceMethods:
        void* sq_contains
        void* sq_item
        void* sq_ass_item

    ctypedef struct TypeSlots "PyTypeObject":
        const char* tp_name
        unsigned long tp_flags
        destructor tp_dealloc
        void* tp_traverse
        void* tp_clear
        void* tp_iternext
        void* tp_free
        void* tp_vectorcall
        Py_ssize_t tp_vectorcall_offset
        void* tp_new
        Py_ssize_t tp_weaklistoffset
        PyObject* tp_dict
        PyObject* tp_mro
        PyMappingMethods* tp_as_mapping
        PySequenceMethods* tp_as_sequence


cdef void hide_sequence_slots(object cls) noexcept
cdef int add_method(type cls, const char* name, void* body, int flags, const char* doc) except -1
cdef int make_shadowable(type cls, str name) except -1
cdef bint is_overridden(object instance, type base, str name) except -1
cdef void forbid_subclasses(type cls) noexcept
