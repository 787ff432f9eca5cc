from hashfamilies import resolve
from hashfamilies._builtin import is_default

from cpython.object cimport PyObject
from libc.stdint cimport uint64_t
from libc.string cimport memset

from cuckoo._base.allocator cimport allocate
from cuckoo._base.interpreter cimport incref, xdecref
from cuckoo._base.signals cimport check_signals, yield_to_threads
from cuckoo._base.tuning cimport MAX_RESEEDS
from cuckoo._entries.array cimport OBJECTS, entry_at, next_live
from cuckoo._index.half cimport (
    HALF_SLOTS, Half, block_bytes, open_half, prepare_piece, record_of, retire_half
)
from cuckoo._index.kickout cimport OUT_OF_MEMORY, PLACED, fit_walks, place, seed_walks
from cuckoo._index.policy cimport next_capacity
from cuckoo._table.hasher cimport DEFAULT_HASHER, call_family
from cuckoo._table.kinds cimport kind_of, owns_record, word_at
from cuckoo._table.phase cimport leave_phase, retire_with_hasher
from cuckoo._table.table cimport Index, ensure_tracked, hasher_of, set_hasher, version
from hashfamilies._kernels cimport NO_KERNEL, BinPair, kernel_bins


cdef extern from "Python.h":
    int PyErr_WarnFormat(object category, Py_ssize_t level, const char* format, ...) except -1


cdef enum BuildResult:
    BUILT
    NO_FIT  # the half overflowed
    DISTURBED  # user code changed the table
    OVERRULED  # user code chose another family
    RAISED


cdef bint is_usable_for(Table table, Hasher hasher) noexcept:
    """Return whether the table can use this family. Only object entries allow one in Python."""
    return kind_of(table) == OBJECTS or hasher.kernel.kind != NO_KERNEL


cdef uint64_t word_for_walk(void* table, uint32_t position) noexcept:
    if position >= (<Table>table).entries.end:
        return 0  # an orphaned record: see probe in probe.pxd
    return word_at(<Table>table, position)


cdef void init_walks(Table table, WalkState* walks) noexcept:
    memset(walks, 0, sizeof(WalkState))
    seed_walks(walks)
    walks.entries, walks.word_at = <void*>table, word_for_walk


cdef BuildResult fill(
    Table table, Hasher chosen, Hasher hasher, Half* half, WalkState* walks
) except RAISED:
    """Record every entry in a new half that the table does not know of yet.

    `chosen` is the table's hasher. The caller holds it, so that no reference is dropped here.
    """
    cdef uint64_t before = version(table), word
    cdef uint32_t position = next_live(&table.entries, 0)
    cdef size_t ready = prepare_piece(half, 0)
    cdef BinPair bins
    while ready < block_bytes(half):
        if table.index == NULL:  # so this is a reservation, which may be of any size
            if kind_of(table) != OBJECTS and table.size == 0:
                yield_to_threads()  # if it had keys, a writer could disturb every attempt
            else:
                check_signals()
            if version(table) != before or hasher_of(table) != <PyObject*>chosen:
                return DISTURBED if hasher_of(table) == <PyObject*>chosen else OVERRULED
        ready = prepare_piece(half, ready)
    while position < table.entries.end:
        if owns_record(kind_of(table), entry_at(&table.entries, position)):
            word = word_at(table, position)
            if half.kernel.kind != NO_KERNEL:
                bins = kernel_bins(&half.kernel, word, half.bins)
            else:
                call_family(hasher, word, half.bins, &bins)
                if version(table) != before or hasher_of(table) != <PyObject*>chosen:
                    return DISTURBED if hasher_of(table) == <PyObject*>chosen else OVERRULED
            placing = place(half, walks, bins, record_of(half, word, position))
            if placing == OUT_OF_MEMORY:
                raise MemoryError
            if placing != PLACED:
                return NO_FIT
        position = next_live(&table.entries, position + 1)
    return BUILT


