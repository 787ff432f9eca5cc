from cpython.object cimport PyObject, PyTypeObject, Py_TPFLAGS_HAVE_GC, destructor
from cpython.type cimport PyType_IsSubtype
from cython cimport critical_section
from libc.string cimport memset

from cuckoo._base.interpreter cimport (
    adopt, decref, in_trashcan, lookup_in_type, new_untracked, type_of, xdecref
)
from cuckoo._base.threads cimport FREE_THREADED, lock_of
from cuckoo._base.tuning cimport SPARE_TABLES
from cuckoo._base.type_slots cimport (
    METH_FASTCALL, METH_KEYWORDS, METH_O, TypeSlots, add_method, hide_sequence_slots
)
from cuckoo._dict.access cimport (
    assign, contains, contains_as_method, get, pop, setdefault, subscript
)
from cuckoo._dict.collector cimport traverse_table
from cuckoo._dict.mutation cimport empty_table
from cuckoo._table.cleared cimport release_all_unread
from cuckoo._table.snapshot cimport close_snapshots
from cuckoo._table.table cimport has_annex, hasher_of, start_table

import builtins


cdef extern from "Python.h":
    void PyObject_GC_Del(void* obj)
    PyObject* PyObject_Init(PyObject* obj, PyTypeObject* type)

cdef PyTypeObject* dict_class
cdef destructor cython_dealloc
# The memory of tables that were freed, for the next ones. Without the GIL there are none.
cdef PyObject* spares[SPARE_TABLES]
cdef int spare_count = 0


cdef Table new_table():
    """Do CuckooDict.__new__(CuckooDict), without the calls through each base."""
    global spare_count
    cdef PyObject* fresh
    if spare_count:
        spare_count -= 1
        fresh = PyObject_Init(spares[spare_count], dict_class)
    else:
        fresh = new_untracked(dict_class)
    memset(fresh + 1, 0, dict_class.tp_basicsize - sizeof(PyObject))
    start_table(<Table>fresh)
    return <Table>adopt(fresh)


cdef inline bint has_weak_references(PyObject* table) noexcept:
    return (<void**>(<char*>table + (<TypeSlots*>dict_class).tp_weaklistoffset))[0] != NULL


cdef void destroy(Table table) noexcept:
    """Free a table. Nothing can reach a plain one any more, so it needs none of Cython's care."""
    global spare_count
    cdef PyObject* memory = <PyObject*>table
    if FREE_THREADED or type_of(memory) != dict_class or has_annex(table) or (
        has_weak_references(memory)
    ):
        cython_dealloc(memory)
        return
    empty_table(table)
    decref(hasher_of(table))
    if spare_count == SPARE_TABLES:
        PyObject_GC_Del(memory)
    else:
        spares[spare_count] = memory
        spare_count += 1


cdef void dealloc_table(PyObject* table) noexcept:
    in_trashcan(table, dealloc_table, <destructor>destroy)


cdef int clear_table(Table table) noexcept:
    with critical_section(lock_of(table)):
        close_snapshots(table)
        empty_table(table)
        release_all_unread(table)
    return 0


cdef bint inherits(object cls, str name) noexcept:
    cdef PyObject* own = lookup_in_type(<PyTypeObject*>cls, name)
    cdef PyObject* inherited = lookup_in_type(dict_class, name)
    xdecref(own)
    xdecref(inherited)
    return own == inherited


cdef int adopt_subclass(object cls) except -1:
    """Mend a subclass's slots. Python fills them again whenever the class gets a __getitem__."""
    cdef TypeSlots* slots = <TypeSlots*>cls
    if slots.tp_as_sequence.sq_item != NULL:
        # These two are methods, which Python would look up at each use.
        if inherits(cls, "__getitem__"):
            slots.tp_as_mapping.mp_subscript = <void*>subscript
        if inherits(cls, "__contains__"):
            slots.tp_as_sequence.sq_contains = <void*>contains
    hide_sequence_slots(cls)
    return 0


def _init_subclass(cls, /, **options):
    """A table can be given a class by assignment, with no call of __cinit__."""
    base = <object>dict_class
    super(base, cls).__init_subclass__(**options)
    if isinstance(cls, type) and PyType_IsSubtype(<type>cls, <type>base):  # super takes more
        adopt_subclass(cls)


cdef int add_methods(type cls, void* update) except -1:
    add_method(
        cls, "__getitem__", <void*>subscript, METH_O,
        "__getitem__($self, key, /)\n--\n\nReturn self[key]."
    )
    add_method(
        cls, "__contains__", <void*>contains_as_method, METH_O,
        "__contains__($self, key, /)\n--\n\nReturn whether the key is present."
    )
    add_method(
        cls, "get", <void*>get, METH_FASTCALL,
        "get($self, key, default=None, /)\n--\n\n"
        "Return the key's value, or the default if the key is absent."
    )
    add_method(
        cls, "setdefault", <void*>setdefault, METH_FASTCALL,
        "setdefault($self, key, default=None, /)\n--\n\n"
        "Return the key's value, after inserting the default if the key is absent."
    )
    add_method(
        cls, "pop", <void*>pop, METH_FASTCALL,
        "pop($self, key, default=..., /)\n--\n\n"
        "Remove the key and return its value. If it is absent, return the default or raise "
        "KeyError."
    )
    return add_method(
        cls, "update", update, METH_FASTCALL | METH_KEYWORDS,
        "update($self, /, *source, **items)\n--\n\n"
        "Store the items of a mapping or an iterable of pairs, and then the keywords."
    )


cdef int install_dict_slots(type cls, const char* name, void* construct, void* update) except -1:
    global cython_dealloc, dict_class
    cdef TypeSlots* slots = <TypeSlots*>cls
    dict_class = <PyTypeObject*>cls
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
    (<dict>slots.tp_dict)["__init_subclass__"] = builtins.classmethod(_init_subclass)
    return add_methods(cls, update)
