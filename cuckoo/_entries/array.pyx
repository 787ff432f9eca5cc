from libc.string cimport memcpy, memmove, memset

from cuckoo._base.allocator cimport (
    MAP_ALIGNMENT, Region, acquire, allocate, deallocate, reallocate, retire, round_up
)
from cuckoo._base.pages cimport discard_pages, page_bytes, populate_pages
from cuckoo._base.tuning cimport (
    CLOSE_FIT_KEYS, FAULT_AHEAD_DIVISOR, FIRST_KEYS, SCAN_KEYS, ZERO_BYTES
)


cdef inline size_t width_of(const Entries* entries, int column) noexcept:
    return <size_t>1 << entries.shift if column == ENTRY_COLUMN else sizeof(uint64_t)


cdef inline int count_columns(const Entries* entries) noexcept:
    return 1 + has_word_column(entries)


cdef inline uint32_t first_capacity(const Entries* entries) noexcept:
    return min(capacity_of(entries), <uint32_t>FIRST_CHUNK_KEYS)


cdef inline size_t header_bytes(uint32_t capacity) noexcept:
    cdef Store store
    if capacity >= CLOSE_FIT_KEYS:
        return sizeof(Store)
    return <char*>store.origins[1] - <char*>&store


cdef inline size_t store_bytes(const Entries* entries, uint32_t capacity) noexcept:
    return header_bytes(capacity) + capacity * width_of(entries, ENTRY_COLUMN)


