from libc.stdint cimport uint64_t

from cuckoo._core.half cimport Half, position_limit
from cuckoo._core.kickout cimport OUT_OF_MEMORY, PLACED, place
from cuckoo._core.tuning cimport MAX_KEYS, MAX_RESTARTS, SCAN_KEYS
from cuckoo._table.drain cimport close_holes
from cuckoo._table.entries cimport (
    Entries, add_hash_column, entry_at, holes_before, kept_hash, kind_of, move_last, next_live,
    note_shuffle, trim_holes
)
from cuckoo._table.groups cimport as_entry_key, found_group, join_group
from cuckoo._table.interpreter cimport is_lean
from cuckoo._table.items cimport hash_at
from cuckoo._table.lookup cimport aim_at_member, find_record
from cuckoo._table.reindex cimport escape_overflow
from cuckoo._table.table cimport live_serial, stamp
from cuckoo._table.upkeep cimport upkeep_for_append, upkeep_for_delete

ctypedef int (*Chore)(Table table) except -1

KEEPS_CHANGING = "the table keeps being changed by code that this operation runs"


cdef bint has_space(Table table) noexcept:
    cdef uint32_t limit = position_limit(&table.index.live.half) if table.index else SCAN_KEYS
    return table.entries.end < min(table.entries.capacity, limit)


cdef inline void use_room(Table table) noexcept:
    """Before an attempt, since the rank forest counts an edge even if placing it fails."""
    table.room -= table.room > 0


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
    raise RuntimeError(KEEPS_CHANGING)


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


cdef inline uint32_t position_at_end(const Entries* entries, bint last) noexcept:
    return holes_before(entries, entries.end) - 1 if last else next_live(entries, 0)


cdef int remove_at_end(Table table, bint last, Item* removed) except -1:
    """remove, for the newest key or the oldest."""
    cdef Spot spot
    cdef Py_hash_t hash
    cdef uint32_t position
    cdef uint64_t seen
    if table.size and is_upkeep_due_for_delete(table):
        upkeep_for_delete(table)
    for _ in range(MAX_RESTARTS):
        if table.size == 0:
            return False
        position, seen = position_at_end(&table.entries, last), stamp(table)
        hash = hash_at(&table.entries, position)
        if not find_record(table, NULL, hash, &spot):
            spot.half = NULL
        if stamp(table) == seen:
            break
        if table.size:
            position = position_at_end(&table.entries, last)
            if hash_at(&table.entries, position) == hash:
                break
    else:
        raise RuntimeError(KEEPS_CHANGING)
    spot.position, spot.entry = position, entry_at(&table.entries, position)
    remove_at(table, &spot, hash, removed)
    if last:
        # Its position is used again, so a stack leaves no holes.
        trim_holes(&table.entries)
        if table.index != NULL:
            table.index.cursor = min(table.index.cursor, table.entries.end)
            table.index.boundary = min(table.index.boundary, table.entries.end)
    return True


cdef void move_to_end_without_bins(Table table, Py_hash_t hash, const Spot* spot) noexcept:
    """Needs no memory, since the key's own hole can be closed."""
    cdef Entries* entries = &table.entries
    cdef Entry entry = spot.entry[0]
    vacate(entries, spot.entry, spot.position)
    close_holes(table)
    set_scan_tag(entries.store, entries.end, word_of(hash))
    if kind_of(&entry) == HASHED:
        kept_hash(entries, entries.end)[0] = hash
    elif member_of(&entry) != NULL:
        member_of(&entry).position = entries.end
    append_entry(entries, entry)


cdef inline void move_to_end_in_live(Table table, Py_hash_t hash, const Spot* spot) noexcept:
    if spot.recorded == spot.position:
        repoint(spot, hash, table.entries.end)
    if member_of(spot.entry) != NULL:
        member_of(spot.entry).position = table.entries.end
    skip_hole(table, spot.position, move_last(&table.entries, spot.entry, spot.position))


cdef int move_to_end(Table table, object key, Py_hash_t hash) except -1:
    """Whether the key is present."""
    cdef Spot spot
    cdef Chore chore = upkeep_for_append
    if not find(table, key, hash, &spot):
        return False
    if next_live(&table.entries, spot.position + 1) >= table.entries.end:
        return True
    if table.index != NULL and table.room == 0 and not refind_after(chore, table, key, hash, &spot):
        return False
    for _ in range(MAX_RESTARTS):
        if hash_at(&table.entries, spot.position) != hash:
            return False  # the very object is here, but its hash has changed
        if table.index == NULL:
            move_to_end_without_bins(table, hash, &spot)
            return True
        use_room(table)
        if not has_space(table):
            chore = upkeep_for_append
        elif bring_record_forward(table, hash, &spot):
            move_to_end_in_live(table, hash, &spot)
            return True
        else:
            chore = escape_overflow
        if not refind_after(chore, table, key, hash, &spot):
            return False
    raise RuntimeError(KEEPS_CHANGING)
