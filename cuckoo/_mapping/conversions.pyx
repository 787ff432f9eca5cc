from cpython.object cimport Py_EQ, PyObject, PyObject_RichCompareBool
from libc.stdint cimport uint64_t

from cuckoo._table.entries cimport HOLE, Entry, entry_at
from cuckoo._table.groups cimport key_of
from cuckoo._table.interpreter cimport dict_get, dict_set, enter_repr, leave_repr
from cuckoo._table.lookup cimport Spot, find
from cuckoo._table.table cimport next_item, stamp, stored_length


cdef PyObject* value_in(object dict_or_table, object key, Py_hash_t hash) except? NULL:
    cdef Spot spot
    if isinstance(dict_or_table, dict):
        return dict_get(dict_or_table, key, hash)
    return spot.entry.value if find(<Table>dict_or_table, key, hash, &spot) else NULL


cdef void follow(Table table, Py_ssize_t* at, uint64_t* shuffles, object last_key) noexcept:
    """Keep a cursor just behind its last key, if user code has slid the entries down."""
    cdef Entry* entry
    cdef Py_ssize_t position
    if table.shuffles == shuffles[0]:
        return
    shuffles[0] = table.shuffles
    for position in reversed(range(min(at[0], <Py_ssize_t>table.entries.end))):
        entry = entry_at(&table.entries, position)
        if entry.hash != HOLE and key_of(entry) == <PyObject*>last_key:
            at[0] = position + 1
            return


cdef bint equals(Table table, object dict_or_table) except -1:
    cdef Py_ssize_t at = 0
    cdef Entry item
    cdef PyObject* found
    cdef uint64_t shuffles = table.shuffles
    if table.size != stored_length(dict_or_table):
        return False
    while next_item(table, &at, &item):
        key, value = <object>item.key, <object>item.value
        found = value_in(dict_or_table, key, item.hash)
        if found == NULL:
            return False
        other_value = <object>found
        if not PyObject_RichCompareBool(value, other_value, Py_EQ):
            return False
        value = other_value = None  # now, while `item` is not in use
        follow(table, &at, &shuffles, key)
        key = None
    return True


cdef dict as_dict(Table table):
    cdef dict result = {}
    cdef Py_ssize_t at = 0
    cdef Entry item
    seen = stamp(table)
    while next_item(table, &at, &item):
        key, value = <object>item.key, <object>item.value
        dict_set(result, key, value, item.hash)
        key = value = None
        if stamp(table) != seen:
            raise RuntimeError("dict mutated during update")
    return result


cdef str as_text(Table table):
    cdef Py_ssize_t at = 0
    cdef Entry item
    cdef uint64_t shuffles = table.shuffles
    name = type(table).__name__
    if enter_repr(table):
        return f"{name}({{...}})"
    try:
        parts = []
        while next_item(table, &at, &item):
            key, value = <object>item.key, <object>item.value
            parts.append(f"{key!r}: {value!r}")
            value = None
            follow(table, &at, &shuffles, key)
            key = None
        return f"{name}({{{', '.join(parts)}}})"
    finally:
        leave_repr(table)
