from libc.stdint cimport uint64_t

from cuckoo._core.kickout cimport OUT_OF_MEMORY, PLACED, place
from cuckoo._core.tuning cimport MAX_KEYS, MAX_RESTARTS
from cuckoo._table.entries cimport add_hash_column, note_shuffle
from cuckoo._table.groups cimport as_entry_key, found_group, join_group
from cuckoo._table.interpreter cimport is_lean
from cuckoo._table.lookup cimport aim_at_member, find_record
from cuckoo._table.reindex cimport escape_overflow
from cuckoo._table.table cimport live_serial, stamp
from cuckoo._table.upkeep cimport upkeep_for_append, upkeep_for_delete


cdef int give_up() except -1:
    raise RuntimeError("the table keeps being changed by code that this operation runs")


cdef int record_in_live(Table table, Py_hash_t hash, uint32_t position, Spot* spot) except -1:
    """False if the live half overflows."""
    cdef Half* half = &table.index.live.half
    placing = place(half, &table.index.dancer, spot.bins, record_of(half, word_of(hash), position))
    if placing == OUT_OF_MEMORY:
        raise MemoryError
    return placing == PLACED


cdef int bring_record_forward(Table table, Py_hash_t hash, Spot* spot) except -1:
    """The old half cannot name a new position. False if the live half overflows."""
    if spot.half == NULL or spot.half == &table.index.live.half:
        return True
    if not record_in_live(table, hash, spot.recorded, spot):
        return False
    erase_record(spot, hash)
    spot.half, spot.record_bins = &table.index.live.half, spot.bins
    note_shuffle(&table.entries)
    return True


cdef int append_to_group(Table table, key, Py_hash_t hash, value, Spot* spot) except -1:
    cdef size_t* nbytes = &table.entries.store.group_bytes
    cdef Member* member = member_of(spot.entry)
    # Only a group's record may run ahead of the cursor, so the group comes first.
    if member == NULL:
        member = found_group(<object>key_of(spot.entry), hash, spot.position, nbytes)
        spot.entry.key = as_entry_key(member)
        note_shuffle(&table.entries)
    if not bring_record_forward(table, hash, spot):
        return False
    member = join_group(member.group, key, table.entries.end, nbytes)
    if table.index == NULL:
        set_scan_tag(table.entries.store, table.entries.end, word_of(hash))
    append(table, key, as_entry_key(member), value)
    return True


cdef int try_append(Table table, object key, Py_hash_t hash, object value, Spot* spot) except -1:
    """False if the live half overflows. Runs no user code."""
    if spot.entry != NULL:
        return append_to_group(table, key, hash, value, spot)
    cdef bint lean = is_lean(<PyObject*>key)
    if not (lean or has_hash_column(&table.entries) or add_hash_column(&table.entries)):
        raise MemoryError
    if table.index == NULL:
        set_scan_tag(table.entries.store, table.entries.end, word_of(hash))
    elif not record_in_live(table, hash, table.entries.end, spot):
        return False
    append_ungrouped(table, key, hash, lean, value)
    return True


cdef int insert_slowly(Table table, object key, Py_hash_t hash, object value, Spot* spot) except -1:
    """insert in general: with upkeep, a walk, a shared hash, or an overflow."""
    cdef uint64_t edits = table.entries.edits, seen = stamp(table), serial = live_serial(table)
    if table.room == 0 and table.size < MAX_KEYS:
        upkeep_for_append(table)
    for _ in range(MAX_RESTARTS):
        # A hash that had no record has none until the keys change. Nor need __eq__ run till then.
        if table.entries.edits != edits or live_serial(table) != serial or (
            spot.entry != NULL and stamp(table) != seen
        ):
            find_record(table, NULL, hash, spot)
            if table.entries.edits != edits and find(table, key, hash, spot):
                return False
            edits, seen, serial = table.entries.edits, stamp(table), live_serial(table)
        if table.size >= MAX_KEYS:
            raise OverflowError(f"a CuckooDict holds at most {MAX_KEYS} keys")
        use_room(table)
        if not has_space(table):
            upkeep_for_append(table)
        elif try_append(table, key, hash, value, spot):
            return True
        else:
            escape_overflow(table)
    return give_up()


cdef int refind_after(Chore chore, Table table, object key, Py_hash_t hash, Spot* spot) except -1:
    """Do a chore under a key that was just found. Then as find, but if it can, without __eq__."""
    cdef uint64_t edits = table.entries.edits, seen = stamp(table)
    cdef Member* member = member_of(spot.entry)
    cdef PyObject* stored_key = key_of(spot.entry)
    chore(table)
    if stamp(table) == seen:
        return True
    if find_record(table, <PyObject*>key, hash, spot) and table.entries.edits == edits:
        if member != NULL:
            aim_at_member(table, member, spot)
        if key_of(spot.entry) == stored_key:
            return True
    return find(table, key, hash, spot)


cdef int upkeep_before_delete(Table table, object key, Py_hash_t hash, Spot* spot) except -1:
    """Before, so that its failure loses nothing. Then as find."""
    return refind_after(upkeep_for_delete, table, key, hash, spot)
