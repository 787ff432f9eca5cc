from libc.stdint cimport uint32_t, uint64_t

from cuckoo._core.half cimport Half, prefetch_for_insert, record_of
from cuckoo._core.kickout cimport (
    OUT_OF_MEMORY, PLACED, Placing, has_only_slots, place_at_once, place_by_walk
)
from cuckoo._core.platform cimport unlikely
from cuckoo._core.tuning cimport LOOKAHEAD_MIN_SIZE, REBUILD_BATCH
from cuckoo._table.entries cimport (
    Entries, Entry, chunk_end, entry_at, is_hole, mark_gap, next_live, run_stop, slide, trim_holes
)
from cuckoo._table.groups cimport member_of
from cuckoo._table.items cimport hash_at, hash_in, prefetch_key, word_of
from cuckoo._table.lookup cimport Spot, find_bins, probe_live, repoint
from cuckoo._table.scan cimport set_scan_tag
from cuckoo._table.table cimport DRAINING, Index, live_serial
from hashfamilies._kernels cimport NO_KERNEL, BinPair, kernel_bins


cdef struct Move:
    Entry* entry
    Py_hash_t hash
    BinPair bins
    uint32_t position


cdef inline void slide_down(
    Entries* entries, Entry* entry, uint32_t position, uint32_t target
) noexcept:
    if target != position:
        if unlikely(member_of(entry) != NULL):
            member_of(entry).position = target
        slide(entries, entry, position, target)


cdef void close_holes(Table table) noexcept:
    """All that a table without bins needs of a rebuild."""
    cdef Entries* entries = &table.entries
    cdef uint32_t position, target = 0
    for position in range(entries.end):
        if not is_hole(entry_at(entries, position)):
            set_scan_tag(entries.store, target, word_of(hash_at(entries, position)))
            slide_down(entries, entry_at(entries, position), position, target)
            target += 1
    mark_gap(entries, target, entries.end)
    trim_holes(entries)


cdef bint follow_in_live(Table table, const Move* move, uint32_t target) noexcept:
    """If the hash has a record in the live half already, keep that right."""
    cdef Spot spot
    spot.bins = move.bins
    if not probe_live(table, NULL, move.hash, &spot):
        return False
    if spot.recorded == move.position:
        repoint(&spot, move.hash, target)
    return True


cdef int carry_out(Table table, const Move* moves, uint32_t count) except -1:
    """The moves are of the entries from the cursor on. False if the live half overflows."""
    cdef Index* index = table.index
    cdef Half half = index.live.half  # a copy, which the compiler knows no store can change
    cdef uint32_t target = holes_before(&table.entries, index.cursor), record
    cdef bint is_new = index.cursor >= index.boundary, is_simple = has_only_slots(&half)
    cdef Placing placing = PLACED
    cdef const Move* move = moves
    while move < moves + count:
        # An entry of this phase is recorded already, and a group may be.
        if not (unlikely(is_new or member_of(move.entry)) and follow_in_live(table, move, target)):
            record = record_of(&half, word_of(move.hash), target)
            if unlikely(not (is_simple and place_at_once(&half, move.bins, record))):
                placing = place_by_walk(&index.live.half, &index.dancer, move.bins, record)
                if placing != PLACED:
                    break
        slide_down(&table.entries, move.entry, move.position, target)
        target += 1
        move += 1
    if move > moves:
        index.cursor = next_live(&table.entries, (move - 1).position + 1)
        index.moved += move - moves
        mark_gap(&table.entries, target, index.cursor)
    if placing == OUT_OF_MEMORY:
        raise MemoryError
    return placing == PLACED


cdef void prefetch_keys(const Entries* entries, uint32_t position) noexcept:
    """A lean key's hash is in the key, so the next batch will read each of them."""
    cdef int count = 0
    cdef const Entry* entry
    while count < REBUILD_BATCH and position < entries.end:
        entry = entry_at(entries, position)
        if is_hole(entry):
            position = run_stop(entry)
        else:
            prefetch_key(entry)
            position += 1
            count += 1


cdef int drain_by_kernel(Table table) except -1:
    """Ask for a batch's bins first, so that their cache misses overlap."""
    cdef Index* index = table.index
    cdef Half half = index.live.half
    cdef const Entries* entries = &table.entries
    cdef Move moves[REBUILD_BATCH]
    cdef Move* move = moves
    # A batch stays in one chunk, and on one side of the boundary.
    cdef uint32_t position = index.cursor, stop = chunk_end(entries, position)
    cdef Entry* entry = entry_at(entries, position)
    if position < index.boundary:
        stop = min(stop, index.boundary)
    while move < moves + REBUILD_BATCH and position < stop:
        if is_hole(entry):
            entry, position = entry + (min(run_stop(entry), stop) - position), run_stop(entry)
            continue
        move.entry, move.position = entry, position
        move.hash = hash_in(entries, entry, position)
        move.bins = kernel_bins(&half.kernel, word_of(move.hash), half.bins)
        prefetch_for_insert(&half, move.bins)
        entry, position, move = entry + 1, position + 1, move + 1
    if table.size >= LOOKAHEAD_MIN_SIZE:
        prefetch_keys(entries, position)
    return carry_out(table, moves, <uint32_t>(move - moves))


cdef int drain_by_calling_family(Table table) except -1:
    cdef uint64_t serial = live_serial(table)
    cdef Move move
    for _ in range(REBUILD_BATCH):
        move.hash = hash_at(&table.entries, table.index.cursor)
        try:
            find_bins(&table.index.live, move.hash, &move.bins)
        except Exception:
            if live_serial(table) == serial:
                table.index.family_raised = True
            raise
        # If the call changed the table, whoever did so has made the progress.
        if live_serial(table) != serial or table.index.stage != DRAINING or is_drained(table):
            break
        move.position = table.index.cursor
        move.entry = entry_at(&table.entries, move.position)
        if hash_at(&table.entries, move.position) == move.hash and not carry_out(table, &move, 1):
            return False
        if is_drained(table):
            break
    return True


cdef int drain_batch(Table table) except -1:
    """Move up to REBUILD_BATCH entries. False if the live half overflows. May run user code."""
    if table.index.live.half.kernel.kind == NO_KERNEL:
        return drain_by_calling_family(table)
    return drain_by_kernel(table)
