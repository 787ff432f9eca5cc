"""What the table needs from CPython. A PyObject* is borrowed unless it says otherwise.

A reference borrowed from a list, a dict or a set is good only while that container's lock is held.
"""

from cpython.object cimport PyObject, PyTypeObject, destructor
from cpython.pylifecycle cimport Py_IsInitialized
from libc.stdint cimport uint64_t


cdef extern from "cuckoo/_base/interpreter.h":
    const unsigned long Py_TPFLAGS_IMMUTABLETYPE
    # Cython's own declaration returns a long, which has only 32 bits on Windows.
    Py_hash_t PyObject_Hash(object key) except -1
    Py_hash_t small_int_value "cuckoo_small_int_value" (PyObject* number) noexcept
    Py_hash_t inline_hash "cuckoo_inline_hash" (PyObject* key) noexcept
    Py_hash_t str_or_int_hash "cuckoo_str_or_int_hash" (PyObject* key) noexcept nogil
    Py_hash_t cheap_hash "cuckoo_cheap_hash" (PyObject* key) noexcept
    bint has_cheap_hash "cuckoo_has_cheap_hash" (PyObject* key) noexcept
    Py_hash_t hash_of_integer "cuckoo_hash_of_integer" (bint negative, uint64_t magnitude) noexcept
    bint equal_inline "cuckoo_equal_inline" (PyObject* a, PyObject* b) noexcept
    bint equal_without_eq "cuckoo_equal_without_eq" (PyObject* a, PyObject* b) noexcept nogil
    bint dict_next "cuckoo_dict_next" (
        object source, Py_ssize_t* at, PyObject** key, PyObject** value, Py_hash_t* hash
    ) noexcept
    bint set_next "cuckoo_set_next" (
        object source, Py_ssize_t* at, PyObject** key, Py_hash_t* hash
    ) noexcept
    PyObject* dict_get "cuckoo_dict_get" (object source, object key, Py_hash_t hash) except? NULL
    int dict_set "cuckoo_dict_set" (
        object target, object key, object value, Py_hash_t hash
    ) except -1
    # As for dict, a subclass is read from its storage unless it overrides __iter__.
    bint iterates_like "cuckoo_iterates_like" (object source, type cls) noexcept
    const bint SETS_READABLE "CUCKOO_SETS_READABLE"
    const bint TUPLES_REUSABLE "CUCKOO_TUPLES_REUSABLE"
    bint has_one_holder "cuckoo_has_one_holder" (PyObject* obj) noexcept
    void forget_tuple_hash "cuckoo_forget_tuple_hash" (PyObject* obj) noexcept

    void incref "Py_INCREF" (PyObject* obj) noexcept
    void decref "Py_DECREF" (PyObject* obj) noexcept
    void xdecref "Py_XDECREF" (PyObject* obj) noexcept
    PyObject* new_int "PyLong_FromLongLong" (long long value) noexcept  # owned, or NULL
    PyTypeObject* type_of "Py_TYPE" (PyObject* obj) noexcept
    bint is_exact_int "PyLong_CheckExact" (PyObject* obj) noexcept
    bint is_exact_str "PyUnicode_CheckExact" (PyObject* obj) noexcept
    bint is_ascii "PyUnicode_IS_COMPACT_ASCII" (PyObject* text) noexcept
    bint is_exact_tuple "PyTuple_CheckExact" (PyObject* obj) noexcept
    bint is_exact_list "PyList_CheckExact" (PyObject* obj) noexcept
    # These two take a list or a tuple.
    Py_ssize_t length_of "Py_SIZE" (PyObject* sequence) noexcept
    PyObject** items_of "PySequence_Fast_ITEMS" (PyObject* sequence) noexcept

    Py_ssize_t positional_count "PyVectorcall_NARGS" (size_t flagged_count) noexcept
    # A Cython frame for raising the error would cost more than all the rest of a lookup.
    void set_key_error "cuckoo_set_key_error" (object key) noexcept
    int enter_repr "Py_ReprEnter" (object obj) except -1
    void leave_repr "Py_ReprLeave" (object obj) noexcept
    # This returns an owned reference, or NULL.
    PyObject* lookup_in_type "cuckoo_lookup_in_type" (PyTypeObject* type, object name) noexcept

    ctypedef int (*visitproc)(PyObject* obj, void* arg) noexcept
    void in_trashcan "cuckoo_in_trashcan" (PyObject* obj, destructor slot, destructor free) noexcept
    PyObject* new_untracked "cuckoo_new_untracked" (PyTypeObject* type) except NULL
    bint has_collectable_instances "PyType_IS_GC" (PyTypeObject* type) noexcept
    bint is_collectable "PyObject_IS_GC" (PyObject* obj) noexcept
    bint is_tracked "PyObject_GC_IsTracked" (PyObject* obj) noexcept
    void track "PyObject_GC_Track" (void* obj) noexcept
    void untrack "PyObject_GC_UnTrack" (void* obj) noexcept


cdef inline Py_hash_t hash_of(object key) except -1:
    if is_exact_str(<PyObject*>key) or is_exact_int(<PyObject*>key):
        return str_or_int_hash(<PyObject*>key)
    return PyObject_Hash(key)


cdef inline object adopt(PyObject* owned):
    """Hand an owned reference over to Cython."""
    result = <object>owned
    decref(owned)
    return result


cdef inline const char* compiled_name(object obj) noexcept:
    """Return the name of the object's type, or "" for a Python class, which may take any name."""
    cdef const PyTypeObject* cls = type_of(<PyObject*>obj)
    return cls.tp_name if cls.tp_flags & Py_TPFLAGS_IMMUTABLETYPE else <const char*>""


cdef inline bint is_exiting() noexcept:
    return not Py_IsInitialized()


cdef inline bint is_instance_of_abc(object obj, object abstract_class) except -1:
    """Return isinstance(), or False once the interpreter is exiting, when the check may fail."""
    return not is_exiting() and isinstance(obj, abstract_class)


cdef inline bint derives_from_collections(object obj, str class_name) except -1:
    """Match the class by name, since it must not be held: see hashfamilies/_lifetime.py."""
    for cls in type(obj).__mro__:
        if cls.__name__ == class_name and cls.__module__ == "collections":
            return True
    return False
