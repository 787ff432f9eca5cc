from libc.string cimport memcpy

from cuckoo._core.memory cimport (
    PAGE_BYTES, Region, acquire, allocate, deallocate, release, retire, round_up
)
from cuckoo._core.tuning cimport FIRST_KEYS


cdef inline Directory* directory_of(const Entries* entries) noexcept:
    return NULL if entries.origins == &entries.first_origin else <Directory*>entries.origins


cdef Region chunk_from(const Entries* entries, uint32_t start) noexcept:
    """The chunk, other than the first, that starts at this position."""
    return Region(
        <char*>entry_at(entries, start),
        <size_t>start * sizeof(Entry),
        directory_of(entries).mapped >> chunk_of(start) & 1,
    )


cdef size_t resident_chunk_bytes(const Entries* entries, uint32_t start) noexcept:
    cdef Region chunk = chunk_from(entries, start)
    cdef uint32_t written = max(entries.end, directory_of(entries).highest_end, start) - start
    if not chunk.mapped:
        return chunk.size
    return min(chunk.size, round_up(<size_t>written * sizeof(Entry), PAGE_BYTES))


cdef bint widen_first_chunk(Entries* entries, uint32_t needed) noexcept:
    cdef uint32_t capacity = (
        FIRST_KEYS if needed <= FIRST_KEYS
        else 2 * FIRST_KEYS if needed <= 2 * FIRST_KEYS
        else SCAN_KEYS
    )
    cdef void* chunk = allocate(capacity * sizeof(Entry), False)
    if chunk == NULL:
        return False
    if entries.capacity:
        memcpy(chunk, <void*>entries.first_origin, entries.end * sizeof(Entry))
        deallocate(<void*>entries.first_origin, entries.capacity * sizeof(Entry))
    entries.first_origin = <uintptr_t>chunk
    entries.capacity = capacity
    return True


cdef bint add_chunk(Entries* entries) noexcept:
    cdef Directory* directory = directory_of(entries)
    cdef uint32_t start = entries.capacity
    cdef Region chunk
    if directory == NULL:
        directory = <Directory*>allocate(sizeof(Directory), True)
        if directory == NULL:
            return False
        directory.origins[0] = entries.first_origin
        entries.origins = directory.origins
    if start > <size_t>-1 // 2 // sizeof(Entry):
        return False
    if not acquire(&chunk, <size_t>start * sizeof(Entry), False):
        return False
    directory.origins[chunk_of(start)] = <uintptr_t>chunk.base - chunk.size
    directory.mapped |= <uint32_t>chunk.mapped << chunk_of(start)
    entries.capacity = 2 * start
    return True


cdef bint extend_entries(Entries* entries, uint32_t capacity) noexcept:
    """Allocate at least this many positions. Only within the first chunk can entries move."""
    if entries.capacity < min(capacity, <uint32_t>SCAN_KEYS):
        if not widen_first_chunk(entries, capacity):
            return False
    while entries.capacity < capacity:
        if not add_chunk(entries):
            return False
    return True


cdef void retire_chunks(Entries* entries, uint32_t needed, Retired* retired) noexcept:
    """Give up the chunks beyond `needed` positions and the end: at once if `retired` is NULL."""
    cdef Directory* directory = directory_of(entries)
    cdef uint32_t start
    cdef Region chunk
    while entries.capacity // 2 >= max(needed, entries.end, <uint32_t>SCAN_KEYS):
        start = entries.capacity // 2
        chunk = chunk_from(entries, start)
        if retired == NULL:
            release(&chunk)
        else:
            retire(retired, &chunk, resident_chunk_bytes(entries, start))
        directory.mapped &= ~(1U << chunk_of(start))
        directory.highest_end = min(directory.highest_end, start)
        entries.capacity = start


cdef void trim_holes(Entries* entries) noexcept:
    """Drop the run of holes at the end, if there is one."""
    cdef Directory* directory = directory_of(entries)
    if directory != NULL:
        directory.highest_end = max(directory.highest_end, entries.end)
    entries.end = holes_before(entries, entries.end)


cdef void free_entries(Entries* entries) noexcept:
    entries.end = 0
    retire_chunks(entries, 0, NULL)
    deallocate(directory_of(entries), sizeof(Directory))
    deallocate(<void*>entries.first_origin, entries.capacity * sizeof(Entry))
    init_entries(entries)


cdef size_t resident_entry_bytes(const Entries* entries) noexcept:
    cdef uint32_t start = min(entries.capacity, <uint32_t>SCAN_KEYS)
    cdef size_t total = start * sizeof(Entry) + (sizeof(Directory) if directory_of(entries) else 0)
    while start < entries.capacity:
        total += resident_chunk_bytes(entries, start)
        start *= 2
    return total
