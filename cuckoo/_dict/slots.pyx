from cpython.object cimport PyObject, Py_TPFLAGS_HAVE_GC, destructor
from cpython.type cimport PyType_Modified
from cython cimport critical_section

from cuckoo._base.interpreter cimport in_trashcan
from cuckoo._base.threads cimport lock_of
from cuckoo._base.type_slots cimport TypeSlots, hide_sequence_slots
from cuckoo._dict.access cimport assign, contains, get, subscript
from cuckoo._dict.collector cimport traverse_table
from cuckoo._dict.mutation cimport empty_table
from cuckoo._table.cleared cimport release_all_unread
from cuckoo._table.snapshot cimport close_snapshots
from cuckoo._table.table cimport Table


cdef extern from "Python.h":
    ctypedef PyObject* (*PyCFunction)(PyObject*, PyObject*) noexcept
    ctypedef struct PyMethodDef:
        const char* ml_name
        PyCFunction ml_meth
        int ml_flags
        const char* ml_doc

    const int METH_FASTCALL
    void PyObject_GC_Del(void* obj)
    object PyDescr_NewMethod(type cls, PyMethodDef* method)

cdef destructor cython_dealloc

# get is defined by hand, since Cython's parsing of arguments would add a third to its instructions.
cdef PyMethodDef GET
GET.ml_name, GET.ml_meth, GET.ml_flags = "get", <PyCFunction><void*>get, METH_FASTCALL
GET.ml_doc = (
    "get($self, key, default=None, /)\n--\n\n"
    "Return the key's value, or the default if the key is absent."
)


cdef void dealloc_table(PyObject* table) noexcept:
    in_trashcan(table, dealloc_table, cython_dealloc)


cdef int clear_table(Table table) noexcept:
    with critical_section(lock_of(table)):
        close_snapshots(table)
        empty_table(table)
        release_all_unread(table)
    return 0


cdef int install_dict_slots(type cls, const char* name, void* construct) except -1:
    global cython_dealloc
    cdef TypeSlots* slots = <TypeSlots*>cls
    # Cython cannot see the references that the entries hold, so it provides for none of these.
    slots.tp_flags |= Py_TPFLAGS_HAVE_GC
    slots.tp_free = <void*>PyObject_GC_Del
    slots.tp_traverse = <void*>traverse_table
    slots.tp_clear = <void*>clear_table
    cython_dealloc, slots.tp_dealloc = slots.tp_dealloc, dealloc_table
    hide_sequence_slots(cls)
    slots.tp_as_mapping.mp_subscript = <void*>subscript
    slots.tp_as_mapping.mp_ass_subscript = <void*>assign
    slots.tp_as_sequence.sq_contains = <void*>contains
    slots.tp_vectorcall = construct
    slots.tp_name = name  # gives __module__, by which pickles name the class
    (<dict>slots.tp_dict)["get"] = PyDescr_NewMethod(cls, &GET)
    PyType_Modified(cls)
    return 0
