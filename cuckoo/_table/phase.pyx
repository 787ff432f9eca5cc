from libc.stdint cimport UINT32_MAX, uint64_t

from cuckoo._base.allocator cimport release_piece
from cuckoo._base.interpreter cimport decref, incref
from cuckoo._base.tuning cimport MIGRATE_BATCH, ONE_STEP_KEYS
from cuckoo._entries.array cimport next_live, note_relocation, shrink_entries, trim_holes
from cuckoo._index.half cimport (
    HALF_SLOTS, Half, block_bytes, open_half, prepare_piece, prepare_rest, retire_half
)
from cuckoo._index.kickout cimport fit_walks
from cuckoo._index.policy cimport is_overdue
from cuckoo._table.hasher cimport Hasher
from cuckoo._table.migrate cimport is_migrated, migrate_batch
from cuckoo._table.table cimport (
    MIGRATING, PREPARING, RELEASING, SETTLED, Stage, hasher_of, live_serial
)
from hashfamilies._kernels cimport Kernel


cdef void enter(Table table, Stage stage) noexcept:
    """Enter a stage. Every insert and delete then calls on upkeep, until that finds no work."""
    table.index.stage = stage
    table.insert_budget, table.index.upkeep_size = 0, UINT32_MAX
    note_relocation(&table.entries)


cdef PyObject* retire_with_hasher(Index* index, HalfWithHasher* hashed) noexcept:
    """Retire a half. Return its hasher, if it had one, for the caller to drop last."""
    cdef PyObject* hasher = hashed.hasher
    retire_half(&hashed.half, &index.retired)
    hashed.hasher = NULL
    return hasher


cdef void leave_phase(Table table) noexcept:
    """Go on to RELEASING or SETTLED. The other half must hold no memory."""
    table.index.cursor = table.index.boundary = 0
    enter(table, RELEASING if table.index.retired.first != NULL else SETTLED)


cdef int begin_phase(Table table, uint32_t capacity) except -1:
    cdef Index* index = table.index
    cdef PyObject* hasher = hasher_of(table)
    cdef const Kernel* kernel = &(<Hasher>hasher).kernel
    if not open_half(&index.other.half, kernel, (<Hasher>hasher).load, capacity, table.entries.end):
        raise MemoryError
    index.other.hasher = hasher
    incref(hasher)
    index.prepared = 0
    index.rebuilds += 1
    enter(table, PREPARING)
    return 0


cdef void abandon_phase(Table table) noexcept:
    """Cancel a phase that is preparing, and free the next half in one step. May run user code."""
    retire_half(&table.index.other.half, NULL)
    cdef PyObject* hasher = retire_with_hasher(table.index, &table.index.other)
    leave_phase(table)
    decref(hasher)


cdef void prepare_step(Table table) noexcept:
    cdef Index* index = table.index
    cdef Half* half = &index.other.half
    index.prepared = prepare_piece(half, index.prepared)
    if index.prepared < block_bytes(half):
        # The half is overdue only if code that ran during a reserve() has filled the live half.
        if not is_overdue(index.live.half.capacity, used_capacity(table)):
            return
        prepare_rest(half, index.prepared)
    index.live, index.other = index.other, index.live
    index.first_slot ^= HALF_SLOTS
    index.cursor, index.boundary = next_live(&table.entries, 0), table.entries.end
    fit_walks(&index.walks, index.live.half.bins)
    enter(table, MIGRATING)


cdef void end_phase(Table table) noexcept:
    cdef Index* index = table.index
    trim_holes(&table.entries)
    shrink_entries(&table.entries, index.live.half.capacity, &index.retired)
    cdef PyObject* hasher = retire_with_hasher(index, &index.other)
    leave_phase(table)
    decref(hasher)


cdef int migrate_step(Table table) except -1:
    """Do one step of migration. Return False if the live half overflows. May run user code."""
    cdef uint64_t serial = live_serial(table)
    cdef uint32_t most = ONE_STEP_KEYS if table.size <= ONE_STEP_KEYS else MIGRATE_BATCH
    # A batch may be cut short, so a small table gets more of them than it can need.
    cdef int batches = 2 * ONE_STEP_KEYS // MIGRATE_BATCH if most == ONE_STEP_KEYS else 1
    while not is_migrated(table):
        if batches == 0:
            return True
        batches -= 1
        if not migrate_batch(table, most):
            return False
        if live_serial(table) != serial or table.index.stage != MIGRATING:
            return True
    end_phase(table)
    return True


cdef void release_step(Table table) noexcept:
    release_piece(&table.index.retired)
    if table.index.retired.first == NULL:
        enter(table, SETTLED)
