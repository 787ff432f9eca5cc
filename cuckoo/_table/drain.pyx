from libc.stdint cimport uint32_t, uint64_t

from cuckoo._core.half cimport Half, prefetch_for_insert, record_of
from cuckoo._core.kickout cimport (
    OUT_OF_MEMORY, PLACED, Placing, has_only_slots, place_at_once, place_by_walk
)
from cuckoo._core.platform cimport unlikely
from cuckoo._core.tuning cimport LOOKAHEAD_MIN_SIZE, REBUILD_BATCH
from cuckoo._table.entries cimport (
    NUMBERS, OBJECTS, TEXTS, Entries, Entry, Kind, chunk_end, entry_after, entry_as, entry_at,
    is_hole, make_hole, mark_gap, next_live, run_stop, trim_holes
)
from cuckoo._table.kinds cimport copy_to, kind_of, prefetch_word, shares_record, word_at, word_in
from cuckoo._table.probe cimport Spot, find_bins, probe_live, repoint
from cuckoo._table.scan cimport set_scan_tag
from cuckoo._table.table cimport DRAINING, Index, live_serial
from hashfamilies._kernels cimport NO_KERNEL, BinPair, kernel_bins


cdef struct Move:
    Entry* entry
    uint64_t word
    BinPair bins
    uint32_t position


cdef inline void slide(
    Kind kind, Table table, Entry* entry, uint32_t position, uint32_t target
) noexcept:
    """Move an entry down into a hole. After a row of these, mark_gap mends the runs."""
    if target != position:
        copy_to(kind, table, entry, position, target)
        make_hole(entry, position)


cdef void close_holes(Table table) noexcept:
    """All that a table without bins needs of a rebuild."""
    cdef Entries* entries = &table.entries
    cdef uint32_t position, target = 0
    for position in range(entries.end):
        if not is_hole(entry_at(entries, position)):
            set_scan_tag(entries.store, target, word_at(table, position))
            slide(kind_of(table), table, entry_at(entries, position), position, target)
            target += 1
    mark_gap(entries, target, entries.end)
    trim_holes(entries)


cdef bint follow_in_live(Table table, const Move* move, uint32_t target) noexcept:
    """If the entry has a record in the live half already, keep that right."""
    cdef Spot spot
    spot.bins = move.bins
    if kind_of(table) != OBJECTS:  # so it is of this phase, and its record is its own
        spot.half, spot.record_bins = &table.index.live.half, move.bins
        spot.recorded = move.position
    elif not probe_live(OBJECTS, table, NULL, move.word, &spot):
        return False
    if spot.recorded == move.position:
        repoint(&spot, move.word, target)
    return True


cdef inline int carry_out(Kind kind, Table table, const Move* moves, uint32_t count) except -1:
    """The moves are of the entries from the cursor on. False if the live half overflows."""
    cdef Index* index = table.index
    cdef Half half = index.live.half  # a copy, which the compiler knows no store can change
    cdef uint32_t target = holes_before(&table.entries, index.cursor), record
    cdef bint is_new = index.cursor >= index.boundary, is_simple = has_only_slots(&half)
    cdef Placing placing = PLACED
    cdef const Move* move = moves
    while move < moves + count:
        # An entry of this phase is recorded already, and a sharer may be.
        if not (
            unlikely(is_new or shares_record(kind, move.entry))
            and follow_in_live(table, move, target)
        ):
            record = record_of(&half, move.word, target)
            if unlikely(not (is_simple and place_at_once(&half, move.bins, record))):
                placing = place_by_walk(&index.live.half, &index.dancer, move.bins, record)
                if placing != PLACED:
                    break
        slide(kind, table, move.entry, move.position, target)
        target += 1
        move += 1
    if move > moves:
        index.cursor = next_live(&table.entries, (move - 1).position + 1)
        index.moved += move - moves
        mark_gap(&table.entries, target, index.cursor)
    if placing == OUT_OF_MEMORY:
        raise MemoryError
    return placing == PLACED


cdef inline void prefetch_words(Kind kind, Table table, uint32_t position) noexcept:
    """Most words are found from the key, so the next batch will read each of those."""
    cdef int count = 0
    cdef const Entry* entry
    while count < REBUILD_BATCH and position < table.entries.end:
        entry = entry_as(kind, &table.entries, position)
        if is_hole(entry):
            position = run_stop(entry, position)
        else:
            prefetch_word(kind, table, entry)
            position += 1
            count += 1


cdef inline int drain_by_kernel(Kind kind, Table table) except -1:
    """Ask for a batch's bins first, so that their cache misses overlap."""
    cdef Index* index = table.index
    cdef Half half = index.live.half
    cdef const Entries* entries = &table.entries
    cdef Move moves[REBUILD_BATCH]
    cdef Move* move = moves
    # A batch stays in one chunk, and on one side of the boundary.
    cdef uint32_t position = index.cursor, stop = chunk_end(entries, position), beyond
    cdef Entry* entry = entry_as(kind, entries, position)
    if position < index.boundary:
        stop = min(stop, index.boundary)
    while move < moves + REBUILD_BATCH and position < stop:
        if is_hole(entry):
            beyond = run_stop(entry, position)
            entry = entry_after(kind, entries, entry, min(beyond, stop) - position)
            position = beyond
            continue
        move.entry, move.position = entry, position
        move.word = word_in(kind, table, entry, position)
        move.bins = kernel_bins(&half.kernel, move.word, half.bins)
        prefetch_for_insert(&half, move.bins)
        entry, position, move = entry_after(kind, entries, entry, 1), position + 1, move + 1
    if kind != NUMBERS and table.size >= LOOKAHEAD_MIN_SIZE:
        prefetch_words(kind, table, position)
    return carry_out(kind, table, moves, <uint32_t>(move - moves))


cdef int drain_by_calling_family(Table table) except -1:
    cdef uint64_t serial = live_serial(table)
    cdef Move move
    for _ in range(REBUILD_BATCH):
        move.word = word_at(table, table.index.cursor)
        try:
            find_bins(&table.index.live, move.word, &move.bins)
        except Exception:
            if live_serial(table) == serial:
                table.index.family_raised = True
            raise
        # If the call changed the table, whoever did so has made the progress.
        if live_serial(table) != serial or table.index.stage != DRAINING or is_drained(table):
            break
        move.position = table.index.cursor
        move.entry = entry_at(&table.entries, move.position)
        if word_at(table, move.position) == move.word and not carry_out(OBJECTS, table, &move, 1):
            return False
        if is_drained(table):
            break
    return True


cdef int drain_batch(Table table) except -1:
    """Move up to REBUILD_BATCH entries. False if the live half overflows. May run user code."""
    if table.index.live.half.kernel.kind == NO_KERNEL:
        return drain_by_calling_family(table)
    if kind_of(table) == OBJECTS:
        return drain_by_kernel(OBJECTS, table)
    if kind_of(table) == NUMBERS:
        return drain_by_kernel(NUMBERS, table)
    return drain_by_kernel(TEXTS, table)
