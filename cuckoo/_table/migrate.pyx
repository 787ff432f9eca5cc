from libc.stdint cimport uint32_t, uint64_t

from cuckoo._base.platform cimport unlikely
from cuckoo._base.tuning cimport LOOKAHEAD_MIN_SIZE, MIGRATE_BATCH
from cuckoo._entries.array cimport (
    NUMBERS, OBJECTS, TEXTS, Entries, Entry, Kind, chunk_end, entry_after, entry_as, entry_at,
    is_hole, make_hole, mark_gap, next_live, note_relocation, run_stop, trim_holes
)
from cuckoo._index.half cimport Half, find_and_prefetch, record_of
from cuckoo._index.kickout cimport (
    OUT_OF_MEMORY, PLACED, PlaceResult, has_only_slots, place_by_walk, place_directly
)
from cuckoo._table.kinds cimport copy_to, is_in_group, kind_of, prefetch_word, word_at, word_in
from cuckoo._table.linear_scan cimport set_scan_tag
from cuckoo._table.probe cimport Location, find_bins, probe_live, repoint
from cuckoo._table.snapshot cimport save_before_leaving
from cuckoo._table.table cimport MIGRATING, Index, has_annex, live_serial
from hashfamilies._kernels cimport FOLD, NO_KERNEL, TABULATION, BinPair, kernel_bins


cdef struct Moves:
    # One batch of live entries from the cursor on, all in one chunk.
    uint64_t words[MIGRATE_BATCH]
    BinPair bins[MIGRATE_BATCH]
    uint32_t positions[MIGRATE_BATCH]
    uint32_t count


cdef inline void slide(
    Kind kind, Table table, Entry* entry, uint32_t position, uint32_t target
) noexcept:
    """Move an entry down into a hole. After a series of slides, mark_gap mends the runs."""
    if target != position:
        copy_to(kind, table, entry, position, target)
        make_hole(entry, position)


cdef int save_all(Table table) except -1:
    """Save every entry of a table without bins for its snapshots, so that any may then move."""
    cdef uint32_t position
    if has_annex(table):
        for position in range(table.entries.end):
            if not is_hole(entry_at(&table.entries, position)):
                save_before_leaving(table, position)
    return 0


cdef int close_holes(Table table) except -1:
    """Slide the entries over the holes. A table without bins needs no other rebuild."""
    cdef Entries* entries = &table.entries
    cdef uint32_t position, target = 0
    save_all(table)
    for position in range(entries.end):
        if not is_hole(entry_at(entries, position)):
            set_scan_tag(entries.store, target, word_at(table, position))
            slide(kind_of(table), table, entry_at(entries, position), position, target)
            target += 1
    mark_gap(entries, target, entries.end)
    trim_holes(entries)
    return 0


cdef bint update_live_record(Table table, const Moves* moves, size_t i, uint32_t target) noexcept:
    """Return whether the entry already has a record in the live half, and if so update it."""
    cdef Location where
    where.bins = moves.bins[i]
    if kind_of(table) != OBJECTS:  # so it is of this phase, and its record is its own
        where.half, where.record_bins = &table.index.live.half, where.bins
        where.recorded = moves.positions[i]
    elif not probe_live(OBJECTS, table, NULL, moves.words[i], &where):
        return False
    if where.recorded == moves.positions[i]:
        repoint(&where, moves.words[i], target)
    return True


cdef int save_sliding(Table table, const Moves* moves, uint32_t target) except -1:
    cdef uint32_t i
    for i in range(moves.count):
        if moves.positions[i] != target + i:
            save_before_leaving(table, moves.positions[i])
    return 0


cdef inline int apply_moves(Kind kind, Table table, const Moves* moves) except -1:
    """Record and slide a batch of entries. Return False if the live half overflows."""
    cdef Index* index = table.index
    cdef Half half = index.live.half  # a copy, which the compiler knows no store can change
    cdef uint32_t cursor = index.cursor, target = holes_before(&table.entries, cursor), record
    cdef bint is_new = cursor >= index.boundary, is_simple = has_only_slots(&half)
    cdef Entry* first = entry_as(kind, &table.entries, cursor)
    cdef PlaceResult placing = PLACED
    cdef size_t done = 0
    if has_annex(table):
        save_sliding(table, moves, target)
    while done < moves.count:
        entry = entry_after(kind, &table.entries, first, moves.positions[done] - cursor)
        # An entry of this phase has a record already, and a member of a collision group may.
        if not (
            unlikely(is_new or is_in_group(kind, entry))
            and update_live_record(table, moves, done, target)
        ):
            record = record_of(&half, moves.words[done], target)
            if unlikely(not (is_simple and place_directly(&half, moves.bins[done], record))):
                placing = place_by_walk(&index.live.half, &index.walks, moves.bins[done], record)
                if placing != PLACED:
                    break
        slide(kind, table, entry, moves.positions[done], target)
        target += 1
        done += 1
    if done:
        index.cursor = next_live(&table.entries, moves.positions[done - 1] + 1)
        index.moved += done
        mark_gap(&table.entries, target, index.cursor)
        if unlikely(index.follower != NULL):
            index.follower(<void*>table, moves.positions, <uint32_t>done, target - <uint32_t>done)
    if placing == OUT_OF_MEMORY:
        raise MemoryError
    return placing == PLACED


