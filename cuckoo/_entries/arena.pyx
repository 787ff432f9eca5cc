from libc.string cimport memset

from cuckoo._base.allocator cimport acquire, allocate, deallocate, release_all, retire
from cuckoo._base.tuning cimport (
    CHUNK_DIVISOR, FIRST_CHUNK_BYTES, SMALL_CHUNK_BYTES, TEXTS_PER_CHUNK
)

from hashfamilies._seeds import draw_seed


cdef enum:
    NO_CHUNK = MAX_TEXT_CHUNKS

cdef Arena process_secret


cdef int set_point(Arena* arena, object point) except -1:
    for i in range(3):
        arena.powers[i] = pow(point, i + 1, PRIME)
    return 0


def choose_point(point=None) -> None:
    """For tests: set the secret point of new tables. At 0 and 1, many texts share a word."""
    set_point(&process_secret, draw_seed() if point is None else point)


def word_for(bytes text not None) -> int:
    """For tests: return the word that a new table would give the text."""
    cdef Arena arena
    cdef Datum datum
    init_arena(&arena)
    read_bytes(text, len(text), &datum)
    return word_of_text(&arena, &datum)


cdef void init_arena(Arena* arena) noexcept:
    memset(arena, 0, sizeof(Arena))
    arena.powers, arena.open = process_secret.powers, NO_CHUNK


cdef inline size_t resident_in(const Chunk* chunk) noexcept:
    return chunk.used if chunk.region.mapped else chunk.region.size


cdef bint widen_directory(Arena* arena, uint32_t capacity) noexcept:
    cdef Chunk* chunks = <Chunk*>allocate(capacity * sizeof(Chunk), True)
    if chunks == NULL:
        return False
    if arena.count:
        memcpy(chunks, arena.chunks, arena.count * sizeof(Chunk))
    deallocate(arena.chunks, arena.capacity * sizeof(Chunk))
    arena.chunks, arena.capacity = chunks, capacity
    return True


cdef uint32_t add_chunk(Arena* arena, size_t size) noexcept:
    """Allocate a chunk. Return its number, or NO_CHUNK if memory or the numbers have run out."""
    cdef Region region
    cdef uint32_t number = arena.vacant - 1 if arena.vacant else arena.count
    if number == NO_CHUNK:
        return NO_CHUNK
    if number == arena.capacity and not widen_directory(arena, 2 * number + 1):
        return NO_CHUNK
    if not acquire(&region, size):
        return NO_CHUNK
    if arena.vacant:
        arena.vacant = arena.chunks[number].used
    else:
        arena.count += 1
    cdef Chunk* chunk = &arena.chunks[number]
    memset(chunk, 0, sizeof(Chunk))
    chunk.region, chunk.decided_in = region, arena.compactions
    arena.resident += resident_in(chunk)
    return number


cdef inline void list_as_vacant(Arena* arena, uint32_t number) noexcept:
    cdef Chunk* chunk = &arena.chunks[number]
    chunk.region.base, chunk.used = NULL, arena.vacant
    arena.vacant = number + 1


cdef void free_if_unused(Arena* arena, uint32_t number, Retired* retired) noexcept:
    cdef Chunk* chunk = &arena.chunks[number]
    if not (chunk.live or chunk.pins):
        arena.resident -= resident_in(chunk)
        retire(retired, chunk.region, chunk.used)
        list_as_vacant(arena, number)


cdef void remove_chunk(Arena* arena, uint32_t number) noexcept:
    """Give up a chunk that has no live text. Even if it is pinned, it is no longer garbage."""
    cdef Chunk* chunk = &arena.chunks[number]
    arena.garbage -= chunk.used
    arena.evacuating -= chunk.used * chunk.is_evacuating
    free_if_unused(arena, number, &arena.retired)


cdef void unpin_text(Arena* arena, uint64_t cell) noexcept:
    cdef Chunk* chunk = chunk_for(arena, cell)
    chunk.pins -= chunk.pins < UINT32_MAX
    free_if_unused(arena, cell >> CHUNK_SHIFT, NULL)


cdef void close_chunk(Arena* arena) noexcept:
    if arena.open != NO_CHUNK and arena.chunks[arena.open].live == 0:
        remove_chunk(arena, arena.open)
    arena.open, arena.space = NO_CHUNK, 0


