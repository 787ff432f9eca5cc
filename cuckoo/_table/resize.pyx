from cython cimport critical_section
from libc.stdint cimport UINT16_MAX, UINT32_MAX, uint16_t, uint64_t

from cuckoo._base.signals cimport check_signals, yield_to_threads
from cuckoo._base.tuning cimport (
    FIRST_CHUNK_KEYS, LEAP, LOOKAHEAD_MIN_SIZE, MAX_KEYS, MAX_RESTARTS, ONE_STEP_KEYS, SCAN_KEYS,
    SLACK_DIVISOR, SPARE_DIVISOR, WRITES_PER_PIECE
)
from cuckoo._entries.array cimport (
    OBJECTS, capacity_of, extend_entries, fault_in_ahead, fit_entries, next_live, shrink_entries
)
from cuckoo._index.half cimport Half
from cuckoo._index.policy cimport is_overdue, next_capacity, shrink_size
from cuckoo._table.cleared cimport can_release, has_cleared, release_cleared, release_for_write
from cuckoo._table.hasher cimport call_family
from cuckoo._table.kinds cimport kind_of, word_at
from cuckoo._table.migrate cimport close_holes, is_migrated
from cuckoo._table.phase cimport (
    abandon_phase, begin_phase, migrate_step, prepare_step, release_step, used_capacity
)
from cuckoo._table.probe cimport find_bins
from cuckoo._table.rebuild cimport blocking_rebuild, is_usable_for, recover_from_overflow
from cuckoo._table.table cimport RELEASING, SETTLED, Index, hasher_of, set_hasher
from hashfamilies._kernels cimport NO_KERNEL, BinPair


cdef uint32_t appends_before_phase(Table table) noexcept:
    if table.index == NULL:
        return SCAN_KEYS - table.entries.end
    cdef uint32_t capacity = table.index.live.half.capacity
    return capacity - min(capacity, used_capacity(table))


cdef uint32_t least_size(const Index* index) noexcept:
    """Return the size under which the table shrinks."""
    cdef const Half* half = &index.live.half
    if index.reserved:
        return 0
    return shrink_size(half.capacity, half.bins, 1U << half.kernel.locality)


cdef inline bint is_busy(Table table) noexcept:
    return is_rebuilding(table) or table.index != NULL and table.index.stage == RELEASING


cdef bint has_work(Table table) noexcept:
    return is_busy(table) or table.index != NULL and table.size < least_size(table.index)


cdef void schedule(Table table) noexcept:
    """Set when inserts and deletes next call on upkeep. Calling on it early does no harm."""
    cdef Index* index = table.index
    cdef uint32_t resident = fault_in_ahead(&table.entries)
    if is_busy(table):
        table.insert_budget, index.upkeep_size = 0, UINT32_MAX
        return
    table.insert_budget = <uint16_t>min(
        appends_before_phase(table), resident, MAX_KEYS - table.size, <uint32_t>UINT16_MAX
    )
    if has_cleared(table):
        table.insert_budget = 0
    if index != NULL:
        index.upkeep_size = UINT32_MAX if index.reserved else least_size(index)


cdef uint32_t capacity_for_phase(Table table, uint32_t least) noexcept:
    cdef uint32_t size = table.size
    if table.index.follower != NULL:
        # A cache churns for ever. A small one spares itself phases, and a large one memory.
        size = size + size // 2 if size < LOOKAHEAD_MIN_SIZE else size - size // 5
    elif kind_of(table) != OBJECTS:
        if size < used_capacity(table):
            size -= size // 4  # packed tables save memory, so churn costs phases and not holes
        elif size <= ONE_STEP_KEYS and appends_before_phase(table) == 0:
            size *= 2  # rebuilds are most of a small table's time, and its bins are a few KB
    return next_capacity(size, least)


cdef int step(Table table, uint32_t least_capacity) except -1:
    """Do one piece of the work in hand, or with none in hand begin a phase. May run user code."""
    cdef Index* index = table.index
    # Releasing comes before any phase that can wait, so that retired memory cannot pile up.
    if index.stage == RELEASING and appends_before_phase(table) > 0:
        release_step(table)
        return 0
    if index.stage in (SETTLED, RELEASING):
        begin_phase(table, capacity_for_phase(table, max(least_capacity, index.reserved)))
    if index.stage == PREPARING:
        prepare_step(table)
    if index.stage == MIGRATING and not migrate_step(table):
        recover_from_overflow(table)
    return 0


cdef int step_for_write(Table table) except -1:
    """Do a step, unless it is a piece of pages that can wait, and a write has just done one."""
    cdef Index* index = table.index
    cdef bint can_wait = (
        index.stage == PREPARING and not is_overdue(index.live.half.capacity, used_capacity(table))
        or index.stage == RELEASING and appends_before_phase(table) > 0
    )
    if can_wait and index.resting_writes:
        index.resting_writes -= 1
        return 0
    index.resting_writes = WRITES_PER_PIECE - 1 if can_wait else 0
    return step(table, 0)


cdef int build_first_half(Table table, uint32_t least) except -1:
    return blocking_rebuild(table, <Hasher>hasher_of(table), next_capacity(table.size, least))


cdef int upkeep_for_append(Table table) except -1:
    """Do the upkeep that is due. Unless user code interferes, there is then space for one entry."""
    release_for_write(table)
    if table.index != NULL:
        if is_busy(table) or appends_before_phase(table) == 0:
            table.index.has_just_stepped = True
            step_for_write(table)
    elif table.size == SCAN_KEYS:
        build_first_half(table, 0)
    elif table.size < table.entries.end == SCAN_KEYS:
        close_holes(table)
    if table.entries.end == capacity_of(&table.entries):
        if not extend_entries(&table.entries, table.entries.end + 1):
            raise MemoryError
    schedule(table)
    return 0


