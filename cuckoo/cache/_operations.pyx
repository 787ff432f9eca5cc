from cython cimport critical_section
from libc.math cimport INFINITY
from libc.stdint cimport uint32_t

from cuckoo._base.allocator cimport release_piece
from cuckoo._base.interpreter cimport has_cheap_hash, incref
from cuckoo._base.platform cimport likely, unlikely
from cuckoo._base.signals cimport check_signals, yield_to_threads
from cuckoo._base.threads cimport lock_of
from cuckoo._base.tuning cimport EXPIRED_PER_WRITE, MAX_KEYS, MAX_RESTARTS, SIGNAL_INTERVAL
from cuckoo._dict.collector cimport track_if_container
from cuckoo._dict.mutation cimport append_ungrouped, try_append
from cuckoo._entries.array cimport capacity_of, has_word_column
from cuckoo._entries.objects cimport key_of, word_of
from cuckoo._table.cleared cimport release_for_write
from cuckoo._table.object_lookup cimport find
from cuckoo._table.order cimport (
    has_space, is_upkeep_due_for_delete, position_at_end, raise_restart_limit, spend_budget,
    try_record
)
from cuckoo._table.probe cimport Location
from cuckoo._table.rebuild cimport recover_from_overflow
from cuckoo._table.resize cimport upkeep_for_delete
from cuckoo._table.snapshot cimport save_before_overwrite
from cuckoo._table.table cimport live_serial
from cuckoo.cache._cache_table cimport enrol, is_open, open_table, strike_off
from cuckoo.cache._clock cimport start_of, time_of
from cuckoo.cache._departures cimport (
    FEW_DEPARTURES, Departures, depart, expiries_being_reported, open_departures, remove_entry,
    see_off
)
from cuckoo.cache._eviction cimport choose_victim, do_upkeep, expire_some, make_way
from cuckoo.cache._ghosts cimport prefetch_ghost, take_ghost
from cuckoo.cache._marks cimport NEVER, RANK, SMALL, fit_marks, moment_of, require_mark, weight_at


cdef enum Attempt:
    DECLINED, WRITTEN, TO_REPEAT


cdef struct CacheWrite:
    const Terms* terms
    Py_hash_t hash
    uint64_t now, deadline
    Departures* gone


cdef uint32_t search(CacheTable table, object key, Py_hash_t hash, Entry** entry) except? 0:
    cdef Location where
    if not find(table, key, hash, &where):
        return NOT_FOUND
    entry[0] = where.entry
    return where.position


cdef inline bint is_dropped(CacheTable table, const CacheWrite* write) noexcept:
    return write.terms.era != NULL and write.terms.era[0] != table.era


cdef inline bint lacks_room(CacheTable table, double weight) noexcept:
    return table.size and (table.weight.sum + weight > table.limit or table.size >= MAX_KEYS)


cdef inline int append_key(
    CacheTable table, object key, Py_hash_t hash, object value, Location* where
) except -1:
    """Return False if the live half overflows. This runs no user code."""
    cdef bint is_cheap = has_cheap_hash(<PyObject*>key)
    spend_budget(table)
    if likely(where.entry == NULL and (is_cheap or has_word_column(&table.entries))):
        if likely(try_record(table, word_of(hash), where)):
            append_ungrouped(table, key, hash, is_cheap, value)
            return True
    return try_append(table, key, hash, value, where)


cdef inline int add(
    CacheTable table, object key, object value, const CacheWrite* write, Location* where
) except -1:
    """Insert a key that was just found absent. Return an Attempt."""
    cdef uint64_t writes = table.writes, serial = live_serial(table), mark = write.deadline
    cdef double weight = write.terms.weight
    if lacks_room(table, weight):
        while lacks_room(table, weight):
            make_way(table, NULL, write.now, write.gone)
        # Evictions leave the key absent and its bins right, but may move another of its hash.
        if table.writes != writes or live_serial(table) != serial or where.entry != NULL:
            return TO_REPEAT
    if unlikely(not is_open(table) or is_dropped(table, write)):
        open_table(table)
        return TO_REPEAT
    if unlikely(not has_space(table)):
        do_upkeep(table)
        return TO_REPEAT
    require_mark(&table.marks, table.entries.end)
    if unlikely(not append_key(table, key, write.hash, value, where)):
        recover_from_overflow(table)
        return TO_REPEAT
    if write.terms.rank != NEW_RANK:
        mark |= write.terms.rank
    elif not take_ghost(&table.ghosts, word_of(write.hash)):
        mark |= SMALL
    enrol(table, table.entries.end - 1, mark, weight)
    return WRITTEN


cdef int replace(CacheTable table, value, const CacheWrite* write, Location* where) except -1:
    """Overwrite the entry that was just found, or make way to. Return an Attempt."""
    cdef uint64_t rank = mark_at(&table.marks, where.position)[0]
    cdef double gain = write.terms.weight - weight_at(&table.marks, where.position)
    cdef PyObject* spared = key_of(where.entry)
    if has_expired(table, rank):
        depart(table, where, write.hash, True, write.gone)
        return TO_REPEAT
    if write.terms.only_if_absent:
        return DECLINED
    if table.size > 1 and gain > 0 and table.weight.sum + gain > table.limit:
        while table.size > 1 and table.weight.sum + gain > table.limit:
            make_way(table, spared, write.now, write.gone)
        return TO_REPEAT
    save_before_overwrite(table, where.entry)
    rank = (rank & RANK) + (rank & USES != USES)
    strike_off(table, where.position)
    enrol(table, where.position, write.deadline | rank, write.terms.weight)
    incref(<PyObject*>value)
    write.gone.replaced, where.entry.value = where.entry.value, <PyObject*>value
    track_if_container(table, <PyObject*>value)
    return WRITTEN


