"""Recounts from scratch everything that packed entries keep up step by step."""

from cython cimport critical_section
from libc.stdint cimport uint32_t, uint64_t

from cuckoo._base.allocator cimport allocate, deallocate
from cuckoo._base.tuning cimport SIGNAL_INTERVAL
from cuckoo._entries.arena cimport (
    CHUNK_SHIFT, SHORT_BYTES, Arena, Chunk, Datum, chunk_for, is_long, text_in, unpack_short
)
from cuckoo._entries.array cimport TEXTS, Entry, entry_at, next_live
from cuckoo._entries.packed cimport SHAPE, is_text
from cuckoo._packed.codec.decoder cimport is_encoding
from cuckoo._packed.codec.shape cimport Shape
from cuckoo._packed.storage.cells cimport is_bulky
from cuckoo._packed.storage.lists cimport contents_of
from cuckoo._packed.storage.lookup cimport find_word
from cuckoo._packed.storage.packed_table cimport PackedTable, changes_to
from cuckoo._packed.storage.types cimport KEY, VALUE, Role, cell_type_in
from cuckoo._packed.storage.verifying cimport verify_file
from cuckoo._table.invariants cimport allow_ctrl_c, check_index, check_order, require
from cuckoo._table.kinds cimport kind_of, word_at
from cuckoo._table.probe cimport Location, locate_position
from cuckoo._table.table cimport has_annex, require_open


cdef int count_text(const Arena* arena, uint64_t cell, uint32_t* live) except -1:
    if not is_long(cell):
        return 0
    require(cell >> CHUNK_SHIFT < arena.count, "a cell names a chunk")
    cdef const Chunk* chunk = chunk_for(arena, cell)
    require(chunk.region.base != NULL, "no cell names a vacant chunk")
    cdef Datum text = text_in(arena, cell)
    require(text.bytes + text.length <= chunk.region.base + chunk.used, "a text is in its chunk")
    live[cell >> CHUNK_SHIFT] += text.length
    return 0


cdef int check_encoding(PackedTable table, Role role, uint64_t cell) except -1:
    cdef char short_bytes[SHORT_BYTES]
    cdef Datum text
    cdef void* shape = <void*>table.key_shape if role == KEY else <void*>table.value_shape
    if cell_type_in(table, role) == SHAPE:
        text = contents_of(table, role, text_in(&table.arena, cell))
        unpack_short(&text, short_bytes)
        require(is_encoding(<Shape>shape, text.bytes, text.length), "a text has its shape")
    return 0


cdef int check_arena(PackedTable table, uint32_t* live) except -1:
    cdef const Arena* arena = &table.arena
    cdef uint32_t position = next_live(&table.entries, 0), number
    cdef size_t all_live = 0, all_used = 0, evacuating = 0, done = 0
    cdef uint64_t seen = changes_to(table)
    cdef const Entry* entry
    cdef const Chunk* chunk
    while position < table.entries.end:
        entry = entry_at(&table.entries, position)
        if is_text(table.keys_are):
            count_text(arena, entry.key, live)
        if is_text(table.values_are):
            count_text(arena, entry.cell, live)
        check_encoding(table, KEY, entry.key)
        if table.values_are:
            check_encoding(table, VALUE, entry.cell)
        done += 1
        allow_ctrl_c(table, done, is_bulky(table, arena, entry))
        if changes_to(table) != seen:
            raise RuntimeError("the table changed during check()")
        position = next_live(&table.entries, position + 1)
    for number in range(arena.count):
        chunk = &arena.chunks[number]
        require(has_annex(table) or not chunk.pins, "only a snapshot pins a chunk")
        if chunk.region.base != NULL and (live[number] or not chunk.pins):
            require(chunk.live == live[number], "a chunk counts its live bytes")
            require(chunk.live or number == arena.open, "an empty chunk is freed")
            require(
                number != arena.open or arena.space <= chunk.region.size - chunk.used,
                "the open chunk has the space that it offers",
            )
            all_live += chunk.live
            all_used += chunk.used
            evacuating += chunk.used * chunk.is_evacuating
    return require(
        all_live == arena.live and all_used - all_live == arena.garbage
        and evacuating == arena.evacuating,
        "live, garbage and evacuating bytes are counted",
    )


cdef Py_ssize_t check_lookups(PackedTable table, object progress) except -1:
    """Check that a lookup finds every key. Return how many records the live half must hold."""
    cdef uint32_t position = next_live(&table.entries, 0)
    cdef Py_ssize_t live_records = 0, done = 0
    cdef uint64_t word
    cdef Datum key
    cdef Location where, expected
    while position < table.entries.end:
        word = word_at(table, position)
        if kind_of(table) == TEXTS:
            key = text_in(&table.arena, entry_at(&table.entries, position).key)
        locate_position(table, position, word, &expected)
        require(
            find_word(table, &key, word, &where) and where.position == position,
            "every key is there once, with a record in one of its bins or in the stash",
        )
        require(where.half == expected.half, "an entry's position tells which half has its record")
        live_records += table.index != NULL and where.half == &table.index.live.half
        done += 1
        allow_ctrl_c(table, done, is_bulky(table, &table.arena, where.entry))
        if progress is not None and done % SIGNAL_INTERVAL == 0:
            progress(0.5 + 0.5 * done / table.size)
            require_open(table)
        position = next_live(&table.entries, position + 1)
    return live_records


cdef int check_file(PackedTable table, object progress) except -1:
    verify_file(table, progress and (lambda part: progress(0.5 * part)))
    require_open(table)
    try:
        check_lookups(table, progress)
    except AssertionError:
        raise table.file.reader.damage("its index does not lead to every row") from None
    return 0


@critical_section
def check_packed(PackedTable table not None, progress=None):
    """For a mapped table, progress(part) is told from time to time what part is done."""
    if table.entries.in_file:
        check_file(table, progress)
        return
    check_order(table)
    cdef size_t size = (table.arena.count + 1) * sizeof(uint32_t)
    cdef uint32_t* live = <uint32_t*>allocate(size, True)
    if live == NULL:
        raise MemoryError
    try:
        check_arena(table, live)
        check_index(table, check_lookups(table, None))
    finally:
        deallocate(live, size)
