from libc.stdint cimport uint64_t

from cuckoo._core.tuning cimport MAX_KEYS, MAX_RESTARTS, SCAN_KEYS
from cuckoo._table.entries cimport trim_holes
from cuckoo._table.groups cimport found_group, join_group
from cuckoo._table.lookup cimport aim_at_member, find_record, probe_live
from cuckoo._table.reindex cimport escape_overflow
from cuckoo._table.table cimport stamp
from cuckoo._table.upkeep cimport upkeep_for_delete, upkeep_for_insert

KEEPS_CHANGING = "the table keeps changing while its hash family is being called"


cdef bint has_space(Table table) noexcept:
    cdef uint32_t end = table.entries.end
    cdef uint32_t limit = table.index.live.half.position_mask if table.index else SCAN_KEYS
    return end < min(table.entries.capacity, limit) and table.size < MAX_KEYS


cdef bint bring_record_forward(Table table, Py_hash_t hash, const Spot* spot) noexcept:
    """Before a group grows, record it in the live half: the old one cannot name new positions."""
    cdef Spot live = spot[0]
    if table.index == NULL or probe_live(table, hash, &live):
        return True
    if not record(table, hash, spot.recorded, &live):
        return False
    slot_of(spot)[0] = 0
    table.shuffles += 1
    return True


cdef int try_append(Table table, object key, Py_hash_t hash, object value, Spot* spot) except -1:
    """False if the live half overflows. Runs no user code."""
    cdef uint32_t position = table.entries.end
    if spot.entry == NULL:
        if not record(table, hash, position, spot):
            return False
        append(table, key, <PyObject*>key, hash, value)
        return True
    # Only a group's record may run ahead of the cursor, so the group comes first.
    if member_of(spot.entry) == NULL:
        table.shuffles += 1
        found_group(spot.entry, spot.position, &table.group_bytes)
    if not bring_record_forward(table, hash, spot):
        return False
    cdef Member* sharer = member_of(spot.entry)
    append(table, key, join_group(sharer.group, key, position, &table.group_bytes), hash, value)
    return True


cdef int insert_slowly(Table table, object key, Py_hash_t hash, object value, Spot* spot) except -1:
    """insert in general: with upkeep, a shared hash, or an overflow."""
    cdef uint64_t edits = table.edits, seen = stamp(table)
    if table.room == 0:
        upkeep_for_insert(table)
    for _ in range(MAX_RESTARTS):
        if stamp(table) != seen:
            # The key is still absent unless the keys changed, so __eq__ need not run again.
            find_record(table, hash, spot)
            if table.edits != edits and find(table, key, hash, spot):
                return False
            edits, seen = table.edits, stamp(table)
        if not has_space(table):
            upkeep_for_insert(table)
        elif try_append(table, key, hash, value, spot):
            return True
        else:
            escape_overflow(table)
    raise RuntimeError(KEEPS_CHANGING)


cdef int upkeep_and_refind(Table table, object key, Py_hash_t hash, Spot* spot) except -1:
    """Upkeep comes before a delete, so that its failure loses nothing. Then as find."""
    cdef uint64_t edits = table.edits, seen = stamp(table)
    cdef Member* member = member_of(spot.entry)
    cdef PyObject* stored_key = spot.entry.key
    upkeep_for_delete(table)
    if stamp(table) == seen:
        return True
    if find_record(table, hash, spot) and table.edits == edits:
        if member != NULL:
            aim_at_member(table, member, spot)
        if spot.entry.key == stored_key:
            return True
    return find(table, key, hash, spot)


cdef int remove_last(Table table, Entry* removed) except -1:
    """remove, for the newest key. Its position is used again, so a stack leaves no holes."""
    cdef Spot spot
    cdef Py_hash_t hash
    cdef uint32_t stop
    if 0 < table.size <= table.floor:
        upkeep_for_delete(table)
    for _ in range(MAX_RESTARTS):
        if table.size == 0:
            return False
        hash = entry_at(&table.entries, holes_before(&table.entries, table.entries.end) - 1).hash
        if not find_record(table, hash, &spot):
            spot.half = NULL
        stop = holes_before(&table.entries, table.entries.end)
        if stop > 0 and entry_at(&table.entries, stop - 1).hash == hash:
            break
    else:
        raise RuntimeError(KEEPS_CHANGING)
    spot.position = stop - 1
    spot.entry = entry_at(&table.entries, spot.position)
    remove_at(table, &spot, removed)
    trim_holes(&table.entries)
    if table.index != NULL:
        table.index.cursor = min(table.index.cursor, table.entries.end)
        table.index.boundary = min(table.index.boundary, table.entries.end)
    return True
