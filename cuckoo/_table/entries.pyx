from libc.string cimport memcpy, memset

from cuckoo._core.memory cimport Region, acquire, allocate, deallocate, retire, round_up
from cuckoo._core.platform cimport page_bytes
from cuckoo._core.tuning cimport FIRST_KEYS, SCAN_KEYS


cdef inline size_t width_of(int column) noexcept:
    return sizeof(Entry) if column == ENTRY_COLUMN else sizeof(Py_hash_t)


cdef inline int count_columns(const Entries* entries) noexcept:
    return 1 + has_hash_column(entries)


cdef inline uint32_t first_capacity(const Entries* entries) noexcept:
    return min(entries.capacity, <uint32_t>FIRST_CHUNK_KEYS)


cdef inline size_t header_bytes(uint32_t capacity) noexcept:
    cdef Store store
    if capacity >= FIRST_CHUNK_KEYS:
        return sizeof(Store)
    return <char*>store.origins[1] - <char*>&store


cdef inline size_t store_bytes(uint32_t capacity) noexcept:
    return header_bytes(capacity) + capacity * sizeof(Entry)


cdef uint32_t first_chunk_size(uint32_t needed) noexcept:
    """The steps are small, since most tables never get past them."""
    cdef uint32_t capacity = FIRST_KEYS
    while capacity < min(needed, <uint32_t>FIRST_CHUNK_KEYS):
        if capacity < SCAN_KEYS:
            capacity = min(2 * capacity, <uint32_t>SCAN_KEYS)
        else:
            capacity += capacity // 2
    return min(capacity, <uint32_t>FIRST_CHUNK_KEYS)


cdef void free_first_chunk(Store* store, uint32_t capacity) noexcept:
    deallocate(<void*>store.origins[0][<int>HASH_COLUMN], capacity * sizeof(Py_hash_t))
    deallocate(store, store_bytes(capacity))


cdef bint widen_first_chunk(Entries* entries, uint32_t capacity) noexcept:
    cdef Store* old = entries.store
    cdef Store* store = <Store*>allocate(store_bytes(capacity), False)
    cdef void* hashes = NULL
    if store == NULL:
        return False
    memset(store, 0, header_bytes(capacity))
    cdef char* first = <char*>store + header_bytes(capacity)
    if old != NULL:
        if has_hash_column(entries):
            hashes = allocate(capacity * sizeof(Py_hash_t), False)
            if hashes == NULL:
                deallocate(store, store_bytes(capacity))
                return False
            memcpy(hashes, kept_hash(entries, 0), entries.end * sizeof(Py_hash_t))
        memcpy(store, old, header_bytes(entries.capacity))
        memcpy(first, entry_at(entries, 0), entries.end * sizeof(Entry))
        free_first_chunk(old, entries.capacity)
    store.origins[0][<int>ENTRY_COLUMN] = <uintptr_t>first
    store.origins[0][<int>HASH_COLUMN] = <uintptr_t>hashes
    entries.store, entries.capacity = store, capacity
    note_shuffle(entries)
    return True


cdef Region region_from(const Store* store, int column, uint32_t start) noexcept:
    """A column of the chunk, other than the first, that starts at this position."""
    cdef size_t chunk = chunk_of(start), size = start * width_of(column)
    cdef bint mapped = store.mapped[column] >> chunk & 1
    return Region(<char*>(store.origins[chunk][column] + size), size, mapped)


cdef bint acquire_column(Store* store, int column, uint32_t start) noexcept:
    cdef size_t chunk = chunk_of(start)
    cdef Region region
    if not acquire(&region, <uint64_t>start * width_of(column)):
        return False
    store.origins[chunk][column] = <uintptr_t>region.base - region.size
    store.mapped[column] = store.mapped[column] & ~(1U << chunk) | <uint32_t>region.mapped << chunk
    return True


cdef size_t resident_column_bytes(const Entries* entries, int column, uint32_t start) noexcept:
    cdef Region region = region_from(entries.store, column, start)
    cdef uint32_t written = max(entries.end, entries.store.highest_end, start) - start
    if not region.mapped:
        return region.size
    return min(region.size, round_up(written * width_of(column), page_bytes()))


cdef void retire_column(Entries* entries, int column, uint32_t start, Retired* retired) noexcept:
    cdef size_t resident = resident_column_bytes(entries, column, start)
    if column == HASH_COLUMN:
        resident = at_most_hashes_written(entries, resident)
    retire(retired, region_from(entries.store, column, start), resident)


