from cpython.object cimport (
    PyObject, PyObject_RichCompareBool, PyObject_TypeCheck, PyTypeObject, Py_EQ
)
from cython cimport critical_section
from libc.stdint cimport uint64_t

from cuckoo._base.interpreter cimport dict_get, dict_set, enter_repr, leave_repr
from cuckoo._base.threads cimport lock_of
from cuckoo._entries.array cimport Entry, entry_at, is_hole
from cuckoo._entries.objects cimport Item, key_of, next_item
from cuckoo._table.object_lookup cimport find
from cuckoo._table.probe cimport Location
from cuckoo._table.table cimport holds_objects, stored_length, version

import builtins

# Python 3.15's frozendict is no dict, but dict compares and merges it as one, from its storage.
cdef type FROZENDICT = getattr(builtins, "frozendict", None)
ABSENT = object()


cdef bint is_frozendict(object obj) noexcept:
    return FROZENDICT is not None and PyObject_TypeCheck(obj, <PyTypeObject*>FROZENDICT)


cdef bint is_comparable(object obj) noexcept:
    return isinstance(obj, dict) or holds_objects(obj) or is_frozendict(obj)


cdef object stored_pairs(object frozen):
    """Return a frozendict's items, or None if it is of a subclass that overrides __iter__."""
    return FROZENDICT.items(frozen) if type(frozen).__iter__ is FROZENDICT.__iter__ else None


cdef Py_ssize_t length_in(object mapping) except -1:
    return FROZENDICT.__len__(mapping) if is_frozendict(mapping) else stored_length(mapping)


cdef object value_in(object mapping, object key, Py_hash_t hash):
    """Return the stored value, or ABSENT. The mapping must be locked."""
    cdef Location where
    cdef PyObject* found
    if isinstance(mapping, dict):
        found = dict_get(mapping, key, hash)
        return <object>found if found != NULL else ABSENT
    if isinstance(mapping, Table):
        return <object>where.entry.value if find(<Table>mapping, key, hash, &where) else ABSENT
    return FROZENDICT.get(mapping, key, ABSENT)


cdef void resync_cursor(
    Table table, Py_ssize_t* at, uint64_t* relocations, object last_key
) noexcept:
    """Keep a cursor just behind its last key, if user code has slid the entries down."""
    cdef Entry* entry
    cdef Py_ssize_t position
    if table.entries.relocations == relocations[0]:
        return
    relocations[0] = table.entries.relocations
    for position in reversed(range(min(at[0], <Py_ssize_t>table.entries.end))):
        entry = entry_at(&table.entries, position)
        if not is_hole(entry) and key_of(entry) == <PyObject*>last_key:
            at[0] = position + 1
            return


cdef bint equals(Table table, object other) except -1:
    """Return whether both have the same items. is_comparable(other) must be true."""
    with critical_section(lock_of(table), lock_of(other)):
        return has_same_items(table, other)


cdef bint has_same_items(Table table, object other) except -1:
    cdef Py_ssize_t at = 0
    cdef Item item
    if table.size != length_in(other):
        return False
    cdef uint64_t relocations = table.entries.relocations
    while next_item(&table.entries, &at, &item):
        key, value = <object>item.key, <object>item.value
        other_value = value_in(other, key, item.hash)
        if other_value is ABSENT:
            return False
        if not PyObject_RichCompareBool(value, other_value, Py_EQ):
            return False
        value = other_value = None  # now, while `item` is not in use
        resync_cursor(table, &at, &relocations, key)
        key = None
    return True


@critical_section
cdef dict as_dict(Table table):
    cdef dict result = {}
    cdef Py_ssize_t at = 0
    cdef Item item
    seen = version(table)
    while next_item(&table.entries, &at, &item):
        key, value = <object>item.key, <object>item.value
        dict_set(result, key, value, item.hash)
        key = value = None
        if version(table) != seen:
            raise RuntimeError("dict mutated during update")
    return result


@critical_section
cdef list format_items(Table table):
    cdef Py_ssize_t at = 0
    cdef Item item
    cdef uint64_t relocations = table.entries.relocations
    parts = []
    while next_item(&table.entries, &at, &item):
        key, value = <object>item.key, <object>item.value
        parts.append(f"{key!r}: {value!r}")
        value = None
        resync_cursor(table, &at, &relocations, key)
        key = None
    return parts


cdef str repr_of(Table table):
    name = type(table).__name__
    if enter_repr(table):
        return f"{name}({{...}})"
    try:
        return f"{name}({{{', '.join(format_items(table))}}})"
    finally:
        leave_repr(table)
