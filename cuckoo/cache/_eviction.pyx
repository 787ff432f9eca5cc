from cuckoo._base.platform cimport prefetch, unlikely
from cuckoo._base.tuning cimport (
    CANDIDATES_AHEAD, EVICTION_STEPS, LOOKAHEAD_MIN_SIZE, MAX_RESTARTS, PROMOTIONS_PER_STEP,
    SCANNED_POSITIONS
)
from cuckoo._entries.array cimport (
    OBJECTS, Entry, capacity_of, entry_fast, is_hole, next_live, run_stop
)
from cuckoo._entries.objects cimport key_of, prefetch_key, word_of
from cuckoo._table.kinds cimport word_at
from cuckoo._table.order cimport Upkeep, raise_restart_limit, try_move_to_end
from cuckoo._table.prefetch cimport prefetch_for_insert
from cuckoo._table.resize cimport upkeep_for_append
from cuckoo.cache._cache_table cimport is_open, leave_small_queue
from cuckoo.cache._departures cimport depart, locate, locate_to_remove
from cuckoo.cache._ghosts cimport add_ghost, prefetch_ghost
from cuckoo.cache._marks cimport (
    NOT_FOUND, RANK, SMALL, USES, deadline_in, find_due, fit_marks, mark_at, move_mark, require_mark
)


cdef int do_upkeep(CacheTable table) except -1:
    """Do the upkeep that is due before an append. This may run user code."""
    upkeep_for_append(table)
    if is_open(table):
        fit_marks(&table.marks, capacity_of(&table.entries))
    return 0


cdef inline uint32_t oldest_small(CacheTable table, uint32_t oldest) noexcept:
    """Return the position of the small queue's oldest entry, or NOT_FOUND if that is far off."""
    cdef uint32_t position = max(table.small_from, oldest)
    cdef const Entry* entry
    for _ in range(SCANNED_POSITIONS):
        if mark_at(&table.marks, position)[0] & SMALL:
            table.small_from = position
            return position
        entry = entry_fast(OBJECTS, &table.entries, position)
        position = run_stop(entry, position) if is_hole(entry) else position + 1
    table.small_from = position
    return NOT_FOUND


cdef inline uint32_t next_candidate(CacheTable table, bint is_last_step) noexcept:
    """The table's oldest entry stands for the main queue's. If it is small, it is overdue."""
    cdef uint32_t oldest = next_live(&table.entries, 0), position
    if table.small_count == 0 or table.small_weight.sum < table.small_limit:
        return oldest
    position = oldest_small(table, oldest)
    return oldest if position == NOT_FOUND and is_last_step else position


cdef void prefetch_after(CacheTable table, uint32_t position) noexcept:
    """Prefetch the objects of the next few candidates, and the bins of the likeliest victim."""
    cdef uint32_t stop = min(position + 1 + CANDIDATES_AHEAD, table.entries.end), ahead
    cdef uint32_t victim = NOT_FOUND
    cdef const Entry* entry
    for ahead in range(stop - 1, position, -1):
        entry = entry_fast(OBJECTS, &table.entries, ahead)
        prefetch_key(entry)
        if mark_at(&table.marks, ahead)[0] & RANK == SMALL:
            prefetch(entry.value)
            victim = ahead
    if victim != NOT_FOUND:
        word = word_at(table, victim)
        prefetch_for_insert(table, word)
        prefetch_ghost(&table.ghosts, word)


cdef inline int go_round(CacheTable table, uint32_t position) except -1:
    """Move an entry to the end for one of its uses, or do the upkeep that must come first."""
    cdef Location where
    cdef Py_hash_t hash = locate(table, position, &where)
    cdef uint32_t target = table.entries.end
    cdef uint64_t* mark
    if unlikely(hash == -1):
        return 0
    if unlikely(where.half == NULL):
        raise RuntimeError("the cache's hash family has changed its answers")
    if unlikely(table.size >= LOOKAHEAD_MIN_SIZE):
        prefetch_after(table, position)
    require_mark(&table.marks, target)
    cdef Upkeep upkeep = try_move_to_end(table, word_of(hash), &where)
    if unlikely(upkeep != NULL):
        return upkeep(table)
    move_mark(&table.marks, position, target)
    mark = mark_at(&table.marks, target)
    mark[0] -= mark[0] & USES != 0
    return do_upkeep(table) if table.insert_budget == 0 else 0


cdef inline PyObject* key_at(CacheTable table, uint32_t position) noexcept:
    return key_of(entry_fast(OBJECTS, &table.entries, position))


cdef inline Py_hash_t pick(CacheTable table, PyObject* spared, Location* where) except? -1:
    cdef uint32_t position
    cdef uint64_t* mark
    cdef bint is_last_step, is_spared
    cdef Py_hash_t hash
    cdef int steps = 0, promotions = 0
    while steps < EVICTION_STEPS + MAX_RESTARTS:
        if unlikely(table.size <= (spared != NULL)):
            return -1
        is_last_step = steps >= EVICTION_STEPS
        steps += 1
        position = next_candidate(table, is_last_step)
        if unlikely(position == NOT_FOUND):
            continue
        mark = mark_at(&table.marks, position)
        is_spared = spared != NULL and spared == key_at(table, position)
        if not is_spared and (mark[0] & USES == 0 or is_last_step):
            if (hash := locate_to_remove(table, position, where)) != -1:
                return hash
        elif mark[0] & SMALL:
            leave_small_queue(table, position)
            mark[0] &= ~<uint64_t>RANK
            promotions += 1
            steps -= promotions % PROMOTIONS_PER_STEP != 0
        else:
            go_round(table, position)
    return raise_restart_limit()


cdef Py_hash_t choose_victim(CacheTable table, PyObject* spared, Location* where) except? -1:
    """Locate the entry to evict, and return its hash. This may run user code.

    That is never the spared key's, which may be NULL. If there is no other, the result is -1.
    """
    return pick(table, spared, where)


cdef int make_way(CacheTable table, PyObject* spared, uint64_t now, Departures* gone) except -1:
    """Remove one entry, unless user code has left none but the spared key's."""
    cdef Location where
    if unlikely(table.marks.earliest <= now) and expire_some(table, now, 1, gone):
        return 0
    cdef Py_hash_t hash = pick(table, spared, &where)
    if unlikely(hash == -1):
        return 0
    cdef uint64_t mark = mark_at(&table.marks, where.position)[0]
    if unlikely(table.size >= LOOKAHEAD_MIN_SIZE):
        prefetch_after(table, where.position)
    depart(table, &where, hash, deadline_in(mark) <= now, gone)
    if mark & SMALL:
        add_ghost(&table.ghosts, word_of(hash), table.size, &table.marks.retired)
    return 0


cdef uint32_t expire_some(
    CacheTable table, uint64_t now, uint32_t most, Departures* gone
) except? 0:
    """Remove up to so many entries that are due, in bounded time. Return how many."""
    cdef uint32_t count = 0, position
    cdef Py_hash_t hash
    cdef Location where
    while count < most and table.size:
        position = find_due(&table.marks, now)
        if position == NOT_FOUND or (hash := locate_to_remove(table, position, &where)) == -1:
            break
        if deadline_in(mark_at(&table.marks, position)[0]) <= now:  # or user code has written it
            depart(table, &where, hash, True, gone)
            count += 1
    return count
