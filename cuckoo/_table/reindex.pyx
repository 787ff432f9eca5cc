import warnings

from hashfamilies import resolve
from hashfamilies._builtin import is_default

from cpython.object cimport PyObject
from libc.stdint cimport uint64_t
from libc.string cimport memset

from cuckoo._core.half cimport HALF_SLOTS, Half, fault_in_piece, open_half
from cuckoo._core.kickout cimport Dancer, place
from cuckoo._core.memory cimport allocate, release
from cuckoo._core.tuning cimport MAX_RESEEDS
from cuckoo._table.entries cimport Entry, entry_at, next_live
from cuckoo._table.groups cimport Member, first_member, member_of
from cuckoo._table.hasher cimport DEFAULT_HASHER, call_family
from cuckoo._table.interpreter cimport incref, xdecref
from cuckoo._table.phase cimport retire_side
from cuckoo._table.table cimport IDLE, Index, init_dancer, set_hasher, stamp, word_of
from hashfamilies._kernels cimport NO_KERNEL, BinPair, kernel_bins


cdef enum Outcome:
    BUILT
    OVERFLOWED
    INTERRUPTED  # user code changed the table
    RAISED


cdef Outcome fill(Table table, Hasher hasher, Half* half, Dancer* dancer) except RAISED:
    """Record every entry in a half that the table does not know of yet."""
    cdef uint64_t before = stamp(table), word
    cdef uint32_t position = next_live(&table.entries, 0)
    cdef Entry* entry
    cdef Member* member
    cdef BinPair bins
    while position < table.entries.end:
        entry = entry_at(&table.entries, position)
        member, word = member_of(entry), word_of(entry.hash)
        if member == NULL or member == first_member(member.group):
            if half.kernel.kind != NO_KERNEL:
                bins = kernel_bins(&half.kernel, word, half.bins)
            else:
                call_family(hasher, word, half.bins, &bins)
                if stamp(table) != before:
                    return INTERRUPTED
            if not place(half, dancer, bins, word, position):
                return OVERFLOWED
        position = next_live(&table.entries, position + 1)
    return BUILT


cdef int install(
    Table table, Hasher hasher, Half* half, const Dancer* dancer, int reseeds
) except -1:
    """Make a filled half the only one. The table takes its memory over."""
    cdef Index* index = table.index
    if index == NULL:
        index = <Index*>allocate(sizeof(Index), True)
        if index == NULL:
            raise MemoryError
    else:
        index.first_slot ^= HALF_SLOTS
    if table.index != NULL or reseeds:
        index.blocking_rebuilds += 1
    cdef PyObject* live_hasher = retire_side(index, &index.live)
    cdef PyObject* other_hasher = retire_side(index, &index.other)
    index.live.half = half[0]
    memset(half, 0, sizeof(Half))
    index.live.hasher = <PyObject*>hasher
    incref(index.live.hasher)
    index.dancer = dancer[0]
    index.stage = IDLE
    index.cursor = index.boundary = 0
    index.family_raised = False
    index.rebuilds += 1
    index.reseeds += reseeds
    index.moved += table.size
    table.index = index
    table.room = 0
    table.shuffles += 1
    table.switches += 1
    set_hasher(table, hasher)
    xdecref(live_hasher)
    xdecref(other_hasher)
    return 0


cdef Outcome reindex(Table table, Hasher hasher, uint32_t capacity, int reseeds) except RAISED:
    """No entry moves, so any outcome but BUILT leaves the table as it was."""
    cdef Half half
    cdef Dancer dancer
    cdef Outcome outcome
    if table.index != NULL:
        dancer = table.index.dancer
    else:
        init_dancer(table, &dancer)
    if not open_half(&half, &hasher.kernel, max(capacity, table.size), table.entries.end):
        raise MemoryError
    try:
        dancer.most_bins = max(dancer.most_bins, half.bins)
        while fault_in_piece(&half):
            pass
        outcome = fill(table, hasher, &half, &dancer)
        if outcome == BUILT:
            install(table, hasher, &half, &dancer, reseeds)
        return outcome
    finally:
        release(&half.region)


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
        if reindex(table, hasher, capacity, reseeds) == BUILT:
            break
    else:
        raise RuntimeError("no family can place these keys: did one change its answers earlier?")
    if gave_up:
        warnings.warn(
            f"hash family {failed.family!r} could not place these keys, nor could {MAX_RESEEDS} "
            "fresh seeds of it; the table now uses the default family",
            RuntimeWarning,
        )
    return 0


cdef int create_index(Table table, uint32_t capacity) except -1:
    """May return without an index, if user code changed the table."""
    cdef Hasher hasher = table.hasher
    if reindex(table, hasher, capacity, 0) == OVERFLOWED:
        replace_family(table, hasher, capacity)
    return 0


cdef int rebuild_at_once(Table table, Hasher hasher) except -1:
    cdef uint32_t capacity = table.index.live.half.capacity
    cdef Outcome outcome = reindex(table, hasher, capacity, 0)
    if outcome == OVERFLOWED:
        replace_family(table, hasher, capacity)
    elif outcome == INTERRUPTED:
        # Nothing can interrupt the default family, and from there the move can be gradual.
        if table.index != NULL:
            rebuild_at_once(table, DEFAULT_HASHER)
        set_hasher(table, hasher)
    return 0


cdef int escape_overflow(Table table) except -1:
    """The live half could not take a record, even in its stash."""
    cdef Hasher hasher = table.hasher
    if <PyObject*>hasher != table.index.live.hasher:
        return rebuild_at_once(table, hasher)  # the family that failed was on its way out
    return replace_family(table, hasher, table.index.live.half.capacity)