cdef int upkeep_for_delete(Table table) except -1:
    # The size falls only here, so this sees every reservation that has been reached.
    if table.size >= table.index.reserved:
        table.index.reserved = 0
    if table.index.has_just_stepped:  # so replacing a key costs one step, and not two
        table.index.has_just_stepped = False
    elif has_work(table):
        try:
            step_for_write(table)
        except MemoryError:
            pass  # deleting is how a program gets out of this, so it must go through
    schedule(table)
    return 0


cdef int yield_if_packed(Table table) except -1:
    return check_signals() if kind_of(table) == OBJECTS else yield_to_threads()


cdef int settle(Table table, Py_ssize_t max_steps) except -1:
    """Do up to `max_steps` steps of upkeep. Return whether no work is left."""
    while max_steps > 0 and (has_work(table) or can_release(table)):
        release_cleared(table)
        if has_work(table):
            step(table, 0)
        max_steps -= 1
        yield_if_packed(table)
    schedule(table)
    return not (has_work(table) or can_release(table))


cdef inline bint has_room(Table table, uint32_t size) noexcept:
    return size <= table.size + appends_before_phase(table)


cdef int rebuild_for(Table table, uint32_t size, uint32_t spare) except -1:
    cdef int rebuilds = 0
    while is_busy(table) or not has_room(table, size):
        if table.index == NULL or table.index.stage == SETTLED:
            rebuilds += 1
            if rebuilds > MAX_RESTARTS:
                raise RuntimeError("the table keeps changing while room is being made in it")
        if table.index != NULL:
            step(table, size + spare)
            yield_if_packed(table)
        elif size <= SCAN_KEYS:
            close_holes(table)
        else:
            build_first_half(table, size + spare)
    return 0


cdef void give_back_room(Table table) noexcept:
    """Free what a failed reservation took. A half that has begun to take records shrinks later."""
    if table.index != NULL and table.index.stage == PREPARING:
        abandon_phase(table)
    shrink_entries(&table.entries, table.entries.end + appends_before_phase(table), NULL)
    schedule(table)


cdef int make_room(Table table, uint32_t size, uint32_t spare) except -1:
    """Rebuild now, with room for `spare` more, if growing to `size` would start a phase."""
    if not has_room(table, size):
        try:
            rebuild_for(table, size, spare)
        except BaseException:
            give_back_room(table)
            raise
    elif size <= capacity_of(&table.entries):
        return 0
    # This spares copying the first chunk at each step. If it fails, the chunk grows as usual.
    extend_entries(&table.entries, min(size, <uint32_t>FIRST_CHUNK_KEYS))
    schedule(table)
    return 0


cdef int reserve(Table table, uint32_t size) except -1:
    """Make room and finish all upkeep. The table will not shrink until it has had this size."""
    try:
        # Extend the entries first: they cost only addresses, so a hopeless size fails early.
        if not extend_entries(&table.entries, size):
            raise MemoryError
        rebuild_for(table, size, 0)
        if not extend_entries(&table.entries, table.entries.end + size - min(size, table.size)):
            raise MemoryError
    except BaseException:
        give_back_room(table)
        raise
    if table.index != NULL and size > table.size:
        table.index.reserved = max(table.index.reserved, size)
    schedule(table)
    return 0


cdef bint is_stuck(Table table) except -1:
    """Return whether the migration cannot go on, because its family raises. This runs user code."""
    cdef BinPair bins
    if table.index == NULL or not table.index.family_raised:
        return False
    table.index.family_raised = False
    if table.index.stage != MIGRATING or is_migrated(table):
        return False
    try:
        # Call the family again, since the error may have been a signal handler's.
        find_bins(&table.index.live, word_at(table, table.index.cursor), &bins)
    except Exception:
        return True
    return False


@critical_section
cdef int change_family(Table table, Hasher hasher) except -1:
    cdef BinPair bins
    cdef uint64_t word
    if not is_usable_for(table, hasher):
        raise TypeError(f"a packed table needs a compiled hash family, not {hasher.family!r}")
    if table.size and hasher.kernel.kind == NO_KERNEL:
        # A family that cannot work at all is refused here, before the table depends on it.
        word = word_at(table, next_live(&table.entries, 0))
        call_family(hasher, word, table.index.live.half.bins if table.index else 1, &bins)
    if is_stuck(table) and table.index != NULL:
        blocking_rebuild(table, hasher, table.index.live.half.capacity)
    else:
        set_hasher(table, hasher)
    schedule(table)
    return 0


cdef int leap_towards(Table table, size_t length) except -1:
    """Make room for more of an input that has `length` keys, and so far none twice.

    That is a guess, so call refit at the input's end. This may run user code.
    """
    cdef uint32_t size = <uint32_t>min(length, <size_t>table.size * LEAP, <size_t>MAX_KEYS)
    try:
        make_room(table, size, size // SPARE_DIVISOR if size == length else 0)
    except MemoryError:
        pass  # the usual growth may need less
    return 0


cdef int refit(Table table) except -1:
    """Give up any room beyond what growing key by key could have left. This may run user code."""
    cdef Index* index = table.index
    if index == NULL or is_busy(table) or index.reserved:
        return 0
    cdef uint32_t usual = next_capacity(table.size, 0)
    if index.live.half.capacity > usual + usual // SLACK_DIVISOR and least_size(index):
        try:
            step(table, 0)
            rebuild_for(table, 0, 0)
        except MemoryError:
            pass
    fit_entries(&table.entries)
    schedule(table)
    return 0
