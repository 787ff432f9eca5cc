from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport UINT32_MAX, uint64_t

from cuckoo._core.half cimport Half, fault_in_piece
from cuckoo._core.memory cimport release_piece
from cuckoo._core.tuning cimport (
    AT_ONCE_KEYS, GROWTH_PERCENT, HEADROOM, MAX_CAPACITY, MAX_KEYS, MAX_RESTARTS, REBUILD_BATCH,
    SCAN_KEYS, SMALL_HEADROOM
)
from cuckoo._table.entries cimport entry_at, extend_entries, next_live, retire_chunks
from cuckoo._table.hasher cimport call_family
from cuckoo._table.phase cimport begin_phase, close_holes, drain, switch_halves
from cuckoo._table.reindex cimport create_index, escape_overflow, rebuild_at_once
from cuckoo._table.table cimport DRAINING, PREPARING, Index, set_hasher, word_of
from hashfamilies._kernels cimport NO_KERNEL, BinPair


cdef uint32_t capacity_for(Table table) noexcept:
    cdef uint32_t size = max(table.size, <uint32_t>SCAN_KEYS)
    cdef uint32_t capacity = min(size * SMALL_HEADROOM, <uint32_t>AT_ONCE_KEYS)
    cdef uint64_t grown
    if size >= AT_ONCE_KEYS // HEADROOM:
        grown = <uint64_t>max(size, table.index.live.half.capacity) * GROWTH_PERCENT // 100
        capacity = <uint32_t>min(grown, <uint64_t>size * HEADROOM, <uint64_t>MAX_CAPACITY)
    return max(capacity, table.index.reserved if table.index != NULL else 0)


cdef uint32_t shrink_size(const Index* index) noexcept:
    """The size at which the live half is twice as large as a new one: 0 if it may stay so."""
    cdef uint32_t capacity = index.live.half.capacity
    if index.reserved or capacity <= SCAN_KEYS * SMALL_HEADROOM:
        return 0
    return capacity // 2 // (HEADROOM if capacity > 2 * AT_ONCE_KEYS else SMALL_HEADROOM)


cdef uint32_t inserts_before_rebuild(Table table) noexcept:
    if table.index == NULL:
        return SCAN_KEYS - table.entries.end
    cdef Half* half = &table.index.live.half
    return half.capacity - min(half.capacity, max(half.edges, table.entries.end))


cdef bint has_work(Table table) noexcept:
    cdef Index* index = table.index
    return index != NULL and (
        is_rebuilding(table) or index.retired.first != NULL or table.size < shrink_size(index)
    )


cdef void schedule(Table table) noexcept:
    """Set when inserts and deletes next call on upkeep."""
    cdef Index* index = table.index
    table.room = min(
        inserts_before_rebuild(table),
        table.entries.capacity - table.entries.end,
        MAX_KEYS - table.size,
    )
    if index == NULL:
        return
    if index.reserved > table.size + 1:
        table.room = min(table.room, index.reserved - table.size - 1)
    else:
        index.reserved = 0
    table.floor = shrink_size(index)
    if has_work(table):
        table.room, table.floor = 0, UINT32_MAX


cdef int step(Table table, uint32_t capacity) except -1:
    """Do one piece of the work in hand. With none in hand, begin a phase of this capacity."""
    cdef Index* index = table.index
    table.room, table.floor = 0, UINT32_MAX  # until the next schedule, which an error skips
    if index.stage == IDLE:
        # Before any phase that can wait, so that a run of them cannot pile retired memory up.
        if index.retired.first != NULL and inserts_before_rebuild(table) > 0:
            release_piece(&index.retired)
            return 0
        begin_phase(table, capacity)
        if index.other.half.region.mapped:
            return 0
    if index.stage == PREPARING:
        if fault_in_piece(&index.other.half):
            return 0
        switch_halves(table)
    if not drain(table, AT_ONCE_KEYS if table.size <= AT_ONCE_KEYS else REBUILD_BATCH):
        escape_overflow(table)
    return 0


