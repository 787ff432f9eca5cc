/* What the table reads from CPython's objects. The short cuts depend on its version: each has a
 * fall-back in the public API, which CUCKOO_NO_SHORT_CUTS and CUCKOO_PORTABLE select. */
#ifndef CUCKOO_INTERPRETER_H
#define CUCKOO_INTERPRETER_H

#include <Python.h>
#include <string.h>

#include "cuckoo/_base/platform.h"

#if defined(CUCKOO_NO_SHORT_CUTS) || defined(CUCKOO_PORTABLE) || \
    (defined(Py_GIL_DISABLED) && PY_MINOR_VERSION != 14)
#  define CUCKOO_BEFORE(minor) 0
#else
#  define CUCKOO_BEFORE(minor) (PY_MAJOR_VERSION == 3 && PY_MINOR_VERSION < (minor))
#endif

/* No short cut is taken on a version that has not been tested with it. */
#define CUCKOO_SHORT_CUTS CUCKOO_BEFORE(16)

/* Return an exact int's value if that can be read off the object and is its own hash, else -1. */
static CYTHON_INLINE Py_hash_t cuckoo_small_int_value(PyObject *number) {
#if CUCKOO_SHORT_CUTS && PyLong_SHIFT == 30
#  if CUCKOO_BEFORE(12)
    const digit *digits = ((PyLongObject *)number)->ob_digit;
    Py_ssize_t size = Py_SIZE(number), one_digit = 1, two_digits = 2;
#  else
    const digit *digits = ((PyLongObject *)number)->long_value.ob_digit;
    /* The sign is 0 for a positive number. The bit above it marks the interpreter's small ints. */
    uintptr_t size = ((PyLongObject *)number)->long_value.lv_tag & ~(uintptr_t)(_PyLong_SIGN_MASK + 1);
    uintptr_t one_digit = 1 << _PyLong_NON_SIZE_BITS, two_digits = 2 << _PyLong_NON_SIZE_BITS;
#  endif
    if (size == one_digit) return digits[0];
    if (size == two_digits) return (Py_hash_t)digits[1] << 30 | digits[0];
#elif PY_VERSION_HEX >= 0x030C0000
    if (PyUnstable_Long_IsCompact((PyLongObject *)number)) {
        Py_ssize_t value = PyUnstable_Long_CompactValue((PyLongObject *)number);
        if (value >= 0 && value < INT32_MAX) return value;
    }
#endif
    (void)number;
    return -1;
}

/* Return hash() of the int with this sign and magnitude, as the language reference defines it. */
static CYTHON_INLINE Py_hash_t cuckoo_hash_of_integer(int negative, uint64_t magnitude) {
    const uint64_t modulus = (1ULL << 61) - 1;
    Py_hash_t hash = (Py_hash_t)(magnitude < modulus ? magnitude : magnitude % modulus);
    return !negative ? hash : hash == 1 ? -2 : -hash;
}

/* Return the hash that an exact str has cached, or -1. */
static CYTHON_INLINE Py_hash_t cuckoo_cached_hash(PyObject *text) {
#if PY_VERSION_HEX >= 0x030F0000
    return PyUnstable_Unicode_GET_CACHED_HASH(text);
#elif CUCKOO_SHORT_CUTS
    return ((PyASCIIObject *)text)->hash;
#else
    (void)text;
    return -1;
#endif
}

/* Return a key's cheap hash if that can be read off the object with no call, else -1. */
static CYTHON_INLINE Py_hash_t cuckoo_inline_hash(PyObject *key) {
    if (cuckoo_likely(PyUnicode_CheckExact(key))) return cuckoo_cached_hash(key);
    return cuckoo_likely(PyLong_CheckExact(key)) ? cuckoo_small_int_value(key) : -1;
}

/* Return hash() of an exact str or int. This cannot fail. */
static CYTHON_INLINE Py_hash_t cuckoo_str_or_int_hash(PyObject *key) {
    int is_text = cuckoo_likely(PyUnicode_CheckExact(key));
    Py_hash_t hash = is_text ? cuckoo_cached_hash(key) : cuckoo_small_int_value(key);
    return cuckoo_likely(hash != -1) ? hash : Py_TYPE(key)->tp_hash(key);
}

