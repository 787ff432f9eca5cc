"""The str and bytes of a packed table: their cells, their words, and the chunks that they lie in.

              63 ........ 40 39 ........ 18 17 ......... 2  1  0
    long     |     chunk    |    offset    |    length    | 0  0 |   length 0: the whole chunk
              63 ......................... 8 7 .......... 2  1  0
    short    |        up to 7 bytes         |    length    | 1  0 |
              63 ............... 27 26 ................. 2  1  0
    in file  |        offset       |        length        | 0  0 |   a long text, in a file

Files hold the last two layouts as they are, so those cannot change.

Texts are appended to the open chunk, and have no headers. A chunk counts its live bytes, and is
freed when there are none. A compaction (compaction.pxd) empties those with too much garbage.
A snapshot *pins* the chunk of each text that it has saved, which puts off only the freeing.

A text's word is a polynomial modulo 2**61 - 1, at a secret point. Its constant term is the length,
and its other coefficients are pieces of 7 bytes that cover the text. Two texts of up to n bytes
give different polynomials of degree at most 3 * ceil(n / 21), so they agree at no more points than
that (Carter and Wegman's argument).
"""

from libc.stdint cimport UINT32_MAX, uint16_t, uint32_t, uint64_t, uint8_t
from libc.string cimport memcmp, memcpy

from cuckoo._base.allocator cimport Region, Retired
from cuckoo._base.platform cimport likely, prefetch


cdef extern from "cuckoo/_entries/text_hash.h":
    const uint64_t PRIME "CUCKOO_PRIME"
    uint64_t load "cuckoo_load" (const char* bytes, size_t count) noexcept nogil
    uint64_t dot "cuckoo_dot" (const uint64_t* three, const uint64_t* others) noexcept nogil


cdef enum:
    SHORT = 2
    SHORT_BYTES = 7
    LENGTH_SHIFT = 2
    OFFSET_SHIFT = 18
    CHUNK_SHIFT = 40
    MAX_SHARED_LENGTH = (1 << 16) - 1  # a longer text has a chunk of its own
    MAX_CHUNK_BYTES = 1 << 22
    MAX_TEXT_CHUNKS = 1 << 24
    FILE_OFFSET_SHIFT = 27


cdef struct Datum:
    # A key or a value on its way into a table. A number or a short text is all in the cell.
    uint64_t cell  # for a long text, its cell without the chunk and the offset
    size_t length  # the length of a long text, and otherwise 0
    const char* bytes  # borrowed


cdef struct Chunk:
    Region region  # its base is NULL if the chunk is vacant
    uint32_t used, live  # bytes. If the chunk is vacant, `used` is 1 + the next vacant one
    uint32_t pins  # how many of its texts snapshots hold. At the maximum it stays there
    uint16_t decided_in  # the last compaction that decided whether to evacuate it
    uint8_t is_evacuating


cdef struct Arena:
    uint64_t powers[3]  # the secret point, its square and its cube
    const char* file  # in a mapped table, all its long texts; otherwise NULL
    size_t file_bytes
    Chunk* chunks
    uint32_t open  # the chunk that takes new texts, if there is any space
    uint32_t space  # bytes left in the open chunk, but at most MAX_SHARED_LENGTH
    uint32_t count, capacity, vacant  # these count chunks; `vacant` is 1 + the first such, or 0
    uint32_t cursor  # the entries that the last compaction has yet to visit
    uint16_t compactions  # how many have begun. If it wraps round, one chunk is passed over once
    uint8_t lacks_memory  # a compaction has found no memory for a copy
    size_t live, garbage, evacuating, freed  # bytes; `freed` counts since the last compaction step
    size_t resident  # resident bytes: all of a chunk on the heap, and the used part of a mapped one
    Retired retired


cdef void init_arena(Arena* arena) noexcept
cdef int set_point(Arena* arena, object point) except -1
cdef bint store_text(Arena* arena, const Datum* text, uint64_t* cell) noexcept
cdef size_t drop_long_text(Arena* arena, uint64_t cell) noexcept
cdef void unpin_text(Arena* arena, uint64_t cell) noexcept
cdef void close_chunk(Arena* arena) noexcept
cdef bint begin_copy(Arena* empty, const Arena* source) noexcept
cdef bint copy_chunk(Arena* copy, const Arena* source) noexcept
cdef void free_arena(Arena* arena) noexcept
cdef Arena* move_arena(Arena* arena) noexcept
cdef void delete_arena(Arena* moved) noexcept
cdef size_t resident_arena_bytes(const Arena* arena) noexcept


cdef inline bint is_long(uint64_t cell) noexcept nogil:
    """Whether a text's cell refers to bytes elsewhere. A hole's cell does not."""
    return cell % 4 == 0


cdef inline bint never_moves(uint64_t cell) noexcept:
    """Whether the text is too long to share a chunk, so that no compaction moves it."""
    return cell % (1ULL << OFFSET_SHIFT) == 0


