"""Inserting, removing and moving keys."""

from cpython.object cimport PyObject
from libc.stdint cimport uintptr_t

from cuckoo._base.interpreter cimport (
    PyObject_Hash, cheap_hash, decref, incref, inline_hash, is_exact_str
)
from cuckoo._base.platform cimport likely, unlikely
from cuckoo._dict.collector cimport track_if_container
from cuckoo._entries.array cimport OBJECTS, Entry, append_entry, has_word_column, store_word
from cuckoo._entries.collision_groups cimport Member, leave_group, member_of
from cuckoo._entries.objects cimport STORED_HASH, Item, key_of, matches_inline, word_of
from cuckoo._table.cleared cimport release_for_write
from cuckoo._table.fast_path cimport (
    FastProbe, candidate_of, fast_probe, has_candidate, has_fast_insert, has_fast_path,
    try_place_fast
)
from cuckoo._table.object_lookup cimport ABSENT, PRESENT, UNDECIDED, FastResult, find
from cuckoo._table.order cimport is_upkeep_due_for_delete, leave_position, try_record
from cuckoo._table.probe cimport Location, erase_record, repoint
from cuckoo._table.snapshot cimport save_before_leaving
from cuckoo._table.table cimport Table, has_annex


cdef int try_append(
    Table table, object key, Py_hash_t hash, object value, Location* where
) except -1
cdef int insert_slowly(
    Table table, object key, Py_hash_t hash, object value, Location* where
) except -1
cdef int upkeep_before_delete(Table table, object key, Py_hash_t hash, Location* where) except -1
cdef bint try_remove_newest_fast(Table table, Item* removed) noexcept
cdef int remove_at_end(Table table, bint last, Item* removed) except -1
cdef int move_to_end(Table table, object key, Py_hash_t hash) except -1
cdef int overwrite_with_annex(Table table, Entry* entry, object value) except -1
cdef void empty_table(Table table) noexcept


cdef inline void append_item(Table table, object key, uintptr_t entry_key, object value) noexcept:
    """Append an entry. The caller sets had_non_str_keys, and tracks the key."""
    cdef Entry* entry = append_entry(OBJECTS, &table.entries)
    entry.key, entry.value = entry_key, <PyObject*>value
    table.size += 1
    incref(<PyObject*>key)
    incref(<PyObject*>value)
    track_if_container(table, <PyObject*>value)


cdef inline void append(Table table, object key, uintptr_t entry_key, object value) noexcept:
    append_item(table, key, entry_key, value)
    if not is_exact_str(<PyObject*>key):
        table.had_non_str_keys = True
    if entry_key != <uintptr_t><PyObject*>key:
        track_if_container(table, <PyObject*>key)


cdef inline void append_ungrouped(
    Table table, object key, Py_hash_t hash, bint is_cheap, object value
) noexcept:
    if is_cheap:
        append(table, key, <uintptr_t><PyObject*>key, value)
    else:
        store_word(&table.entries, table.entries.end, word_of(hash))
        append(table, key, <uintptr_t><PyObject*>key + STORED_HASH, value)


cdef inline FastResult fast_insert(
    Table table, object key, object value, Entry** candidate
) noexcept:
    """Do as fast_find, and insert the key if the result is ABSENT. This runs no user code."""
    # Only the general form sets had_non_str_keys, so it takes the first key that is no string.
    cdef bint is_usual = likely(is_exact_str(<PyObject*>key)) or table.had_non_str_keys
    cdef Py_hash_t hash = inline_hash(<PyObject*>key) if is_usual else -1
    candidate[0] = NULL
    if not (likely(hash != -1) and has_fast_insert(table)):
        return UNDECIDED
    cdef FastProbe fast = fast_probe(table, word_of(hash))
    if has_candidate(table, fast):
        candidate[0] = candidate_of(OBJECTS, table, fast)
        return PRESENT if matches_inline(candidate[0], <PyObject*>key) else UNDECIDED
    if not try_place_fast(table, fast, word_of(hash)):
        return UNDECIDED
    append_item(table, key, <uintptr_t><PyObject*>key, value)
    return ABSENT