cdef inline size_t space_left(const Arena* arena) noexcept:
    if arena.open == NO_CHUNK:
        return 0
    cdef const Chunk* chunk = &arena.chunks[arena.open]
    return min(chunk.region.size - chunk.used, <size_t>MAX_SHARED_LENGTH)


cdef size_t next_chunk_bytes(const Arena* arena, size_t length) noexcept:
    cdef size_t size = max(min(arena.live, <size_t>SMALL_CHUNK_BYTES), arena.live // CHUNK_DIVISOR)
    size = max(size, <size_t>FIRST_CHUNK_BYTES)
    if length <= SMALL_CHUNK_BYTES // TEXTS_PER_CHUNK:
        size = max(size, length * TEXTS_PER_CHUNK)
    return min(size, <size_t>MAX_CHUNK_BYTES)


cdef bint store_text(Arena* arena, const Datum* text, uint64_t* cell) noexcept:
    """Store a text as append_text does, in a new chunk if need be. Return False if that fails."""
    cdef size_t size
    cdef uint32_t number, opened = arena.open
    cdef bint is_alone = False
    if text.length > space_left(arena):
        size = next_chunk_bytes(arena, text.length)
        is_alone = text.length > min(size // TEXTS_PER_CHUNK, <size_t>MAX_SHARED_LENGTH)
        number = add_chunk(arena, text.length if is_alone else size)
        if number == NO_CHUNK:
            return False
        if not is_alone:
            close_chunk(arena)
        arena.open = number
    cell[0] = append_text(arena, text)
    if is_alone:
        arena.open = opened
    arena.space = space_left(arena)
    return True


cdef size_t drop_long_text(Arena* arena, uint64_t cell) noexcept:
    """Count the text as garbage, and return its length."""
    cdef uint32_t number = cell >> CHUNK_SHIFT
    cdef Chunk* chunk = &arena.chunks[number]
    cdef size_t length = text_in(arena, cell).length
    chunk.live -= length
    arena.live -= length
    arena.garbage += length
    arena.freed += length
    if chunk.live:
        return length
    if number != arena.open:
        remove_chunk(arena, number)
    elif chunk.region.size > SMALL_CHUNK_BYTES or chunk.pins:
        close_chunk(arena)
    else:  # reuse the open chunk, so that a table used as a stack allocates nothing
        arena.garbage -= chunk.used
        chunk.used = 0
    return length


cdef bint begin_copy(Arena* empty, const Arena* source) noexcept:
    """Begin a copy in which each cell means the same. It is whole once it has every chunk."""
    empty.open, empty.space = source.open, source.space
    empty.live, empty.garbage = source.live, source.garbage
    return source.count == 0 or widen_directory(empty, source.count)


cdef bint copy_chunk(Arena* copy, const Arena* source) noexcept:
    """Copy the next chunk, unless it is vacant or only pinned. Return False without memory."""
    cdef uint32_t number = copy.count
    cdef const Chunk* original = &source.chunks[number]
    cdef Chunk* chunk = &copy.chunks[number]
    if original.live or number == source.open:
        if not acquire(&chunk.region, original.region.size):
            return False
        chunk.used, chunk.live = original.used, original.live
        memcpy(chunk.region.base, original.region.base, chunk.used)
        copy.resident += resident_in(chunk)
    else:
        list_as_vacant(copy, number)
    copy.count += 1
    return True


cdef void free_arena(Arena* arena) noexcept:
    """Free every chunk. Keep the secret point, since an operation under way may hold a word."""
    cdef uint64_t powers[3]
    cdef uint32_t number
    for number in range(arena.count):
        if arena.chunks[number].region.base != NULL:
            retire(NULL, arena.chunks[number].region, 0)
    release_all(&arena.retired)
    deallocate(arena.chunks, arena.capacity * sizeof(Chunk))
    powers = arena.powers
    init_arena(arena)
    arena.powers = powers


cdef Arena* move_arena(Arena* arena) noexcept:
    """Move the chunks to a new Arena, for delete_arena. Without memory, return NULL."""
    cdef Arena* moved = <Arena*>allocate(sizeof(Arena), False)
    if moved != NULL:
        moved[0] = arena[0]
        init_arena(arena)
        arena.powers = moved.powers
    return moved


cdef void delete_arena(Arena* moved) noexcept:
    free_arena(moved)
    deallocate(moved, sizeof(Arena))


cdef size_t resident_arena_bytes(const Arena* arena) noexcept:
    return arena.resident + arena.retired.resident + arena.capacity * sizeof(Chunk)


choose_point()
