cimport cython
from cpython.object cimport PyObject, PyTypeObject, Py_TPFLAGS_BASETYPE
from cpython.type cimport PyType_Modified
from libc.stdlib cimport malloc

from cuckoo._base.interpreter cimport lookup_in_type, type_of, xdecref


cdef extern from "Python.h":
    bint is_compiled_function "PyCFunction_Check" (object obj) noexcept
    PyObject* bound_to "PyCFunction_GetSelf" (object function) noexcept

    ctypedef PyObject* (*PyCFunction)(PyObject*, PyObject*) noexcept
    ctypedef struct PyMethodDef:
        const char* ml_name
        PyCFunction ml_meth
        int ml_flags
        const char* ml_doc

    object PyDescr_NewMethod(type cls, PyMethodDef* method)


cdef void hide_sequence_slots(object cls) noexcept:
    """Clear the item slots, or C code such as NumPy's takes a non-dict mapping for a sequence."""
    cdef PySequenceMethods* methods = (<TypeSlots*>cls).tp_as_sequence
    if methods.sq_item != NULL or methods.sq_ass_item != NULL:  # threads share the class
        methods.sq_item = methods.sq_ass_item = NULL


cdef int add_method(type cls, const char* name, void* body, int flags, const char* doc) except -1:
    """Define a method by hand, where Cython's parsing of arguments would be a third of its time."""
    cdef PyMethodDef* method = <PyMethodDef*>malloc(sizeof(PyMethodDef))  # kept for ever
    if method == NULL:
        raise MemoryError
    method[0] = PyMethodDef(name, <PyCFunction>body, flags, doc)
    (<dict>(<TypeSlots*>cls).tp_dict)[intern(name.decode("ascii"))] = PyDescr_NewMethod(cls, method)
    PyType_Modified(cls)
    return 0


@cython.final
cdef class ShadowableProperty:
    """A property without __set__, so that an instance's own attribute comes before it."""

    cdef object wrapped

    def __get__(self, instance, owner):
        return self.wrapped if instance is None else self.wrapped.__get__(instance)


cdef int make_shadowable(type cls, str name) except -1:
    """Let an instance of a subclass have an attribute with the name of this property."""
    cdef dict namespace = <dict>(<TypeSlots*>cls).tp_dict
    cdef ShadowableProperty replacement = ShadowableProperty()
    replacement.wrapped = namespace[name]
    namespace[name] = replacement
    PyType_Modified(cls)
    return 0


cdef bint is_overridden(object instance, type base, str name) except -1:
    """Return whether the subclass, or an attribute of the instance, replaces the base's method."""
    cdef PyObject* own = lookup_in_type(type_of(<PyObject*>instance), name)
    cdef PyObject* inherited = lookup_in_type(<PyTypeObject*>base, name)
    xdecref(own)
    xdecref(inherited)
    if own != inherited:
        return True
    if name.startswith("__"):
        return False
    method = getattr(instance, name)
    return not (
        is_compiled_function(method)
        and bound_to(method) == <PyObject*>instance
        and method.__name__ == name
    )


cdef void forbid_subclasses(type cls) noexcept:
    """Seal a base class whose instances are safe only as this package makes them."""
    (<TypeSlots*>cls).tp_flags &= ~Py_TPFLAGS_BASETYPE
