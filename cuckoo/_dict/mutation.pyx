from libc.stdint cimport uint32_t, uint64_t

from cuckoo._base.interpreter cimport has_cheap_hash
from cuckoo._base.platform cimport likely
from cuckoo._base.tuning cimport MAX_KEYS, MAX_RESTARTS
from cuckoo._entries.array cimport (
    Entries, add_word_column, chunk_end, entry_at, entry_fast, free_entries, is_hole,
    note_relocation
)
from cuckoo._entries.collision_groups cimport GROUPED, as_entry_key, join_group, new_group
from cuckoo._entries.objects cimport form_of, hash_at, hash_in, prefetch_objects, ungrouped_key
from cuckoo._table.object_lookup cimport find_hash, find_without_eq, locate_member
from cuckoo._table.order cimport (
    Upkeep, check_max_keys, ensure_live_record, has_space, is_last, is_placed,
    is_upkeep_due_for_move, position_at_end, raise_restart_limit, record_new, reuse_last_position,
    spend_budget, try_move_to_end
)
from cuckoo._table.rebuild cimport recover_from_overflow
from cuckoo._table.resize cimport upkeep_for_append, upkeep_for_delete
from cuckoo._table.snapshot cimport save_before_overwrite
from cuckoo._table.table cimport detach, live_serial, version
from hashfamilies._kernels cimport kernel_bins


cdef int append_to_group(Table table, key, Py_hash_t hash, value, Location* where) except -1:
    cdef size_t* nbytes = &table.entries.store.group_bytes
    cdef Member* member = member_of(where.entry)
    # Make the group before moving the record: only a group's may migrate before its entry does.
    if member == NULL:
        member = new_group(<object>key_of(where.entry), hash, where.position, nbytes)
        where.entry.key = as_entry_key(member)
        note_relocation(&table.entries)
    if not ensure_live_record(table, word_of(hash), where):
        return False
    member = join_group(member.group, key, table.entries.end, nbytes)
    append(table, key, as_entry_key(member), value)
    return True


cdef int try_append(
    Table table, object key, Py_hash_t hash, object value, Location* where
) except -1:
    """Record and append a key. Return False if the live half overflows. Runs no user code."""
    if where.entry != NULL:
        return append_to_group(table, key, hash, value, where)
    cdef bint is_cheap = has_cheap_hash(<PyObject*>key)
    if not (is_cheap or has_word_column(&table.entries) or add_word_column(&table.entries)):
        raise MemoryError
    if not is_placed(record_new(table, word_of(hash), where)):
        return False
    append_ungrouped(table, key, hash, is_cheap, value)
    return True


cdef int insert_slowly(
    Table table, object key, Py_hash_t hash, object value, Location* where
) except -1:
    """Do as insert in every case: with upkeep, ranks, a Python family or a shared hash too."""
    cdef uint64_t edits = table.entries.edits, seen = version(table), serial = live_serial(table)
    if table.insert_budget == 0 and table.size < MAX_KEYS:
        upkeep_for_append(table)
    for _ in range(MAX_RESTARTS):
        # Upkeep may have moved the hash's record, or replaced its bins, so those are found again.
        # The key can be present only if keys have changed, so only then does __eq__ run again.
        if table.entries.edits != edits or live_serial(table) != serial or (
            where.entry != NULL and version(table) != seen
        ):
            find_hash(table, hash, where)
            if table.entries.edits != edits and find(table, key, hash, where):
                return False
            edits, seen, serial = table.entries.edits, version(table), live_serial(table)
        check_max_keys(table, "CuckooDict")
        spend_budget(table)
        if not has_space(table):
            upkeep_for_append(table)
        elif try_append(table, key, hash, value, where):
            return True
        else:
            recover_from_overflow(table)
    return raise_restart_limit()


cdef int overwrite_with_annex(Table table, Entry* entry, object value) except -1:
    save_before_overwrite(table, entry)
    replace_value(table, entry, value)
    release_for_write(table)
    return 0


