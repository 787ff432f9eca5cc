"""Inserting and removing one key."""

from cpython.object cimport PyObject
from libc.stdint cimport uint32_t

from cuckoo._core.kickout cimport place
from cuckoo._table.entries cimport Entry, entry_at, holes_before, punch
from cuckoo._table.groups cimport Member, key_of, leave_group, member_of
from cuckoo._table.interpreter cimport decref, incref, is_collectable, type_of
from cuckoo._table.lookup cimport Spot, find, repoint, slot_of
from cuckoo._table.table cimport Index, Table, is_atom, show_to_collector, word_of


cdef int insert_slowly(Table table, object key, Py_hash_t hash, object value, Spot* spot) except -1
cdef int upkeep_and_refind(Table table, object key, Py_hash_t hash, Spot* spot) except -1
cdef int remove_last(Table table, Entry* removed) except -1


cdef inline void note_contents(Table table, PyObject* key, PyObject* value) noexcept:
    if not table.may_cycle and (is_collectable(type_of(key)) or is_collectable(type_of(value))):
        if not (is_atom(key) and is_atom(value)):
            show_to_collector(table)


cdef inline void append(
    Table table, object key, PyObject* stored_key, Py_hash_t hash, object value
) noexcept:
    entry_at(&table.entries, table.entries.end)[0] = Entry(hash, stored_key, <PyObject*>value)
    incref(<PyObject*>key)
    incref(<PyObject*>value)
    table.entries.end += 1
    table.size += 1
    table.room -= table.room > 0
    table.edits += 1
    note_contents(table, <PyObject*>key, <PyObject*>value)


cdef inline bint record(Table table, Py_hash_t hash, uint32_t position, Spot* spot) noexcept:
    """Record a hash in spot.bins. False if the live half overflows."""
    cdef Index* index = table.index
    return index == NULL or place(
        &index.live.half, &index.dancer, spot.bins, word_of(hash), position
    )


cdef inline int insert(Table table, object key, Py_hash_t hash, object value, Spot* spot) except -1:
    """Insert a key that was just found absent.

    False if user code inserted it in the meantime: the spot is then the key's.
    """
    if table.room and spot.entry == NULL and record(table, hash, table.entries.end, spot):
        append(table, key, <PyObject*>key, hash, value)
        return True
    return insert_slowly(table, key, hash, value, spot)


cdef inline int store(Table table, object key, Py_hash_t hash, object value) except -1:
    """Whether the key is new."""
    cdef Spot spot
    if not find(table, key, hash, &spot) and insert(table, key, hash, value, &spot):
        return True
    cdef PyObject* replaced = spot.entry.value
    incref(<PyObject*>value)
    spot.entry.value = <PyObject*>value
    note_contents(table, <PyObject*>value, <PyObject*>value)
    decref(replaced)
    return False


cdef inline void remove_at(Table table, const Spot* spot, Entry* removed) noexcept:
    """The caller gets the table's references to the key and the value."""
    cdef Member* member = member_of(spot.entry)
    cdef Member* heir = NULL
    removed[0] = Entry(spot.entry.hash, key_of(spot.entry), spot.entry.value)
    if member != NULL:
        heir = leave_group(member, &table.group_bytes)
    if spot.half != NULL and spot.recorded == spot.position:
        if heir != NULL:
            repoint(spot, heir.position)
        else:
            slot_of(spot)[0] = 0
    cdef uint32_t start = holes_before(&table.entries, spot.position)
    cdef uint32_t stop = punch(&table.entries, start, spot.position)
    if table.index != NULL and table.index.cursor == spot.position:
        table.index.cursor = stop
    table.size -= 1
    table.edits += 1


cdef inline int remove(Table table, object key, Py_hash_t hash, Entry* removed) except -1:
    """Whether the key was present. If so, as remove_at."""
    cdef Spot spot
    if not find(table, key, hash, &spot):
        return False
    if table.size <= table.floor and not upkeep_and_refind(table, key, hash, &spot):
        return False
    remove_at(table, &spot, removed)
    return True