cdef int install(
    Table table, Hasher hasher, Half* half, const WalkState* walks, int reseeds
) except -1:
    """Make a filled half the table's only one. The table takes its memory over."""
    cdef Index* index = table.index
    if index == NULL:
        index = <Index*>allocate(sizeof(Index), True)
        if index == NULL:
            raise MemoryError
    else:
        index.first_slot ^= HALF_SLOTS
    if table.index != NULL or reseeds:
        index.blocking_rebuilds += 1
    cdef PyObject* live_hasher = retire_with_hasher(index, &index.live)
    cdef PyObject* other_hasher = retire_with_hasher(index, &index.other)
    index.live.half = half[0]
    memset(half, 0, sizeof(Half))
    index.live.hasher = <PyObject*>hasher
    incref(index.live.hasher)
    index.walks = walks[0]
    index.rebuilds += 1
    index.reseeds += reseeds
    index.moved += table.size
    table.index = index
    leave_phase(table)
    if kind_of(table) == OBJECTS:
        ensure_tracked(table)
    set_hasher(table, hasher)
    xdecref(live_hasher)
    xdecref(other_hasher)
    return 0


cdef BuildResult reindex(Table table, Hasher hasher, uint32_t capacity, int reseeds) except RAISED:
    """Build and install a new half. No entry moves, so any outcome but BUILT changes nothing."""
    cdef Half half
    cdef WalkState walks
    cdef BuildResult outcome
    if table.index != NULL:
        walks = table.index.walks
        capacity = next_capacity(table.size, max(capacity, table.index.reserved))
    else:
        init_walks(table, &walks)
    if not open_half(&half, &hasher.kernel, hasher.load, capacity, table.entries.end):
        raise MemoryError
    try:
        fit_walks(&walks, half.bins)
        chosen = <Hasher>hasher_of(table)
        outcome = fill(table, chosen, hasher, &half, &walks)
        if outcome == BUILT:
            install(table, hasher, &half, &walks, reseeds)
        return outcome
    finally:
        retire_half(&half, NULL)


cdef int try_family(Table table, Hasher hasher, uint32_t capacity, int reseeds) except -1:
    """Return False if the keys do not fit. Interference by user code is not the family's fault."""
    cdef bint is_escape = table.index != NULL
    cdef BuildResult outcome = reindex(table, hasher, capacity, reseeds)
    if outcome == DISTURBED:
        # Nothing can disturb the default family, and from there the move can be gradual.
        if is_escape and table.index != NULL:
            blocking_rebuild(table, DEFAULT_HASHER, capacity)
        set_hasher(table, hasher)
    return outcome != NO_FIT


cdef int replace_family(Table table, Hasher failed, uint32_t capacity) except -1:
    """Try fresh seeds, then the default family. Growing would not help, so it is not tried."""
    cdef Hasher hasher = failed
    cdef int failed_seeds, reseeds = 0
    cdef bint gave_up = False
    for _ in range(2 * MAX_RESEEDS + 1):
        failed_seeds = hasher.failed_seeds + 1
        if failed_seeds > MAX_RESEEDS and not is_default(hasher.family):
            hasher, gave_up = DEFAULT_HASHER, True
        else:
            hasher = Hasher(resolve(hasher.family.reseeded()))
            hasher.failed_seeds = failed_seeds
            reseeds += 1
        if is_usable_for(table, hasher) and try_family(table, hasher, capacity, reseeds):
            break
    else:
        raise RuntimeError("no family can place these keys: did one change its answers earlier?")
    if gave_up:
        message = (
            f"hash family {failed.family!r} could not place these keys, nor could {MAX_RESEEDS} "
            "fresh seeds of it; the table now uses the default family"
        )
        PyErr_WarnFormat(RuntimeWarning, 1, "%U", <PyObject*>message)
    return 0


cdef int blocking_rebuild(Table table, Hasher hasher, uint32_t capacity) except -1:
    """Rebuild in one step. A table without bins may still have none, if user code changed it."""
    held = hasher  # the caller may have borrowed it from the table
    if not try_family(table, held, capacity, 0):
        replace_family(table, held, capacity)
    return 0


cdef int recover_from_overflow(Table table) except -1:
    """Rebuild with another seed or family, after even the live half's stash refused a record."""
    cdef Hasher hasher = <Hasher>hasher_of(table)
    cdef uint32_t capacity = table.index.live.half.capacity
    if <PyObject*>hasher != table.index.live.hasher:
        return blocking_rebuild(table, hasher, capacity)  # the one that failed was on its way out
    return replace_family(table, hasher, capacity)
