"""The steps of changing the order: append an entry, remove one, or move one to the end.

Each kind of entry strings them together, since only it knows how to find a key again after upkeep.
"""

from libc.stdint cimport uint32_t, uint64_t

from cuckoo._base.platform cimport unlikely
from cuckoo._base.tuning cimport PREFETCH_OLDEST_KEYS, SCAN_KEYS
from cuckoo._entries.array cimport (
    Entries, Kind, capacity_of, holes_before, next_live, other_end_of, vacate
)
from cuckoo._index.half cimport Half, position_limit, record_of
from cuckoo._index.kickout cimport OUT_OF_MEMORY, PLACED, PlaceResult, has_only_slots, place
from cuckoo._table.linear_scan cimport set_scan_tag
from cuckoo._table.probe cimport Location
from cuckoo._table.table cimport Table

# Upkeep that an operation needs before it can go on. It may run user code, and relocate entries.
ctypedef int (*Upkeep)(Table table) except -1


cdef PlaceResult record_new(Table table, uint64_t word, const Location* where) noexcept
cdef int ensure_live_record(Table table, uint64_t word, Location* where) except -1
cdef void prefetch_oldest(Table table, uint32_t position) noexcept
cdef void reuse_last_position(Table table) noexcept
cdef Upkeep try_move_to_end(Table table, uint64_t word, Location* where) except? NULL
cdef int check_max_keys(Table table, str name) except -1
cdef int raise_restart_limit() except -1


cdef inline int is_placed(PlaceResult placing) except -1:
    """Return False if the live half overflowed, and raise if memory ran out."""
    if placing == OUT_OF_MEMORY:
        raise MemoryError
    return placing == PLACED


cdef inline bint has_space(Table table) noexcept:
    cdef uint32_t limit = position_limit(&table.index.live.half) if table.index else SCAN_KEYS
    return table.entries.end < min(capacity_of(&table.entries), limit)


cdef inline void spend_budget(Table table) noexcept:
    """Charge the insert budget before an attempt, as the rank forest counts a failed edge too."""
    table.insert_budget -= table.insert_budget > 0


cdef inline bint try_record(Table table, uint64_t word, const Location* where) noexcept:
    """Record the entry that is about to be appended, unless that needs more than a walk."""
    if table.index == NULL:
        set_scan_tag(table.entries.store, table.entries.end, word)
        return True
    cdef Half* half = &table.index.live.half
    return has_only_slots(half) and PLACED == place(
        half, &table.index.walks, where.bins, record_of(half, word, table.entries.end)
    )


cdef inline void leave_position(Kind kind, Table table, const Location* where) noexcept:
    """Make the entry a hole, and keep the cursor on a live one. The caller sees to its record."""
    cdef uint32_t stop = vacate(kind, &table.entries, where.entry, where.position)
    if table.index != NULL and table.index.cursor == where.position:
        table.index.cursor = stop
    if unlikely(table.size >= PREFETCH_OLDEST_KEYS) and other_end_of(where.entry) == 0:
        prefetch_oldest(table, stop)


cdef inline bint is_upkeep_due_for_delete(Table table) noexcept:
    return table.index != NULL and table.size <= table.index.upkeep_size


cdef inline bint is_upkeep_due_for_move(Table table) noexcept:
    return table.index != NULL and table.insert_budget == 0


cdef inline bint is_last(const Entries* entries, uint32_t position) noexcept:
    return next_live(entries, position + 1) >= entries.end


cdef inline uint32_t position_at_end(const Entries* entries, bint last) noexcept:
    return holes_before(entries, entries.end) - 1 if last else next_live(entries, 0)
