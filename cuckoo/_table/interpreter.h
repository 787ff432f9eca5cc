/* Short cuts into CPython that depend on its version. CUCKOO_PORTABLE turns them off. */
#ifndef CUCKOO_INTERPRETER_H
#define CUCKOO_INTERPRETER_H

#include <Python.h>
#include <string.h>

#if defined(CUCKOO_PORTABLE) || defined(Py_GIL_DISABLED)
#  define CUCKOO_BEFORE(minor) 0
#else
#  define CUCKOO_BEFORE(minor) (PY_MAJOR_VERSION == 3 && PY_MINOR_VERSION < (minor))
#endif

/* hash(key) if it can be read off the object, else -1. Sets no exception. */
static inline Py_hash_t cuckoo_ready_hash(PyObject *key) {
#if CUCKOO_BEFORE(14)
    if (PyUnicode_CheckExact(key)) return ((PyASCIIObject *)key)->hash;
#  if PyLong_SHIFT == 30 && SIZEOF_SIZE_T == 8
    /* An int from 1 to 2**60 - 1 has one or two digits and is its own hash. */
    if (PyLong_CheckExact(key)) {
#    if CUCKOO_BEFORE(12)
        const digit *digits = ((PyLongObject *)key)->ob_digit;
        Py_ssize_t count = Py_SIZE(key);
#    else
        const digit *digits = ((PyLongObject *)key)->long_value.ob_digit;
        uintptr_t tag = ((PyLongObject *)key)->long_value.lv_tag;
        Py_ssize_t count = tag & _PyLong_SIGN_MASK ? 0 : (Py_ssize_t)(tag >> _PyLong_NON_SIZE_BITS);
#    endif
        if (count == 1) return digits[0];
        if (count == 2) return (Py_hash_t)digits[1] << 30 | digits[0];
    }
#  endif
#endif
    (void)key;
    return -1;
}

/* True if both are str, or both int, and they are equal. Runs no user code and cannot fail. */
static inline int cuckoo_plainly_equal(PyObject *a, PyObject *b) {
    if (Py_TYPE(a) != Py_TYPE(b)) return 0;
    if (PyUnicode_CheckExact(a)) {
        Py_ssize_t length = PyUnicode_GET_LENGTH(a);
        size_t width = PyUnicode_KIND(a);
        return length == PyUnicode_GET_LENGTH(b) && width == (size_t)PyUnicode_KIND(b) &&
               memcmp(PyUnicode_DATA(a), PyUnicode_DATA(b), (size_t)length * width) == 0;
    }
    if (PyLong_CheckExact(a)) {
        PyObject *result = PyLong_Type.tp_richcompare(a, b, Py_EQ);
        Py_DECREF(result);
        return result == Py_True;
    }
    return 0;
}

/* dict's own calls with a stored hash, where CPython exports them. An unknown hash is -1. */
#if CUCKOO_BEFORE(13)
#  define cuckoo_dict_next _PyDict_Next
#  define cuckoo_dict_set _PyDict_SetItem_KnownHash
#else
#  define cuckoo_dict_next(d, at, key, value, hash) (*(hash) = -1, PyDict_Next(d, at, key, value))
#  define cuckoo_dict_set(d, key, value, hash) ((void)(hash), PyDict_SetItem(d, key, value))
#endif
#if CUCKOO_BEFORE(14)
#  define cuckoo_dict_get _PyDict_GetItem_KnownHash
#else
#  define cuckoo_dict_get(d, key, hash) ((void)(hash), PyDict_GetItemWithError(d, key))
#endif

static inline int cuckoo_set_next(PyObject *set, Py_ssize_t *at, PyObject **key, Py_hash_t *hash) {
    while (*at <= ((PySetObject *)set)->mask) {
        setentry *entry = &((PySetObject *)set)->table[(*at)++];
        if (entry->key != NULL && entry->hash != -1) {
            *key = entry->key;
            *hash = entry->hash;
            return 1;
        }
    }
    return 0;
}

#define cuckoo_iterates_like(obj, type) (Py_TYPE(obj)->tp_iter == (type)->tp_iter)

/* Free an object, or put that off if the C stack is deep in nested frees. */
static inline void cuckoo_in_trashcan(PyObject *self, destructor slot, destructor destroy) {
    PyObject_GC_UnTrack(self);
    Py_TRASHCAN_BEGIN(self, slot)
    destroy(self);
    Py_TRASHCAN_END
}

/* From 3.14 a tuple caches its hash, so one that nobody else holds may still not be refilled. */
#define CUCKOO_TUPLES_REUSABLE CUCKOO_BEFORE(14)

#endif