/* Return the hash of an exact str, or of an exact int that fits 64 signed bits, and -1 for any
 * other key. Such a hash is so cheap to find again that no table stores it. */
static CYTHON_INLINE Py_hash_t cuckoo_cheap_hash(PyObject *key) {
    if (PyUnicode_CheckExact(key)) return cuckoo_str_or_int_hash(key);
    if (!PyLong_CheckExact(key)) return -1;
    if (cuckoo_likely(cuckoo_small_int_value(key) != -1)) return cuckoo_small_int_value(key);
    int overflow;
    long long value = PyLong_AsLongLongAndOverflow(key, &overflow);
    if (overflow) return -1;
    return cuckoo_hash_of_integer(value < 0, value < 0 ? 0 - (uint64_t)value : (uint64_t)value);
}

static CYTHON_INLINE int cuckoo_has_cheap_hash(PyObject *key) {
    return PyUnicode_CheckExact(key) || cuckoo_cheap_hash(key) != -1;
}

#define CUCKOO_SHORT_TEXT 16

/* Compare two ASCII strings of this length, at most CUCKOO_SHORT_TEXT. Nothing branches on the
 * length: the reads end where the text does, and a mask hides the object's header. */
static CYTHON_INLINE int cuckoo_same_short_text(PyObject *a, PyObject *b, size_t length) {
    static const uint64_t masks[4] = {0, 0, UINT64_MAX, UINT64_MAX};
    size_t start = sizeof(PyASCIIObject) + length - CUCKOO_SHORT_TEXT;
    uint64_t difference = 0, x, y, mask;
    for (size_t i = 0; i < CUCKOO_SHORT_TEXT; i += 8) {
        memcpy(&x, (const char *)a + start + i, 8);
        memcpy(&y, (const char *)b + start + i, 8);
        memcpy(&mask, (const char *)masks + length + i, 8);
        difference |= (x ^ y) & mask;
    }
    return difference == 0;
}

/* Return true if two keys with cheap hashes are seen to be equal inline. False proves nothing. */
static CYTHON_INLINE int cuckoo_equal_inline(PyObject *a, PyObject *b) {
    if (Py_TYPE(a) != Py_TYPE(b)) return 0;
    if (!PyUnicode_Check(a))
        return cuckoo_small_int_value(a) != -1 && cuckoo_small_int_value(a) == cuckoo_small_int_value(b);
    size_t length = (size_t)PyUnicode_GET_LENGTH(a);
    return CUCKOO_SHORT_CUTS && length == (size_t)PyUnicode_GET_LENGTH(b) &&
           length <= CUCKOO_SHORT_TEXT && PyUnicode_IS_COMPACT_ASCII(a) &&
           PyUnicode_IS_COMPACT_ASCII(b) && cuckoo_same_short_text(a, b, length);
}

/* An inline PyUnicode_DATA. GCC would call CPython's own out of line. */
static CYTHON_INLINE const void *cuckoo_text_data(PyObject *text) {
    if (CUCKOO_SHORT_CUTS && PyUnicode_IS_COMPACT_ASCII(text)) return (PyASCIIObject *)text + 1;
    return PyUnicode_DATA(text);
}

/* Return true for two equal exact strs or exact ints. This runs no user code and cannot fail. */
static CYTHON_INLINE int cuckoo_equal_without_eq(PyObject *a, PyObject *b) {
    if (Py_TYPE(a) != Py_TYPE(b)) return 0;
    if (PyUnicode_CheckExact(a)) {
        Py_ssize_t length = PyUnicode_GET_LENGTH(a);
        size_t width = PyUnicode_KIND(a);
        return length == PyUnicode_GET_LENGTH(b) && width == (size_t)PyUnicode_KIND(b) &&
               memcmp(cuckoo_text_data(a), cuckoo_text_data(b), (size_t)length * width) == 0;
    }
    if (PyLong_CheckExact(a)) {
        if (cuckoo_small_int_value(a) != -1) return cuckoo_small_int_value(a) == cuckoo_small_int_value(b);
        PyObject *result = PyLong_Type.tp_richcompare(a, b, Py_EQ);
        Py_DECREF(result);
        return result == Py_True;
    }
    return 0;
}