cdef uint32_t first_chunk_size(uint32_t needed) noexcept:
    """Round up to a size of the first chunk. Early steps are small, as most tables stay small."""
    cdef uint32_t capacity = FIRST_KEYS
    while capacity < min(needed, <uint32_t>FIRST_CHUNK_KEYS):
        if capacity < SCAN_KEYS:
            capacity = min(2 * capacity, <uint32_t>SCAN_KEYS)
        elif capacity < CLOSE_FIT_KEYS:
            capacity = min(capacity + capacity // 2, <uint32_t>CLOSE_FIT_KEYS)
        else:
            capacity *= 2
    return capacity


cdef void free_first_chunk(Entries* entries) noexcept:
    cdef Store* store = entries.store
    deallocate(<void*>store.origins[0][<int>WORD_COLUMN], store.capacity * sizeof(uint64_t))
    deallocate(store, store_bytes(entries, store.capacity))


cdef bint open_store(Entries* entries, uint32_t capacity) noexcept:
    cdef Store* store = <Store*>allocate(store_bytes(entries, capacity), False)
    if store == NULL:
        return False
    memset(store, 0, header_bytes(capacity))
    store.origins[0][<int>ENTRY_COLUMN] = <uintptr_t>store + header_bytes(capacity)
    entries.store, store.capacity = store, capacity
    note_relocation(entries)
    return True


cdef bint resize_first_chunk(Entries* entries, uint32_t capacity) noexcept:
    """Resize the only chunk, whose header must not shrink. On failure nothing changes."""
    cdef uint32_t before = entries.store.capacity
    cdef size_t word_bytes = capacity * sizeof(uint64_t) if has_word_column(entries) else 0
    cdef void* words = allocate(word_bytes, False) if word_bytes else NULL
    if word_bytes and words == NULL:
        return False
    cdef Store* store = <Store*>reallocate(
        entries.store, store_bytes(entries, before), store_bytes(entries, capacity)
    )
    if store == NULL:
        deallocate(words, word_bytes)
        return False
    entries.store, store.capacity = store, capacity
    cdef char* first = <char*>store + header_bytes(capacity)
    cdef char* was_first = <char*>store + header_bytes(before)
    if first != was_first:
        memmove(first, was_first, entries.end * width_of(entries, ENTRY_COLUMN))
        memset(was_first, 0, first - was_first)
    if words != NULL:
        memcpy(words, stored_word(entries, 0), entries.end * sizeof(uint64_t))
        deallocate(stored_word(entries, 0), before * sizeof(uint64_t))
    store.origins[0][<int>ENTRY_COLUMN] = <uintptr_t>first
    store.origins[0][<int>WORD_COLUMN] = <uintptr_t>words
    note_relocation(entries)
    return True


cdef Region region_from(const Entries* entries, int column, uint32_t start) noexcept:
    """Return a column of the chunk that starts at this position, which must not be the first."""
    cdef const Store* store = entries.store
    cdef size_t chunk = chunk_of(start), size = start * width_of(entries, column)
    cdef bint mapped = store.mapped[column] >> chunk & 1
    return Region(<char*>(store.origins[chunk][column] + size), size, mapped)


cdef bint acquire_column(Entries* entries, int column, uint32_t start) noexcept:
    cdef Store* store = entries.store
    cdef size_t chunk = chunk_of(start)
    cdef Region region
    if not acquire(&region, <uint64_t>start * width_of(entries, column)):
        return False
    store.origins[chunk][column] = <uintptr_t>region.base - region.size
    store.mapped[column] = store.mapped[column] & ~(1U << chunk) | <uint32_t>region.mapped << chunk
    return True


cdef size_t resident_column_bytes(const Entries* entries, int column, uint32_t start) noexcept:
    cdef Region region = region_from(entries, column, start)
    cdef uint32_t written = max(entries.end, entries.store.highest_end, start) - start
    if not region.mapped:
        return region.size
    return min(region.size, round_up(written * width_of(entries, column), page_bytes()))


cdef void retire_column(Entries* entries, int column, uint32_t start, Retired* retired) noexcept:
    cdef size_t resident = resident_column_bytes(entries, column, start)
    if column == WORD_COLUMN:
        resident = cap_by_words_written(entries, resident)
    retire(retired, region_from(entries, column, start), resident)


cdef bint add_chunk(Entries* entries) noexcept:
    cdef uint32_t start = capacity_of(entries)
    if not acquire_column(entries, ENTRY_COLUMN, start):
        return False
    if has_word_column(entries) and not acquire_column(entries, WORD_COLUMN, start):
        retire_column(entries, ENTRY_COLUMN, start, NULL)
        return False
    entries.store.capacity = 2 * start
    return True


cdef bint extend_entries(Entries* entries, uint32_t capacity) noexcept:
    """Allocate at least this many positions. Only within the first chunk can entries move."""
    if entries.store == NULL:
        if capacity and not open_store(entries, first_chunk_size(capacity)):
            return False
    elif capacity_of(entries) < min(capacity, <uint32_t>FIRST_CHUNK_KEYS):
        if not resize_first_chunk(entries, first_chunk_size(capacity)):
            return False
    while capacity_of(entries) < capacity:
        if not add_chunk(entries):
            return False
    return True


cdef uint32_t fault_in_ahead(Entries* entries) noexcept:
    """Make the next positions of a mapped chunk resident. Return how many appends that serves."""
    cdef uint32_t end = entries.end, stop = <uint32_t>FIRST_CHUNK_KEYS << chunk_of(end), piece
    if end == capacity_of(entries) or stop == FIRST_CHUNK_KEYS:
        return min(stop, capacity_of(entries)) - end
    if entries.store.mapped[<int>ENTRY_COLUMN] >> chunk_of(end) & 1:
        piece = min(stop // 2 // FAULT_AHEAD_DIVISOR, <uint32_t>ZERO_BYTES >> entries.shift)
        piece = max(piece, <uint32_t>MAP_ALIGNMENT >> entries.shift)
        stop = (end | piece - 1) + 1
        if entries.store.highest_end < stop:
            entries.store.highest_end = stop
            # If this fails, appends fault in their pages as usual.
            populate_pages(entry_at(entries, stop - piece), <size_t>piece << entries.shift)
    return stop - end


cdef bint add_word_column(Entries* entries) noexcept:
    """Give every chunk a word column. It is unwritten, so a large one costs only addresses."""
    cdef size_t first_bytes = first_capacity(entries) * sizeof(uint64_t)
    cdef void* first = allocate(first_bytes, False)
    cdef uint32_t start = FIRST_CHUNK_KEYS
    if first == NULL:
        return False
    while start < capacity_of(entries):
        if not acquire_column(entries, WORD_COLUMN, start):
            while start > FIRST_CHUNK_KEYS:
                start //= 2
                retire_column(entries, WORD_COLUMN, start, NULL)
            deallocate(first, first_bytes)
            return False
        start *= 2
    entries.store.origins[0][<int>WORD_COLUMN] = <uintptr_t>first
    return True


cdef void retire_chunks(Entries* entries, uint32_t needed, Retired* retired) noexcept:
    """Give up the chunks beyond `needed` positions, except the first, as allocator.retire does."""
    cdef int column
    while capacity_of(entries) // 2 >= max(needed, <uint32_t>FIRST_CHUNK_KEYS):
        entries.store.capacity //= 2
        for column in range(count_columns(entries)):
            retire_column(entries, column, capacity_of(entries), retired)
        entries.store.highest_end = min(entries.store.highest_end, capacity_of(entries))


cdef void shrink_entries(Entries* entries, uint32_t needed, Retired* retired) noexcept:
    """Give up the capacity beyond both `needed` positions and the end. Entries may move."""
    needed = max(needed, entries.end, <uint32_t>CLOSE_FIT_KEYS)
    retire_chunks(entries, needed, retired)
    if first_chunk_size(needed) < first_capacity(entries):
        resize_first_chunk(entries, first_chunk_size(needed))  # without memory, it stays as it is


cdef void fit_entries(Entries* entries) noexcept:
    """Give up the capacity that appending the entries one by one would not have made."""
    if capacity_of(entries) >= CLOSE_FIT_KEYS:
        shrink_entries(entries, 0, NULL)
    elif first_chunk_size(entries.end) < capacity_of(entries):
        resize_first_chunk(entries, first_chunk_size(entries.end))


cdef void trim_holes(Entries* entries) noexcept:
    """Drop the run of holes at the end, if there is one."""
    if capacity_of(entries) > FIRST_CHUNK_KEYS:
        entries.store.highest_end = max(entries.store.highest_end, entries.end)
    entries.end = holes_before(entries, entries.end)
    note_relocation(entries)


cdef bint copy_entries(Entries* empty, const Entries* source) noexcept:
    """Copy a source that is not empty, without its stored words. On failure nothing is copied."""
    cdef uint32_t start = 0, count
    if not extend_entries(empty, source.end):
        return False
    if has_word_column(source) and not (has_word_column(empty) or add_word_column(empty)):
        return False
    while start < source.end:
        count = chunk_end(source, start) - start
        if start and empty.store.mapped[<int>ENTRY_COLUMN] >> chunk_of(start) & 1:
            populate_pages(entry_at(empty, start), <size_t>count << source.shift)  # spares faults
        memcpy(entry_at(empty, start), entry_at(source, start), <size_t>count << source.shift)
        start += count
    empty.store.scan_tags = source.store.scan_tags
    empty.end = source.end
    empty.edits += 1
    return True


cdef Entries take_entries(Entries* entries) noexcept:
    """Move the entries out to the caller, and leave `entries` empty."""
    cdef Entries taken = entries[0]
    entries.store, entries.end = NULL, 0
    entries.edits += 1
    note_relocation(entries)
    return taken


cdef void swap_entries(Entries* first, Entries* second) noexcept:
    cdef Entries of_first = take_entries(first), of_second = take_entries(second)
    first.store, first.end = of_second.store, of_second.end
    second.store, second.end = of_first.store, of_first.end


cdef void free_entries(Entries* taken) noexcept:
    taken.end = 0
    if taken.store != NULL:
        retire_chunks(taken, 0, NULL)
        free_first_chunk(taken)


cdef size_t discard_entries(Entries* taken, uint32_t stop) noexcept:
    """Return the pages of the FIRST_CHUNK_KEYS positions before `stop`, a multiple of that.

    They must never be read again. The result is the bytes of entries that this has freed.
    """
    cdef uint32_t start = stop - FIRST_CHUNK_KEYS
    cdef size_t chunk = chunk_of(start), width
    cdef int column
    for column in range(count_columns(taken)):
        if taken.store.mapped[column] >> chunk & 1:
            width = width_of(taken, column)
            discard_pages(
                <void*>(taken.store.origins[chunk][column] + start * width), (stop - start) * width
            )
    return (taken.store.mapped[<int>ENTRY_COLUMN] >> chunk & 1) * (stop - start) << taken.shift


cdef uint32_t position_of(const Entries* entries, const Entry* entry) noexcept:
    """Find an entry's position from its address. The last chunk is the likeliest."""
    cdef size_t chunk = chunk_of(entries.end - 1), position
    while True:
        position = <uintptr_t>entry - entries.store.origins[chunk][<int>ENTRY_COLUMN]
        position >>= entries.shift
        if position < entries.end and chunk_of(position) == chunk:
            return position
        chunk -= 1


cdef inline size_t cap_by_words_written(const Entries* entries, size_t size) noexcept:
    return <size_t>min(size, <uint64_t>entries.store.words_written * page_bytes())


cdef size_t resident_entry_bytes(const Entries* entries) noexcept:
    cdef size_t total[COLUMNS]
    cdef uint32_t start = first_capacity(entries)
    cdef int column
    if entries.store == NULL:
        return 0
    total = [store_bytes(entries, start), has_word_column(entries) * start * sizeof(uint64_t)]
    while start < capacity_of(entries):
        for column in range(count_columns(entries)):
            total[column] += resident_column_bytes(entries, column, start)
        start *= 2
    return total[<int>ENTRY_COLUMN] + cap_by_words_written(entries, total[<int>WORD_COLUMN])
