"""Inserting and removing one key."""

from cpython.object cimport PyObject, PyObject_Hash
from libc.stdint cimport uint32_t, uintptr_t

from cuckoo._core.half cimport Half, position_limit, record_of
from cuckoo._core.kickout cimport has_only_slots, place_at_once
from cuckoo._core.platform cimport unlikely
from cuckoo._core.tuning cimport SCAN_KEYS
from cuckoo._table.collector cimport note_stored
from cuckoo._table.entries cimport HASHED, Entry, append_entry, has_hash_column, keep_hash, vacate
from cuckoo._table.groups cimport Member, leave_group, member_of
from cuckoo._table.interpreter cimport decref, incref, is_exact_str, lean_hash
from cuckoo._table.items cimport Item, key_of, word_of
from cuckoo._table.lookup cimport Spot, erase_record, find, repoint
from cuckoo._table.scan cimport set_scan_tag
from cuckoo._table.table cimport Table

ctypedef int (*Chore)(Table table) except -1


cdef int insert_slowly(Table table, object key, Py_hash_t hash, object value, Spot* spot) except -1
cdef int upkeep_before_delete(Table table, object key, Py_hash_t hash, Spot* spot) except -1
cdef int bring_record_forward(Table table, Py_hash_t hash, Spot* spot) except -1
cdef int refind_after(Chore chore, Table table, object key, Py_hash_t hash, Spot* spot) except -1
cdef int give_up() except -1


cdef inline bint has_space(Table table) noexcept:
    cdef uint32_t limit = position_limit(&table.index.live.half) if table.index else SCAN_KEYS
    return table.entries.end < min(table.entries.capacity, limit)


cdef inline void use_room(Table table) noexcept:
    """Before an attempt, since the rank forest counts an edge even if placing it fails."""
    table.room -= table.room > 0


cdef inline void append(Table table, object key, uintptr_t entry_key, object value) noexcept:
    append_entry(&table.entries, Entry(entry_key, <PyObject*>value))
    table.size += 1
    incref(<PyObject*>key)
    incref(<PyObject*>value)
    note_stored(table, <PyObject*>value)
    if not is_exact_str(<PyObject*>key):
        table.had_other_keys = True
    if entry_key != <uintptr_t><PyObject*>key:
        note_stored(table, <PyObject*>key)


cdef inline void append_ungrouped(
    Table table, object key, Py_hash_t hash, bint lean, object value
) noexcept:
    if lean:
        append(table, key, <uintptr_t><PyObject*>key, value)
    else:
        keep_hash(&table.entries, table.entries.end, hash)
        append(table, key, <uintptr_t><PyObject*>key + HASHED, value)


cdef inline bint record_at_once(Table table, Py_hash_t hash, const Spot* spot) noexcept:
    """Record the entry that is about to be appended, unless that takes a walk."""
    if table.index == NULL:
        set_scan_tag(table.entries.store, table.entries.end, word_of(hash))
        return True
    cdef const Half* half = &table.index.live.half
    return has_only_slots(half) and place_at_once(
        half, spot.bins, record_of(half, word_of(hash), table.entries.end)
    )


cdef inline int insert(
    Table table, object key, Py_hash_t hash, bint lean, object value, Spot* spot
) except -1:
    """Insert a key that was just found absent.

    False if user code inserted it in the meantime: the spot is then the key's.
    """
    if unlikely(
        table.room == 0
        or spot.entry != NULL
        or not (lean or has_hash_column(&table.entries))
        or not record_at_once(table, hash, spot)
    ):
        return insert_slowly(table, key, hash, value, spot)
    table.room -= 1
    append_ungrouped(table, key, hash, lean, value)
    return True


cdef inline int store(Table table, object key, Py_hash_t hash, bint lean, object value) except -1:
    cdef Spot spot
    if not find(table, key, hash, &spot) and insert(table, key, hash, lean, value, &spot):
        return 0
    cdef PyObject* replaced = spot.entry.value
    incref(<PyObject*>value)
    spot.entry.value = <PyObject*>value
    note_stored(table, <PyObject*>value)
    decref(replaced)
    return 0


cdef inline int hash_and_store(Table table, object key, object value) except -1:
    cdef Py_hash_t hash = lean_hash(<PyObject*>key)
    cdef bint lean = hash != -1
    return store(table, key, hash if lean else PyObject_Hash(key), lean, value)


cdef inline void skip_hole(Table table, uint32_t position, uint32_t stop) noexcept:
    """Keep the cursor at a live entry."""
    if table.index != NULL and table.index.cursor == position:
        table.index.cursor = stop


cdef inline void remove_at(Table table, const Spot* spot, Py_hash_t hash, Item* removed) noexcept:
    """The caller gets the table's references to the key and the value."""
    cdef Member* member = member_of(spot.entry)
    cdef Member* heir = NULL
    removed[0] = Item(hash, key_of(spot.entry), spot.entry.value)
    if unlikely(member != NULL):
        heir = leave_group(member, &table.entries.store.group_bytes)
    if spot.half != NULL and spot.recorded == spot.position:
        if heir != NULL:
            repoint(spot, hash, heir.position)
        else:
            erase_record(spot, hash)
    skip_hole(table, spot.position, vacate(&table.entries, spot.entry, spot.position))
    table.size -= 1


cdef inline bint is_upkeep_due_for_delete(Table table) noexcept:
    return table.index != NULL and table.size <= table.index.floor


cdef inline int remove(Table table, object key, Py_hash_t hash, Item* removed) except -1:
    """Whether the key was present. If so, as remove_at."""
    cdef Spot spot
    if not find(table, key, hash, &spot):
        return False
    if unlikely(is_upkeep_due_for_delete(table)):
        if not upkeep_before_delete(table, key, hash, &spot):
            return False
    remove_at(table, &spot, hash, removed)
    return True
