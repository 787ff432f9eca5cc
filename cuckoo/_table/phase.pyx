from libc.stdint cimport uint64_t
from libc.string cimport memset

from cuckoo._core.half cimport HALF_SLOTS, Half, open_half, prefetch_for_insert, resident_half_bytes
from cuckoo._core.kickout cimport place
from cuckoo._core.memory cimport retire
from cuckoo._core.tuning cimport REBUILD_BATCH
from cuckoo._table.entries cimport (
    Entries, Entry, entry_at, holes_before, next_live, punch, retire_chunks, trim_holes
)
from cuckoo._table.groups cimport member_of
from cuckoo._table.hasher cimport Hasher, call_family
from cuckoo._table.interpreter cimport decref, incref
from cuckoo._table.lookup cimport Spot, probe_live, repoint
from cuckoo._table.table cimport DRAINING, IDLE, PREPARING, word_of
from hashfamilies._kernels cimport NO_KERNEL, BinPair, kernel_bins


cdef int begin_phase(Table table, uint32_t capacity) except -1:
    cdef Index* index = table.index
    if not open_half(&index.other.half, &table.hasher.kernel, capacity, table.entries.end):
        raise MemoryError
    index.other.hasher = <PyObject*>table.hasher
    incref(index.other.hasher)
    index.stage = PREPARING
    index.rebuilds += 1
    return 0


cdef void switch_halves(Table table) noexcept:
    cdef Index* index = table.index
    index.live, index.other = index.other, index.live
    index.first_slot ^= HALF_SLOTS
    index.dancer.most_bins = max(index.dancer.most_bins, index.live.half.bins)
    index.cursor = next_live(&table.entries, 0)
    index.boundary = table.entries.end
    index.stage = DRAINING
    table.shuffles += 1
    table.switches += 1


cdef PyObject* retire_side(Index* index, Side* side) noexcept:
    """Returns its hasher, if it had one, for the caller to drop last."""
    cdef PyObject* hasher = side.hasher
    retire(&index.retired, &side.half.region, resident_half_bytes(&side.half))
    memset(side, 0, sizeof(Side))
    return hasher


cdef void end_phase(Table table) noexcept:
    cdef Index* index = table.index
    trim_holes(&table.entries)
    retire_chunks(&table.entries, index.live.half.capacity, &index.retired)
    index.cursor = index.boundary = 0
    index.stage = IDLE
    table.shuffles += 1
    table.switches += 1
    decref(retire_side(index, &index.other))


cdef inline uint32_t slide(Entries* entries, uint32_t position, uint32_t target) noexcept:
    """Move an entry to the start of the holes before it. Returns the next live position."""
    if target == position:
        return next_live(entries, position + 1)
    cdef Entry* entry = entry_at(entries, target)
    entry[0] = entry_at(entries, position)[0]
    if member_of(entry) != NULL:
        member_of(entry).position = target
    return punch(entries, target + 1, position)


cdef void close_holes(Table table) noexcept:
    """All that a table without bins needs of a rebuild."""
    cdef Entries* entries = &table.entries
    cdef uint32_t position = next_live(entries, 0)
    while position < entries.end:
        position = slide(entries, position, holes_before(entries, position))
    trim_holes(entries)
    table.shuffles += 1


cdef inline bint move_entry(Table table, Index* index, BinPair bins) noexcept:
    """Move the entry at the cursor. False, with nothing moved, if the live half overflows."""
    cdef uint32_t position = index.cursor
    cdef uint32_t target = holes_before(&table.entries, position)
    cdef Entry* entry = entry_at(&table.entries, position)
    cdef Spot spot
    spot.bins = bins
    # An entry of this phase is recorded already, and a group may be.
    if (position >= index.boundary or member_of(entry)) and probe_live(table, entry.hash, &spot):
        if spot.recorded == position:
            repoint(&spot, target)
    elif not place(&index.live.half, &index.dancer, bins, word_of(entry.hash), target):
        return False
    index.cursor = slide(&table.entries, position, target)
    index.moved += 1
    return True


cdef bint move_batch(Table table) noexcept:
    """Ask for a batch's bins first, so that their cache misses overlap."""
    cdef Index* index = table.index
    cdef Half* half = &index.live.half
    cdef BinPair bins[REBUILD_BATCH]
    cdef uint32_t position = index.cursor, count = 0, i
    while count < REBUILD_BATCH and position < table.entries.end:
        bins[count] = kernel_bins(
            &half.kernel, word_of(entry_at(&table.entries, position).hash), half.bins
        )
        prefetch_for_insert(half, bins[count])
        position = next_live(&table.entries, position + 1)
        count += 1
    table.shuffles += 1
    for i in range(count):
        if not move_entry(table, index, bins[i]):
            return False
    return True


cdef int move_by_calling_family(Table table) except -1:
    cdef Index* index = table.index
    cdef Hasher hasher = <Hasher>index.live.hasher
    cdef Py_hash_t hash = entry_at(&table.entries, index.cursor).hash
    cdef uint64_t switches = table.switches
    cdef BinPair bins
    try:
        call_family(hasher, word_of(hash), index.live.half.bins, &bins)
    except BaseException:
        if table.switches == switches:
            index.family_raised = True
        raise
    if table.switches != switches:
        return True
    index.family_raised = False
    if index.cursor >= table.entries.end or entry_at(&table.entries, index.cursor).hash != hash:
        return True  # whoever changed the table has made the progress
    table.shuffles += 1
    return move_entry(table, index, bins)


cdef inline bint is_drained(Table table) noexcept:
    cdef uint32_t cursor = table.index.cursor
    if cursor >= table.entries.end:
        return True
    return cursor >= table.index.boundary and holes_before(&table.entries, cursor) == cursor


cdef int drain(Table table, uint32_t budget) except -1:
    """Move up to `budget` entries, and end the phase if that was all. False on overflow."""
    cdef uint64_t switches = table.switches
    cdef uint32_t spent = 0
    while not is_drained(table):
        if spent >= budget:
            return True
        if table.index.live.half.kernel.kind != NO_KERNEL:
            spent += REBUILD_BATCH
            if not move_batch(table):
                return False
        else:
            spent += 1
            if not move_by_calling_family(table):
                return False
            if table.switches != switches:
                return True
    end_phase(table)
    return True