cdef inline void read_times(CacheTable table, CacheWrite* write) noexcept:
    cdef double now, start = write.terms.start
    write.now, write.deadline = 0, NEVER
    if has_deadlines(table) or write.terms.lifetime != INFINITY:
        now = start_of(table, write.terms.lifetime)
        write.now = moment_of(now)
        write.deadline = moment_of((start if start == start else now) + write.terms.lifetime)


cdef inline int write_locked(CacheTable table, key, value, CacheWrite* write) except -1:
    cdef Location where
    cdef int attempt
    prefetch_ghost(&table.ghosts, word_of(write.hash))
    tick(table, has_deadlines(table) or write.terms.lifetime != INFINITY)
    read_times(table, write)
    # If each callback's write released more, they would nest until all that are due had gone.
    if unlikely(table.marks.earliest <= write.now) and expiries_being_reported() < 2:
        expire_some(table, write.now, EXPIRED_PER_WRITE, write.gone)
    if unlikely(table.marks.retired.first != NULL):
        release_piece(&table.marks.retired)
    if table.insert_budget == 0 and is_open(table):
        do_upkeep(table)
    for _ in range(MAX_RESTARTS):
        is_present = find(table, key, write.hash, &where)
        if unlikely(is_dropped(table, write)):
            return False
        if is_present:
            attempt = replace(table, value, write, &where)
        else:
            attempt = add(table, key, value, write, &where)
        if likely(attempt != TO_REPEAT):
            table.writes += 1
            return attempt
    return raise_restart_limit()


cdef int put(CacheTable table, object key, Py_hash_t hash, object value, Terms* terms) except -1:
    """Write a value whose weight is within the limit. Return False if the terms declined that."""
    cdef Departures gone
    cdef CacheWrite write = CacheWrite(terms, hash, 0, 0, &gone)
    open_departures(&gone)
    try:
        with critical_section(lock_of(table)):
            return write_locked(table, key, value, &write)
    finally:
        see_off(table, &gone)


cdef int prepare_to_remove(CacheTable table) except -1:
    """Do the upkeep of a delete, first, so that a failure loses nothing."""
    release_for_write(table)
    if is_upkeep_due_for_delete(table):
        upkeep_for_delete(table)
        if is_open(table):
            fit_marks(&table.marks, capacity_of(&table.entries))
    if table.marks.retired.first != NULL:
        release_piece(&table.marks.retired)
    return 0


cdef int remove_unless_expired(
    CacheTable table, const Location* where, Py_hash_t hash, Item* removed, Departures* gone
) except -1:
    if has_expired(table, mark_at(&table.marks, where.position)[0]):
        depart(table, where, hash, True, gone)
        return False
    remove_entry(table, where, hash, removed)
    return True


cdef int take(CacheTable table, object key, Py_hash_t hash, Item* removed) except -1:
    """Return whether the key was present. If so, the caller owns the key and value in `removed`."""
    cdef Departures gone
    cdef Location where
    open_departures(&gone)
    with critical_section(lock_of(table)):
        tick(table, has_deadlines(table))
        prepare_to_remove(table)
        if find(table, key, hash, &where):
            if remove_unless_expired(table, &where, hash, removed, &gone):
                return True
    see_off(table, &gone)
    return False


cdef int take_victim(CacheTable table, Item* removed) except -1:
    """Do as take, for the entry that would be evicted next."""
    cdef Departures gone
    cdef Location where
    cdef Py_hash_t hash
    while True:
        open_departures(&gone)
        with critical_section(lock_of(table)):
            tick(table, has_deadlines(table))
            prepare_to_remove(table)
            if (hash := choose_victim(table, NULL, &where)) == -1:
                return False
            if remove_unless_expired(table, &where, hash, removed, &gone):
                return True
        see_off(table, &gone)
        check_signals()


cdef Py_ssize_t remove_due(
    CacheTable table, uint64_t now, Py_ssize_t most, Departures* gone
) except -1:
    """Return how many were removed, which is `most` unless no more are due."""
    cdef Py_ssize_t done = 0
    with critical_section(lock_of(table)):
        while done < most and table.size and table.marks.earliest <= now:
            prepare_to_remove(table)
            done += expire_some(table, now, <uint32_t>min(most - done, FEW_DEPARTURES), gone)
    return done


cdef Py_ssize_t expire(CacheTable table, Py_ssize_t most) except -1:
    """Remove up to so many of the entries that were due when this began. Return how many."""
    cdef Departures gone
    cdef Py_ssize_t done = 0, asked = 0
    cdef uint64_t now
    with critical_section(lock_of(table)):
        if not has_deadlines(table):
            return 0
        tick(table, True)
        now, most = moment_of(time_of(table)), min(most, <Py_ssize_t>table.size)
    while done == asked < most:
        # Within a callback it takes all at once, so that the next callbacks find none to nest for.
        asked = most if expiries_being_reported() else min(most, done + SIGNAL_INTERVAL)
        open_departures(&gone)
        try:
            done += remove_due(table, now, asked - done, &gone)
        finally:
            see_off(table, &gone)
        if done == asked < most:
            yield_to_threads()
    return done


cdef bint has_fresh_newest(CacheTable table) except -1:
    """Whether the newest entry has yet to expire. That tells in one step that there is a key."""
    with critical_section(lock_of(table)):
        tick(table, has_deadlines(table))
        if table.size == 0:
            return False
        newest = position_at_end(&table.entries, True)
        return not has_expired(table, mark_at(&table.marks, newest)[0])