/* Use dict's own calls with a stored hash, where CPython exports them. An unknown hash is -1. */
#if CUCKOO_BEFORE(13)
#  define cuckoo_dict_next _PyDict_Next
#  define cuckoo_dict_set _PyDict_SetItem_KnownHash
#else
#  define cuckoo_dict_next(d, at, key, value, hash) (*(hash) = -1, PyDict_Next(d, at, key, value))
#  define cuckoo_dict_set(d, key, value, hash) ((void)(hash), PyDict_SetItem(d, key, value))
#endif
#if CUCKOO_SHORT_CUTS
#  define cuckoo_dict_get _PyDict_GetItem_KnownHash
#else
#  define cuckoo_dict_get(d, key, hash) ((void)(hash), PyDict_GetItemWithError(d, key))
#endif

/* Read a set's keys with their stored hashes. Where that is impossible, callers iterate over it. */
#define CUCKOO_SETS_READABLE CUCKOO_SHORT_CUTS
static inline int cuckoo_set_next(PyObject *set, Py_ssize_t *at, PyObject **key, Py_hash_t *hash) {
#if CUCKOO_SETS_READABLE
    while (*at <= ((PySetObject *)set)->mask) {
        setentry *entry = &((PySetObject *)set)->table[(*at)++];
        if (entry->key != NULL && entry->hash != -1) {
            *key = entry->key;
            *hash = entry->hash;
            return 1;
        }
    }
#else
    (void)set, (void)at, (void)key, (void)hash;
#endif
    return 0;
}

/* Return what a class or its bases define under an exact str (owned), or NULL. Never raises. */
static inline PyObject *cuckoo_lookup_in_type(PyTypeObject *type, PyObject *name) {
#if CUCKOO_SHORT_CUTS && defined(Py_GIL_DISABLED)
    return _PyType_LookupRef(type, name);
#elif CUCKOO_SHORT_CUTS
    return Py_XNewRef(_PyType_Lookup(type, name));
#else
    PyObject *bases = Py_XNewRef(type->tp_mro), *found = NULL;
    for (Py_ssize_t i = 0; bases != NULL && found == NULL && i < PyTuple_GET_SIZE(bases); i++) {
        /* From 3.12 tp_dict is NULL for built-in types, which have none of our names. */
        PyObject *names = ((PyTypeObject *)PyTuple_GET_ITEM(bases, i))->tp_dict;
#  ifdef Py_GIL_DISABLED
        if (names != NULL && PyDict_GetItemRef(names, name, &found) < 0) PyErr_Clear();
#  else
        found = names != NULL ? Py_XNewRef(PyDict_GetItem(names, name)) : NULL;
#  endif
    }
    Py_XDECREF(bases);
    return found;
#endif
}

/* Set a KeyError. The key is wrapped, or a tuple would be taken for the error's arguments. */
static inline void cuckoo_set_key_error(PyObject *key) {
    PyObject *arguments = PyTuple_Pack(1, key);
    if (arguments != NULL) PyErr_SetObject(PyExc_KeyError, arguments);
    Py_XDECREF(arguments);
}

#define cuckoo_new_untracked(type) PyObject_GC_New(PyObject, type)
#define cuckoo_iterates_like(obj, type) (Py_TYPE(obj)->tp_iter == (type)->tp_iter)

/* Free an object, or put that off if the C stack is deep in nested frees. */
static inline void cuckoo_in_trashcan(PyObject *self, destructor slot, destructor destroy) {
    PyObject_GC_UnTrack(self);
    Py_TRASHCAN_BEGIN(self, slot)
    destroy(self);
    Py_TRASHCAN_END
}

#if CUCKOO_SHORT_CUTS && defined(Py_GIL_DISABLED)
#  define cuckoo_has_one_holder PyUnstable_Object_IsUniquelyReferenced
#else
#  define cuckoo_has_one_holder(obj) (Py_REFCNT(obj) == 1)
#endif

/* Whether a tuple that nobody else holds may be refilled. From 3.14 its cached hash must go. */
#define CUCKOO_TUPLES_REUSABLE CUCKOO_SHORT_CUTS
static CYTHON_INLINE void cuckoo_forget_tuple_hash(PyObject *tuple) {
#if CUCKOO_TUPLES_REUSABLE && PY_VERSION_HEX >= 0x030E0000
    ((PyTupleObject *)tuple)->ob_hash = -1;
#else
    (void)tuple;
#endif
}

#endif