cdef int refind_after(
    Upkeep upkeep, Table table, object key, Py_hash_t hash, Location* where
) except -1:
    """Do upkeep, then find again a key that was just found, without __eq__ if possible."""
    cdef uint64_t edits = table.entries.edits, seen = version(table)
    cdef Member* member = member_of(where.entry)
    cdef PyObject* stored_key = key_of(where.entry)
    upkeep(table)
    if version(table) == seen:
        return True
    if find_without_eq(table, key, hash, where) and table.entries.edits == edits:
        if member != NULL:
            locate_member(table, member, where)
        if key_of(where.entry) == stored_key:
            return True
    return find(table, key, hash, where)


cdef int upkeep_before_delete(Table table, object key, Py_hash_t hash, Location* where) except -1:
    """Resize before deleting, so that a failure loses nothing. Then find the key again."""
    return refind_after(upkeep_for_delete, table, key, hash, where)


cdef bint try_remove_newest_fast(Table table, Item* removed) noexcept:
    """Do as remove_at_end, if that needs no search and nothing else is due. Runs no user code."""
    cdef Location where
    if table.size == 0 or has_annex(table) or is_upkeep_due_for_delete(table):
        return False
    if not has_fast_path(table) or table.entries.store.group_bytes:
        return False
    where.position = where.recorded = position_at_end(&table.entries, True)
    where.entry, where.half = entry_fast(OBJECTS, &table.entries, where.position), NULL
    cdef Py_hash_t hash = hash_in(&table.entries, where.entry, where.position)
    if table.index != NULL:
        where.half = &table.index.live.half
        where.record_bins = kernel_bins(&where.half.kernel, word_of(hash), where.half.bins)
    remove_at(table, &where, hash, removed)
    reuse_last_position(table)
    return True


cdef int remove_at_end(Table table, bint last, Item* removed) except -1:
    """Remove the newest key or the oldest, as remove does. Return False if the table is empty."""
    cdef Location where
    cdef Py_hash_t hash
    cdef uint32_t position
    cdef uint64_t seen
    if table.size and is_upkeep_due_for_delete(table):
        upkeep_for_delete(table)
    for _ in range(MAX_RESTARTS):
        if table.size == 0:
            return False
        position, seen = position_at_end(&table.entries, last), version(table)
        hash = hash_at(&table.entries, position)
        if not find_hash(table, hash, &where):
            where.half = NULL
        if version(table) == seen:
            break
        if table.size:
            position = position_at_end(&table.entries, last)
            if hash_at(&table.entries, position) == hash:
                break
    else:
        return raise_restart_limit()
    where.position, where.entry = position, entry_at(&table.entries, position)
    save_before_leaving(table, position)
    remove_at(table, &where, hash, removed)
    if last:
        reuse_last_position(table)
    release_for_write(table)
    return True


cdef int move_to_end(Table table, object key, Py_hash_t hash) except -1:
    """Make the key the newest. Return False if it is absent."""
    cdef Location where
    cdef Upkeep upkeep = upkeep_for_append
    if not find(table, key, hash, &where):
        return False
    if is_last(&table.entries, where.position):
        return True
    if is_upkeep_due_for_move(table) and not refind_after(upkeep, table, key, hash, &where):
        return False
    for _ in range(MAX_RESTARTS):
        if hash_at(&table.entries, where.position) != hash:
            return False  # the very object is here, but its hash has changed
        upkeep = try_move_to_end(table, word_of(hash), &where)
        if upkeep == NULL:
            return True
        if not refind_after(upkeep, table, key, hash, &where):
            return False
    return raise_restart_limit()


cdef void drop_items(const Entries* taken) noexcept:
    cdef uint32_t start = 0, count, i
    cdef Entry* chunk
    cdef PyObject* key
    while start < taken.end:
        chunk, count = entry_at(taken, start), chunk_end(taken, start) - start
        for i in range(count):
            prefetch_objects(chunk, i, count)
            if likely(form_of(&chunk[i]) < GROUPED):
                decref(ungrouped_key(&chunk[i]))
                decref(chunk[i].value)
            elif not is_hole(&chunk[i]):
                key = key_of(&chunk[i])
                leave_group(member_of(&chunk[i]), &taken.store.group_bytes)
                decref(key)
                decref(chunk[i].value)
        start += count


cdef void empty_table(Table table) noexcept:
    """Detach the entries, then drop them: dropping a reference may run code that uses the table."""
    cdef Entries entries = detach(table)
    drop_items(&entries)
    free_entries(&entries)