cdef bint add_chunk(Entries* entries) noexcept:
    cdef uint32_t start = entries.capacity
    if not acquire_column(entries.store, ENTRY_COLUMN, start):
        return False
    if has_hash_column(entries) and not acquire_column(entries.store, HASH_COLUMN, start):
        retire_column(entries, ENTRY_COLUMN, start, NULL)
        return False
    entries.capacity = 2 * start
    return True


cdef bint extend_entries(Entries* entries, uint32_t capacity) noexcept:
    """Allocate at least this many positions. Only within the first chunk can entries move."""
    if entries.capacity < min(capacity, <uint32_t>FIRST_CHUNK_KEYS):
        if not widen_first_chunk(entries, first_chunk_size(capacity)):
            return False
    while entries.capacity < capacity:
        if not add_chunk(entries):
            return False
    return True


cdef bint add_hash_column(Entries* entries) noexcept:
    """For every chunk. Nothing is written, so in a large table it costs only addresses."""
    cdef size_t first_bytes = first_capacity(entries) * sizeof(Py_hash_t)
    cdef void* first = allocate(first_bytes, False)
    cdef uint32_t start = FIRST_CHUNK_KEYS
    if first == NULL:
        return False
    while start < entries.capacity:
        if not acquire_column(entries.store, HASH_COLUMN, start):
            while start > FIRST_CHUNK_KEYS:
                start //= 2
                retire_column(entries, HASH_COLUMN, start, NULL)
            deallocate(first, first_bytes)
            return False
        start *= 2
    entries.store.origins[0][<int>HASH_COLUMN] = <uintptr_t>first
    return True


cdef void retire_chunks(Entries* entries, uint32_t needed, Retired* retired) noexcept:
    """Give up the chunks beyond `needed` positions and the end, as memory.retire does."""
    cdef int column
    while entries.capacity // 2 >= max(needed, entries.end, <uint32_t>FIRST_CHUNK_KEYS):
        entries.capacity //= 2
        for column in range(count_columns(entries)):
            retire_column(entries, column, entries.capacity, retired)
        entries.store.highest_end = min(entries.store.highest_end, entries.capacity)


cdef void trim_holes(Entries* entries) noexcept:
    """Drop the run of holes at the end, if there is one."""
    if entries.capacity > FIRST_CHUNK_KEYS:
        entries.store.highest_end = max(entries.store.highest_end, entries.end)
    entries.end = holes_before(entries, entries.end)
    note_shuffle(entries)


cdef bint copy_entries(Entries* empty, const Entries* source) noexcept:
    """The source has an entry, and no groups. On failure the target still has no entry."""
    cdef uint32_t start = 0, count
    if not extend_entries(empty, source.end):
        return False
    if has_hash_column(source) and not (has_hash_column(empty) or add_hash_column(empty)):
        return False
    while start < source.end:
        count = chunk_end(source, start) - start
        memcpy(entry_at(empty, start), entry_at(source, start), count * sizeof(Entry))
        start += count
    for start in range(source.end if has_hash_column(source) else 0):
        if kind_of(entry_at(source, start)) == HASHED:
            keep_hash(empty, start, kept_hash(source, start)[0])
    empty.store.scan_tags = source.store.scan_tags
    empty.end = source.end
    empty.edits += 1
    return True


cdef Entries take_entries(Entries* entries) noexcept:
    """Leaves none behind."""
    cdef Entries taken = entries[0]
    entries[0] = Entries(NULL, 0, 0, taken.edits + 1, taken.shuffles + 1)
    return taken


cdef void free_entries(Entries* taken) noexcept:
    taken.end = 0
    if taken.store != NULL:
        retire_chunks(taken, 0, NULL)
        free_first_chunk(taken.store, taken.capacity)


cdef inline size_t at_most_hashes_written(const Entries* entries, size_t size) noexcept:
    return <size_t>min(size, entries.store.hashes_written * page_bytes())


cdef size_t resident_entry_bytes(const Entries* entries) noexcept:
    cdef size_t total[COLUMNS]
    cdef uint32_t start = first_capacity(entries)
    cdef int column
    if entries.store == NULL:
        return 0
    total = [store_bytes(start), has_hash_column(entries) * start * sizeof(Py_hash_t)]
    while start < entries.capacity:
        for column in range(count_columns(entries)):
            total[column] += resident_column_bytes(entries, column, start)
        start *= 2
    return total[<int>ENTRY_COLUMN] + at_most_hashes_written(entries, total[<int>HASH_COLUMN])
