from libc.stdint cimport uint32_t, uint64_t

from cuckoo._core.tuning cimport MAX_RESTARTS
from cuckoo._table.drain cimport close_holes
from cuckoo._table.entries cimport (
    HASHED, Entries, Entry, append_entry, entry_at, holes_before, kept_hash, kind_of, move_last,
    next_live, trim_holes, vacate
)
from cuckoo._table.groups cimport member_of
from cuckoo._table.items cimport hash_at, word_of
from cuckoo._table.lookup cimport Spot, find, find_record, repoint
from cuckoo._table.mutation cimport (
    Chore, bring_record_forward, give_up, has_space, is_upkeep_due_for_delete, refind_after,
    remove_at, skip_hole, use_room
)
from cuckoo._table.reindex cimport escape_overflow
from cuckoo._table.scan cimport set_scan_tag
from cuckoo._table.table cimport stamp
from cuckoo._table.upkeep cimport upkeep_for_append, upkeep_for_delete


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
        return give_up()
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
    return give_up()
