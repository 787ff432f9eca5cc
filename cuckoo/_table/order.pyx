from cuckoo._base.tuning cimport MAX_KEYS
from cuckoo._entries.array cimport (
    OBJECTS, Entry, append_entry, note_relocation, stored_word, trim_holes, write_entry
)
from cuckoo._index.half cimport prefetch_bins
from cuckoo._index.kickout cimport PLACED, place
from cuckoo._table.kinds cimport copy_to, kind_of, stores_word, word_at
from cuckoo._table.migrate cimport close_holes, save_all
from cuckoo._table.probe cimport erase_record, repoint
from cuckoo._table.rebuild cimport recover_from_overflow
from cuckoo._table.resize cimport upkeep_for_append
from cuckoo._table.snapshot cimport save_before_leaving
from cuckoo._table.table cimport Index
from hashfamilies._kernels cimport NO_KERNEL, kernel_bins


cdef int raise_restart_limit() except -1:
    raise RuntimeError("the table keeps being changed by code that this operation runs")


cdef int check_max_keys(Table table, str name) except -1:
    if table.size >= MAX_KEYS:
        raise OverflowError(f"a {name} holds at most {MAX_KEYS} keys")
    return 0


cdef PlaceResult place_in_live(
    Table table, uint64_t word, uint32_t position, const Location* where
) noexcept:
    cdef Half* half = &table.index.live.half
    return place(half, &table.index.walks, where.bins, record_of(half, word, position))


cdef PlaceResult record_new(Table table, uint64_t word, const Location* where) noexcept:
    """Record the entry that is about to be appended."""
    if table.index == NULL:
        try_record(table, word, where)
        return PLACED
    return place_in_live(table, word, table.entries.end, where)


cdef int ensure_live_record(Table table, uint64_t word, Location* where) except -1:
    """Bring the record into the live half, to stand for a new entry. Return False on overflow."""
    if table.index == NULL:
        return try_record(table, word, where)
    if where.half == &table.index.live.half:
        return True
    # The old half cannot name a new position.
    if not is_placed(place_in_live(table, word, where.recorded, where)):
        return False
    erase_record(where, word)
    where.half, where.record_bins = &table.index.live.half, where.bins
    note_relocation(&table.entries)
    return True


cdef void prefetch_oldest(Table table, uint32_t position) noexcept:
    """Prefetch the bins of the key that has just become the oldest: a queue removes it next."""
    cdef const Index* index = table.index
    cdef bint is_old = index.cursor <= position < index.boundary
    cdef const Half* half = &index.other.half if is_old else &index.live.half
    if position < table.entries.end and half.kernel.kind != NO_KERNEL:
        prefetch_bins(half, kernel_bins(&half.kernel, word_at(table, position), half.bins))


cdef void reuse_last_position(Table table) noexcept:
    """Drop the holes at the end after the newest entry has gone, so that a stack leaves none."""
    trim_holes(&table.entries)
    if table.index != NULL:
        table.index.cursor = min(table.index.cursor, table.entries.end)
        table.index.boundary = min(table.index.boundary, table.entries.end)


cdef int move_to_end_without_bins(Table table, uint64_t word, const Location* where) except -1:
    """Move an entry to the end. This needs no more room, since the key's own hole can be closed."""
    cdef Entries* entries = &table.entries
    cdef Kind kind = kind_of(table)
    cdef Entry entry
    save_all(table)  # first, so that close_holes cannot fail
    entry.cell = 0
    write_entry(kind, entries, &entry, where.entry)
    vacate(kind, entries, where.entry, where.position)
    close_holes(table)
    try_record(table, word, where)
    if stores_word(kind, &entry):
        stored_word(entries, entries.end)[0] = word
    copy_to(kind, table, &entry, entries.end, entries.end)
    append_entry(kind, entries)
    return 0


cdef inline void move_to_end_in_live(
    Kind kind, Table table, uint64_t word, const Location* where
) noexcept:
    if where.recorded == where.position:
        repoint(where, word, table.entries.end)
    copy_to(kind, table, where.entry, where.position, table.entries.end)
    append_entry(kind, &table.entries)
    note_relocation(&table.entries)
    leave_position(kind, table, where)


cdef Upkeep try_move_to_end(Table table, uint64_t word, Location* where) except? NULL:
    """Return NULL if the entry moved, or else the upkeep to do before finding it and retrying."""
    if table.index == NULL:
        move_to_end_without_bins(table, word, where)
        return NULL
    spend_budget(table)
    if not has_space(table):
        return upkeep_for_append
    save_before_leaving(table, where.position)
    if not ensure_live_record(table, word, where):
        return recover_from_overflow
    if kind_of(table) == OBJECTS:
        move_to_end_in_live(OBJECTS, table, word, where)
    else:
        move_to_end_in_live(kind_of(table), table, word, where)
    return NULL
