"""Each operation tries the fast path, and jumps to its general form if that leaves it undecided."""

from cython cimport critical_section
from libc.stdint cimport uintptr_t

from cuckoo._base.interpreter cimport decref, hash_of, incref, inline_hash, is_exact_str
from cuckoo._base.platform cimport likely
from cuckoo._base.threads cimport lock_of
from cuckoo._dict.mutation cimport append_item, hash_and_store, overwrite, remove, replace_value
from cuckoo._entries.array cimport OBJECTS, Entry
from cuckoo._entries.objects cimport Item, matches_inline, matches_without_eq, word_of
from cuckoo._methods.common cimport missing
from cuckoo._table.fast_path cimport (
    FastProbe, candidate_of, fast_probe, has_candidate, has_fast_insert, has_fast_path,
    proves_absence, try_place_fast
)
from cuckoo._table.object_lookup cimport find
from cuckoo._table.probe cimport Location
from cuckoo._table.table cimport has_annex


cdef enum FastResult:
    UNDECIDED, PRESENT, ABSENT

# The general forms get the fast path's candidate, or NULL. They are called through variables of
# these types, so that the compiler does not inline them, and Cython tests no result: either would
# cost the fast path a stack frame.
ctypedef PyObject* (*Getter)(Table, object, PyObject*, Entry*) noexcept
ctypedef int (*Tester)(Table, object, Entry*) noexcept
ctypedef int (*Setter)(Table, object, PyObject*, Entry*) noexcept

cdef Getter get_slowly = <Getter>get_in_general
cdef Tester contains_slowly = <Tester>contains_in_general
cdef Setter assign_slowly = <Setter>assign_in_general


cdef inline FastResult fast_find(Table table, object key, Entry** candidate) noexcept:
    cdef Py_hash_t hash = inline_hash(<PyObject*>key)
    candidate[0] = NULL
    if not (likely(hash != -1) and has_fast_path(table)):
        return UNDECIDED
    cdef FastProbe fast = fast_probe(table, word_of(hash))
    if not likely(has_candidate(table, fast)):
        return ABSENT if proves_absence(table, fast) else UNDECIDED
    candidate[0] = candidate_of(OBJECTS, table, fast)
    return PRESENT if matches_inline(candidate[0], <PyObject*>key) else UNDECIDED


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
        return <PyObject*><uintptr_t>refuse_count(count)
    cdef PyObject* key = arguments[0]
    with critical_section(lock_of(table)):
        return value_or(arguments[1] if count == 2 else <PyObject*>None, table, <object>key)


cdef int contains(Table table, object key) except -1:
    cdef Entry* candidate
    cdef FastResult result
    with critical_section(lock_of(table)):
        result = fast_find(table, key, &candidate)
        return contains_slowly(table, key, candidate) if result == UNDECIDED else result == PRESENT


cdef int assign(Table table, object key, PyObject* value) except -1:
    """Set the key's value, or delete the key if `value` is NULL."""
    with critical_section(lock_of(table)):
        return set_or_delete(table, key, value)


cdef inline int set_or_delete(Table table, object key, PyObject* value) noexcept:
    # Only the general form sets had_non_str_keys, so it takes the first key that is no string.
    cdef bint is_usual = likely(is_exact_str(<PyObject*>key)) or table.had_non_str_keys
    cdef Py_hash_t hash = inline_hash(<PyObject*>key) if is_usual and likely(value != NULL) else -1
    cdef Entry* candidate = NULL
    cdef FastProbe fast
    if likely(hash != -1) and has_fast_insert(table):
        fast = fast_probe(table, word_of(hash))
        if has_candidate(table, fast):
            candidate = candidate_of(OBJECTS, table, fast)
            if matches_inline(candidate, <PyObject*>key) and not has_annex(table):
                replace_value(table, candidate, <object>value)
                return 0
        elif try_place_fast(table, fast, word_of(hash)):
            append_item(table, key, <uintptr_t><PyObject*>key, <object>value)
            return 0
    return assign_slowly(table, key, value, candidate)


cdef int refuse_count(Py_ssize_t count) except -1:
    bound = "least 1 argument" if count < 1 else "most 2 arguments"
    raise TypeError(f"get expected at {bound}, got {count}")


cdef inline bint candidate_matches(const Entry* candidate, object key) noexcept:
    return candidate != NULL and matches_without_eq(candidate, <PyObject*>key)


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
    cdef Item removed
    if candidate_matches(candidate, key):
        overwrite(table, candidate, <object>value)
    elif value != NULL:
        hash_and_store(table, key, <object>value)
    elif remove(table, key, hash_of(key), &removed):
        decref(removed.key)
        decref(removed.value)
    else:
        raise KeyError(key)
    return 0