cdef inline int insert(
    Table table, object key, Py_hash_t hash, bint is_cheap, object value, Location* where
) except -1:
    """Insert a key that was just found absent.

    Return False if user code inserted it in the meantime: `where` is then the key's location.
    """
    if unlikely(
        table.insert_budget == 0
        or where.entry != NULL
        or not (is_cheap or has_word_column(&table.entries))
        or not try_record(table, word_of(hash), where)
    ):
        return insert_slowly(table, key, hash, value, where)
    table.insert_budget -= 1
    append_ungrouped(table, key, hash, is_cheap, value)
    return True


cdef inline int overwrite(Table table, Entry* entry, object value) except -1:
    if has_annex(table):
        return overwrite_with_annex(table, entry, value)
    replace_value(table, entry, value)
    return 0


cdef inline void replace_value(Table table, Entry* entry, object value) noexcept:
    """Replace an entry's value. Dropping the old one may run user code."""
    cdef PyObject* replaced = entry.value
    incref(<PyObject*>value)
    entry.value = <PyObject*>value
    track_if_container(table, <PyObject*>value)
    decref(replaced)


cdef inline int store(
    Table table, object key, Py_hash_t hash, bint is_cheap, object value
) except -1:
    cdef Location where
    if find(table, key, hash, &where) or not insert(table, key, hash, is_cheap, value, &where):
        overwrite(table, where.entry, value)
    return 0


cdef inline int hash_and_store(Table table, object key, object value) except -1:
    cdef Py_hash_t hash = cheap_hash(<PyObject*>key)
    cdef bint is_cheap = hash != -1
    return store(table, key, hash if is_cheap else PyObject_Hash(key), is_cheap, value)


cdef inline void remove_at(
    Table table, const Location* where, Py_hash_t hash, Item* removed
) noexcept:
    """Remove an entry, and hand the caller the table's references to its key and value."""
    cdef Member* member = member_of(where.entry)
    cdef Member* heir = NULL
    removed[0] = Item(hash, key_of(where.entry), where.entry.value)
    if unlikely(member != NULL):
        heir = leave_group(member, &table.entries.store.group_bytes)
    if where.half != NULL and where.recorded == where.position:
        if heir != NULL:
            repoint(where, word_of(hash), heir.position)
        else:
            erase_record(where, word_of(hash))
    leave_position(OBJECTS, table, where)
    table.size -= 1


cdef inline bint try_remove_fast(Table table, object key, Item* removed) noexcept:
    """Do as remove, if the fast path finds the key and nothing else is due. Runs no user code."""
    cdef Py_hash_t hash = inline_hash(<PyObject*>key)
    cdef Location where
    if unlikely(hash == -1 or has_annex(table) or is_upkeep_due_for_delete(table)):
        return False
    if not has_fast_path(table):
        return False
    cdef FastProbe fast = fast_probe(table, word_of(hash))
    if not likely(has_candidate(table, fast)):
        return False
    where.entry, where.record_bins = candidate_of(OBJECTS, table, fast), fast.bins
    if not matches_inline(where.entry, <PyObject*>key):
        return False
    where.position = where.recorded = fast.position
    where.half = &table.index.live.half if table.index != NULL else NULL
    remove_at(table, &where, hash, removed)
    return True


cdef inline int remove(Table table, object key, Py_hash_t hash, Item* removed) except -1:
    """Return whether the key was present. If so, the caller owns the key and value in `removed`."""
    cdef Location where
    if not find(table, key, hash, &where):
        return False
    if unlikely(is_upkeep_due_for_delete(table)):
        if not upkeep_before_delete(table, key, hash, &where):
            return False
    save_before_leaving(table, where.position)
    remove_at(table, &where, hash, removed)
    release_for_write(table)
    return True
