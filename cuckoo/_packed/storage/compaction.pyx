from libc.stdint cimport uint64_t

from cuckoo._base.allocator cimport release_piece
from cuckoo._base.tuning cimport COMPACTION_RATE, EVACUATE_DIVISOR, RELEASE_BYTES
from cuckoo._entries.arena cimport (
    MAX_SHARED_LENGTH, Arena, Chunk, Datum, chunk_for, close_chunk, drop_long_text, is_long,
    store_text, text_in
)
from cuckoo._entries.array cimport entry_at, is_hole
from cuckoo._entries.packed cimport is_text
from cuckoo._table.snapshot cimport try_save
from cuckoo._table.table cimport has_annex


cdef inline bint is_wasteful(const Chunk* chunk) noexcept:
    return chunk.used - chunk.live > chunk.used // EVACUATE_DIVISOR


cdef void decide_on(PackedTable table, Chunk* chunk) noexcept:
    """Mark a wasteful chunk for evacuation, within a limit: it is held until all is copied."""
    cdef Arena* arena = &table.arena
    chunk.decided_in = arena.compactions
    cdef bint is_within_limit = arena.evacuating <= garbage_allowed(table)
    if is_within_limit and not chunk.is_evacuating and is_wasteful(chunk):
        if chunk - arena.chunks == arena.open:
            close_chunk(arena)
        chunk.is_evacuating = True
        arena.evacuating += chunk.used


cdef size_t evacuate(PackedTable table, const Entry* entry, uint64_t* cell) noexcept:
    """Move the text if its chunk is evacuating and there is memory. Return the bytes to copy."""
    cdef uint64_t old = cell[0]
    if not is_long(old):
        return 0
    cdef Chunk* chunk = chunk_for(&table.arena, old)
    if chunk.decided_in != table.arena.compactions:
        decide_on(table, chunk)
    if not chunk.is_evacuating:
        return 0
    cdef Datum text = text_in(&table.arena, old)
    # A snapshot saves the old cell, or over time it could come to pin a new chunk for each entry.
    if (not has_annex(table) or try_save(table, entry)) and store_text(&table.arena, &text, cell):
        drop_long_text(&table.arena, old)
    else:
        table.arena.lacks_memory = True
    return text.length


cdef size_t evacuate_entry(PackedTable table, Entry* entry) noexcept:
    """Evacuate the texts of a live entry. Return the bytes copied."""
    cdef size_t copied = evacuate(table, entry, &entry.key) if is_text(table.keys_are) else 0
    return copied + (evacuate(table, entry, &entry.cell) if is_text(table.values_are) else 0)


cdef void compaction_step(PackedTable table) noexcept:
    cdef Arena* arena = &table.arena
    cdef size_t paid = COMPACTION_RATE * (min(arena.freed, <size_t>MAX_SHARED_LENGTH) + VISIT_BYTES)
    cdef size_t spent = 0
    cdef Entry* entry
    table.overwrites += 1  # of cells, though their texts stay the same
    # Release as much as was freed, so that retired memory cannot pile up.
    for _ in range(1 + arena.freed // RELEASE_BYTES):
        if arena.retired.first != NULL:
            release_piece(&arena.retired)
    if arena.cursor == 0 and arena.garbage > garbage_allowed(table):
        arena.compactions += 1
        arena.cursor = table.entries.end
    arena.cursor = min(arena.cursor, table.entries.end)
    while arena.cursor and spent < paid:
        arena.cursor -= 1
        entry = entry_at(&table.entries, arena.cursor)
        spent += VISIT_BYTES + (0 if is_hole(entry) else evacuate_entry(table, entry))
    arena.freed = 0