cdef int upkeep_for_insert(Table table) except -1:
    """Unless user code interferes, there is then space for one entry."""
    if table.size >= MAX_KEYS:
        raise OverflowError(f"a CuckooDict holds at most {MAX_KEYS} keys")
    if table.index != NULL:
        if has_work(table) or inserts_before_rebuild(table) == 0:
            step(table, capacity_for(table))
    elif table.size == SCAN_KEYS:
        create_index(table, capacity_for(table))
    elif table.entries.end > table.size and inserts_before_rebuild(table) == 0:
        close_holes(table)
    if table.entries.end == table.entries.capacity:
        table.shuffles += 1
        if not extend_entries(&table.entries, table.entries.end + 1):
            raise MemoryError
    schedule(table)
    return 0


cdef int upkeep_for_delete(Table table) except -1:
    if has_work(table):
        try:
            step(table, capacity_for(table))
        except MemoryError:
            pass  # deleting is how a program gets out of this, so it must go through
    schedule(table)
    return 0


cdef int settle(Table table, Py_ssize_t max_steps) except -1:
    """Whether no work is left."""
    while max_steps > 0 and has_work(table):
        step(table, capacity_for(table))
        max_steps -= 1
        PyErr_CheckSignals()
    schedule(table)
    return not has_work(table)


cdef bint has_room(Table table, uint32_t size) noexcept:
    return size <= table.size + inserts_before_rebuild(table)


cdef int make_room(Table table, uint32_t size) except -1:
    """Rebuild now, if growing to `size` would otherwise start a rebuild."""
    cdef int rebuilds = 0
    while is_rebuilding(table) or not has_room(table, size):
        if table.index == NULL or table.index.stage == IDLE and table.index.retired.first == NULL:
            rebuilds += 1
            if rebuilds > MAX_RESTARTS:
                raise RuntimeError("the table keeps changing while room is being made in it")
        if table.index != NULL:
            step(table, max(size, capacity_for(table)))
            PyErr_CheckSignals()
        elif size <= SCAN_KEYS:
            close_holes(table)
        else:
            create_index(table, max(size, capacity_for(table)))
    table.shuffles += 1
    if not extend_entries(&table.entries, table.entries.end + size - min(size, table.size)):
        raise MemoryError
    while table.index != NULL and table.index.retired.first != NULL:
        release_piece(&table.index.retired)
    return 0


cdef void set_reservation(Table table, uint32_t size) noexcept:
    if table.index != NULL:
        table.index.reserved = size
    schedule(table)


cdef int reserve(Table table, uint32_t size) except -1:
    """make_room, and no shrinking until the table has had this size."""
    try:
        # Entries first: they cost only addresses, so a hopeless size fails before any work.
        table.shuffles += 1
        if not extend_entries(&table.entries, size):
            raise MemoryError
        make_room(table, size)
    except MemoryError:
        retire_chunks(&table.entries, table.index.live.half.capacity if table.index else 0, NULL)
        table.room = 0
        raise
    set_reservation(table, size)
    return 0


cdef int change_family(Table table, Hasher hasher) except -1:
    cdef BinPair bins
    cdef Py_hash_t hash
    if table.size and hasher.kernel.kind == NO_KERNEL:
        # A family that cannot work at all is refused here, before the table depends on it.
        hash = entry_at(&table.entries, next_live(&table.entries, 0)).hash
        call_family(hasher, word_of(hash), table.index.live.half.bins if table.index else 1, &bins)
    if table.index != NULL and table.index.stage == DRAINING and table.index.family_raised:
        rebuild_at_once(table, hasher)  # the phase in hand may never end
    else:
        table.shuffles += 1  # stops a reindex under way, which would put its own family back
        set_hasher(table, hasher)
    schedule(table)
    return 0