cdef inline void read_bytes(const char* bytes, size_t length, Datum* text) noexcept nogil:
    cdef uint64_t number = 0
    if length > SHORT_BYTES:
        text[0] = Datum(length << LENGTH_SHIFT if length <= MAX_SHARED_LENGTH else 0, length, bytes)
        return
    if length >= 4:
        number = load(bytes, 4) | load(bytes + length - 4, 4) << 8 * (length - 4)
    elif length:
        number = load(bytes, 1) | load(bytes + length // 2, 1) << 8 * (length // 2)
        number |= load(bytes + length - 1, 1) << 8 * (length - 1)
    text[0] = Datum(number << 8 | length << LENGTH_SHIFT | SHORT, 0, bytes)


cdef inline Chunk* chunk_for(const Arena* arena, uint64_t cell) noexcept nogil:
    return &arena.chunks[cell >> CHUNK_SHIFT]


cdef inline void pin_text(Arena* arena, uint64_t cell) noexcept:
    cdef Chunk* chunk = chunk_for(arena, cell)
    chunk.pins += chunk.pins < UINT32_MAX


cdef inline size_t length_in_file(uint64_t cell) noexcept nogil:
    return cell % (1ULL << FILE_OFFSET_SHIFT) >> LENGTH_SHIFT


cdef inline Datum text_in_file(const char* file, size_t file_bytes, uint64_t cell) noexcept nogil:
    """Return a long cell's text in a file, or a datum of all zeros if the cell is damaged."""
    cdef uint64_t offset = cell >> FILE_OFFSET_SHIFT
    cdef size_t length = length_in_file(cell)
    cdef Datum text = Datum(0, 0, NULL)
    if likely(length > SHORT_BYTES and offset + length <= file_bytes):
        read_bytes(file + offset, length, &text)
    return text


cdef inline Datum text_in(const Arena* arena, uint64_t cell) noexcept nogil:
    """Return the cell's text. Its bytes stay in place until the table is next written to."""
    if not is_long(cell):
        return Datum(cell, 0, NULL)
    if arena.file != NULL:
        return text_in_file(arena.file, arena.file_bytes, cell)
    cdef const Chunk* chunk = chunk_for(arena, cell)
    cdef size_t length = cell >> LENGTH_SHIFT & MAX_SHARED_LENGTH
    return Datum(
        length << LENGTH_SHIFT,
        length if likely(length) else chunk.used,
        chunk.region.base + (cell >> OFFSET_SHIFT & MAX_CHUNK_BYTES - 1),
    )


cdef inline size_t length_of_short(uint64_t cell) noexcept nogil:
    return cell >> LENGTH_SHIFT & SHORT_BYTES


cdef inline void unpack_short(Datum* text, char* short_bytes) noexcept:
    """Copy a short text from its cell into `short_bytes`, and set its bytes and length."""
    cdef int i
    if text.length == 0:
        for i in range(SHORT_BYTES):
            short_bytes[i] = <char>(text.cell >> 8 * (i + 1))
        text.bytes, text.length = short_bytes, length_of_short(text.cell)


cdef inline uint64_t fold(uint64_t number) noexcept nogil:
    return (number & PRIME) + (number >> 61)


cdef inline uint64_t absorb(
    const Arena* arena, uint64_t earlier, const char* bytes, size_t length
) noexcept nogil:
    """Extend the polynomial `earlier` by three coefficients, which cover 8 to 21 bytes."""
    cdef uint64_t pieces[3]
    pieces[0] = load(bytes, 8) << 8 >> 8
    pieces[1] = load(bytes + (length - 7) // 2, 8) << 8 >> 8
    pieces[2] = (load(bytes + length - 8, 8) >> 8) + earlier
    return dot(pieces, arena.powers)


cdef inline uint64_t word_of_text(const Arena* arena, const Datum* text) noexcept nogil:
    cdef uint64_t pieces[3]
    cdef uint64_t earlier = 0
    cdef size_t start = 0
    if text.length == 0:
        pieces = [text.cell >> 8, 0, 0]
        return dot(pieces, arena.powers) + length_of_short(text.cell)
    if text.length <= 21:
        return absorb(arena, 0, text.bytes, text.length) + text.length
    while start + 21 < text.length:
        earlier = fold(absorb(arena, earlier, text.bytes + start, 21))
        start += 21
    return absorb(arena, earlier, text.bytes + text.length - 21, 21) + text.length


cdef inline bint differ_at(const char* a, const char* b, size_t start) noexcept nogil:
    return load(a + start, 8) != load(b + start, 8)


cdef inline bint holds_text(const Arena* arena, uint64_t cell, const Datum* text) noexcept nogil:
    """Whether the cell holds this text. The cell may be a hole's."""
    if text.length == 0:
        return cell == text.cell
    cdef Datum held = text_in(arena, cell)
    if held.length != text.length:
        return False
    if text.length > 24:
        return memcmp(held.bytes, text.bytes, text.length) == 0
    return not (
        differ_at(held.bytes, text.bytes, 0)
        | differ_at(held.bytes, text.bytes, text.length // 2 - 4)
        | differ_at(held.bytes, text.bytes, text.length - 8)
    )


cdef inline void prefetch_text(const Arena* arena, uint64_t cell) noexcept nogil:
    cdef Datum text = text_in(arena, cell)
    if text.length:
        prefetch(text.bytes)
        prefetch(text.bytes + text.length - 1)


cdef inline uint64_t append_text(Arena* arena, const Datum* datum) noexcept:
    """Copy a long text to the open chunk, which must have space. Return the cell of any datum."""
    if datum.length == 0:
        return datum.cell
    cdef Chunk* chunk = &arena.chunks[arena.open]
    cdef uint64_t offset = chunk.used
    memcpy(chunk.region.base + offset, datum.bytes, datum.length)
    chunk.used += datum.length
    chunk.live += datum.length
    arena.space -= datum.length
    arena.live += datum.length
    arena.resident += datum.length * chunk.region.mapped
    return <uint64_t>arena.open << CHUNK_SHIFT | offset << OFFSET_SHIFT | datum.cell
