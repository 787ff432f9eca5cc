"""Each operation tries the fast path, and jumps to its general form if that leaves it undecided."""

from cython cimport critical_section
from libc.stdint cimport uintptr_t

from cuckoo._base.interpreter cimport (
    decref, has_cheap_hash, hash_of, incref, set_key_error, xdecref
)
from cuckoo._base.platform cimport likely, unlikely
from cuckoo._base.threads cimport lock_of
from cuckoo._dict.mutation cimport (
    fast_insert, hash_and_store, insert, overwrite, remove, replace_value, try_remove_fast
)
from cuckoo._entries.array cimport Entry
from cuckoo._entries.objects cimport Item
from cuckoo._methods.common cimport missing
from cuckoo._table.object_lookup cimport (
    ABSENT, PRESENT, UNDECIDED, FastResult, candidate_matches, fast_find, find
)
from cuckoo._table.probe cimport Location
from cuckoo._table.table cimport has_annex


# The general forms get the fast path's candidate, or NULL. They are called through variables of
# these types, so that the compiler does not inline them, and Cython tests no result: either would
# cost the fast path a stack frame.
ctypedef PyObject* (*Getter)(Table, object, PyObject*, Entry*) noexcept
ctypedef int (*Tester)(Table, object, Entry*) noexcept
ctypedef int (*Setter)(Table, object, PyObject*, Entry*) noexcept
ctypedef PyObject* (*Popper)(Table, object, PyObject*) noexcept
ctypedef int (*Deleter)(Table, object) noexcept

cdef Getter get_slowly = <Getter>get_in_general
cdef Tester contains_slowly = <Tester>contains_in_general
cdef Setter assign_slowly = <Setter>assign_in_general
cdef Getter setdefault_slowly = <Getter>setdefault_in_general
cdef Popper pop_slowly = <Popper>pop_in_general
cdef Deleter delete_apart = <Deleter>delete


cdef inline PyObject* value_or(PyObject* default, Table table, object key) noexcept:
    """Return the key's value or the default (owned). With a default of NULL, act as table[key]."""
    cdef Entry* candidate
    cdef FastResult result = fast_find(table, key, &candidate)
    if result == UNDECIDED or result == ABSENT and default == NULL:
        return get_slowly(table, key, default, candidate)
    cdef PyObject* value = candidate.value if result == PRESENT else default
    incref(value)
    return value


cdef PyObject* subscript(Table table, object key) except NULL:
    with critical_section(lock_of(table)):
        return value_or(NULL, table, key)


cdef PyObject* get(Table table, PyObject** arguments, Py_ssize_t count) except NULL:
    if not likely(1 <= count <= 2):
        return <PyObject*><uintptr_t>refuse_count("get", count)
    cdef PyObject* key = arguments[0]
    with critical_section(lock_of(table)):
        return value_or(arguments[1] if count == 2 else <PyObject*>None, table, <object>key)


cdef int contains(Table table, object key) except -1:
    cdef Entry* candidate
    cdef FastResult result
    with critical_section(lock_of(table)):
        result = fast_find(table, key, &candidate)
        return contains_slowly(table, key, candidate) if result == UNDECIDED else result == PRESENT


cdef object contains_as_method(Table table, object key):
    return <bint>contains(table, key)


cdef int assign(Table table, object key, PyObject* value) except -1:
    """Set the key's value, or delete the key if `value` is NULL."""
    cdef Entry* candidate
    cdef FastResult result
    with critical_section(lock_of(table)):
        if unlikely(value == NULL):
            return delete_apart(table, key)
        result = fast_insert(table, key, <object>value, &candidate)
        if result == PRESENT and not has_annex(table):
            replace_value(table, candidate, <object>value)
        elif result != ABSENT:
            return assign_slowly(table, key, value, candidate)
        return 0


cdef PyObject* setdefault(Table table, PyObject** arguments, Py_ssize_t count) except NULL:
    if not likely(1 <= count <= 2):
        return <PyObject*><uintptr_t>refuse_count("setdefault", count)
    cdef PyObject* key = arguments[0]
    cdef PyObject* value = arguments[1] if count == 2 else <PyObject*>None
    cdef Entry* candidate
    cdef FastResult result
    with critical_section(lock_of(table)):
        result = fast_insert(table, <object>key, <object>value, &candidate)
        if result == UNDECIDED:
            return setdefault_slowly(table, <object>key, value, candidate)
        value = candidate.value if result == PRESENT else value
        incref(value)
        return value


cdef inline PyObject* take_value(Table table, object key, PyObject* default) noexcept:
    """Remove the key, and return its value or the default (owned). With none, raise KeyError."""
    cdef Item removed
    if not try_remove_fast(table, key, &removed):
        return pop_slowly(table, key, default)
    decref(removed.key)
    return removed.value


cdef PyObject* pop(Table table, PyObject** arguments, Py_ssize_t count) except NULL:
    if not likely(1 <= count <= 2):
        return <PyObject*><uintptr_t>refuse_count("pop", count)
    cdef PyObject* key = arguments[0]
    cdef PyObject* default = arguments[1] if count == 2 else NULL
    with critical_section(lock_of(table)):
        if table.size == 0:  # as in dict, the key is not even hashed
            return default_or_error(<object>key, default)
        return take_value(table, <object>key, default)


cdef int delete(Table table, object key) noexcept:
    """Return -1 after an error."""
    cdef PyObject* value = take_value(table, key, NULL)
    xdecref(value)
    return -(value == NULL)


cdef int refuse_count(const char* method, Py_ssize_t count) except -1:
    bound = "least 1 argument" if count < 1 else "most 2 arguments"
    raise TypeError(f"{method.decode('ascii')} expected at {bound}, got {count}")


cdef inline PyObject* default_or_error(object key, PyObject* default) noexcept:
    if default == NULL:
        set_key_error(key)
    else:
        incref(default)
    return default


cdef PyObject* get_in_general(
    Table table, object key, PyObject* default, Entry* candidate
) except? NULL:
    cdef PyObject* value = default
    cdef Location where
    if candidate_matches(candidate, key):
        value = candidate.value
    elif find(table, key, hash_of(key), &where):
        value = where.entry.value
    elif default == NULL:
        missing(table, key, &value)
        return value
    incref(value)
    return value


cdef int contains_in_general(Table table, object key, Entry* candidate) except -1:
    cdef Location where
    return candidate_matches(candidate, key) or find(table, key, hash_of(key), &where)


cdef int assign_in_general(Table table, object key, PyObject* value, Entry* candidate) except -1:
    if candidate_matches(candidate, key):
        return overwrite(table, candidate, <object>value)
    return hash_and_store(table, key, <object>value)


cdef object setdefault_in_general(Table table, object key, object default, Entry* candidate):
    if candidate_matches(candidate, key):
        return <object>candidate.value
    cdef Py_hash_t hash = hash_of(key)
    cdef Location where
    if not find(table, key, hash, &where):
        if insert(table, key, hash, has_cheap_hash(<PyObject*>key), default, &where):
            return default
    return <object>where.entry.value


cdef PyObject* pop_in_general(Table table, object key, PyObject* default) except? NULL:
    cdef Item removed
    if not remove(table, key, hash_of(key), &removed):
        return default_or_error(key, default)
    decref(removed.key)
    return removed.value