cdef inline void prefetch_words(Kind kind, Table table, uint32_t position) noexcept:
    """Prefetch the keys of the next batch, which reads most of its words from them."""
    cdef int count = 0
    cdef const Entry* entry
    while count < MIGRATE_BATCH and position < table.entries.end:
        entry = entry_as(kind, &table.entries, position)
        if is_hole(entry):
            position = run_stop(entry, position)
        else:
            prefetch_word(kind, table, entry)
            position += 1
            count += 1


cdef inline int move_batch(Kind kind, Table table, size_t most) except -1:
    """Migrate a batch of entries. Prefetch their bins first, so that the cache misses overlap."""
    cdef Index* index = table.index
    cdef const Entries* entries = &table.entries
    cdef Moves moves
    cdef size_t count = 0
    # A batch stays in one chunk, and on one side of the boundary.
    cdef uint32_t position = index.cursor, stop = chunk_end(entries, position), beyond
    cdef Entry* entry = entry_as(kind, entries, position)
    if position < index.boundary:
        stop = min(stop, index.boundary)
    while count < most and position < stop:
        if unlikely(is_hole(entry)):
            beyond = run_stop(entry, position)
            entry = entry_after(kind, entries, entry, min(beyond, stop) - position)
            position = beyond
            continue
        moves.words[count], moves.positions[count] = word_in(kind, table, entry, position), position
        entry, position, count = entry_after(kind, entries, entry, 1), position + 1, count + 1
    moves.count = count
    find_and_prefetch(&index.live.half, moves.words, count, True, moves.bins)
    if kind != NUMBERS and table.size >= LOOKAHEAD_MIN_SIZE:
        prefetch_words(kind, table, position)
    return apply_moves(kind, table, &moves)


cdef inline uint32_t record_in_place(
    Kind kind, Table table, const Half* half, uint32_t stop, uint32_t together
) noexcept:
    """Record the entries from the cursor on, until one needs a walk. Return where that stopped."""
    cdef uint32_t position = table.index.cursor, count, i
    cdef const Entry* entry = entry_as(kind, &table.entries, position)
    cdef BinPair bins[MIGRATE_BATCH]
    cdef uint32_t records[MIGRATE_BATCH]
    while position < stop:
        count = min(stop - position, together)
        for i in range(count):
            word = word_in(kind, table, entry, position + i)
            bins[i] = kernel_bins(&half.kernel, word, half.bins)
            records[i] = record_of(half, word, position + i)
            entry = entry_after(kind, &table.entries, entry, 1)
        for i in range(count):
            if not place_directly(half, bins[i], records[i]):
                return position + i
        position += count
    return position


cdef inline bint can_record_in_place(Table table) noexcept:
    """Return whether the table is in the cache, and has no hole, collision group or rank forest."""
    return (
        table.entries.end == table.size < LOOKAHEAD_MIN_SIZE
        and not table.entries.store.group_bytes
        and table.index.live.half.nodes == NULL
    )


cdef inline int migrate_by_kernel(Kind kind, Table table, uint32_t most) except -1:
    cdef Index* index = table.index
    cdef Half half = index.live.half
    cdef uint32_t start = index.cursor
    cdef uint32_t stop = min(start + most, index.boundary, chunk_end(&table.entries, start))
    if start < stop and can_record_in_place(table):
        # The usual kernels get a loop each. Tabulation waits for its tables, so it runs ahead.
        if half.kernel.kind == TABULATION:
            index.cursor = record_in_place(kind, table, &half, stop, MIGRATE_BATCH)
        elif half.kernel.kind == FOLD:
            index.cursor = record_in_place(kind, table, &half, stop, 1)
        index.moved += index.cursor - start
        note_relocation(&table.entries)
        if index.cursor == stop:
            return True
    return move_batch(kind, table, min(most - (index.cursor - start), <uint32_t>MIGRATE_BATCH))


cdef int migrate_by_calling_family(Table table) except -1:
    cdef uint64_t serial = live_serial(table)
    cdef Moves one
    one.count = 1
    for _ in range(MIGRATE_BATCH):
        one.words[0] = word_at(table, table.index.cursor)
        try:
            find_bins(&table.index.live, one.words[0], one.bins)
        except Exception:
            if live_serial(table) == serial:
                table.index.family_raised = True
            raise
        # If the call changed the table, whoever did so has made the progress.
        if live_serial(table) != serial or table.index.stage != MIGRATING or is_migrated(table):
            break
        one.positions[0] = table.index.cursor
        is_same_word = word_at(table, one.positions[0]) == one.words[0]
        if is_same_word and not apply_moves(OBJECTS, table, &one):
            return False
        if is_migrated(table):
            break
    return True


cdef int migrate_batch(Table table, uint32_t most) except -1:
    """Migrate at most `most` entries. `most` must be no less than MIGRATE_BATCH.

    Return False if the live half overflows. This may run user code.
    """
    if table.index.live.half.kernel.kind == NO_KERNEL:
        return migrate_by_calling_family(table)
    if kind_of(table) == OBJECTS:
        return migrate_by_kernel(OBJECTS, table, most)
    if kind_of(table) == NUMBERS:
        return migrate_by_kernel(NUMBERS, table, most)
    return migrate_by_kernel(TEXTS, table, most)
