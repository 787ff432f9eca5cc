from libc.string cimport memcpy, memset

from cuckoo._base.allocator cimport allocate, deallocate
from cuckoo._base.tuning cimport RAISED_BOUNDS
from cuckoo._entries.array cimport (
    KEY_ONLY, extend_entries, free_entries, resident_entry_bytes, shrink_entries, take_entries
)


cdef enum:
    TOP = LEVELS - 1
    BLOCK_POSITIONS = 512  # a reader copies this many marks together


cdef void init_marks(Marks* marks, bint has_weights) noexcept:
    """Set up marks that are zeroed or empty."""
    cdef int level
    for level in range(LEVELS):
        marks.levels[level].shift = KEY_AND_VALUE if has_weights and level == 0 else KEY_ONLY
    marks.earliest = NEVER


cdef inline uint32_t cells_for(uint32_t positions, int level) noexcept:
    return (positions - 1 >> level * FAN_BITS) + 1


cdef int add_marks(Marks* marks) except -1:
    cdef uint32_t positions = marks.levels[0].end + FAN_OUT, index
    cdef int level
    for level in range(LEVELS):
        if not extend_entries(&marks.levels[level], cells_for(positions, level)):
            raise MemoryError
    for level in range(LEVELS):
        for index in range(marks.levels[level].end, cells_for(positions, level)):
            cell_at(marks, level, index).key = NEVER
        marks.levels[level].end = cells_for(positions, level)
    return 0


cdef void fit_marks(Marks* marks, uint32_t positions) noexcept:
    """Give up the marks beyond this many positions, which must all be those of holes."""
    cdef int level
    positions = (positions | FAN_OUT - 1) + 1
    if positions < marks.levels[0].end:
        for level in range(LEVELS):
            cut_level(marks, level, cells_for(positions, level))


cdef void cut_level(Marks* marks, int level, uint32_t cells) noexcept:
    cdef Entries* entries = &marks.levels[level]
    entries.end = cells
    shrink_entries(entries, 0, &marks.retired)


cdef void clear_marks(Marks* marks) noexcept:
    """Start again with none. Readers keep the old ones, and other large blocks are retired."""
    cdef Entries taken
    cdef int level
    if marks.readers != NULL:
        leave_to_readers(marks)
    for level in range(LEVELS):
        if marks.levels[level].store != NULL:
            cut_level(marks, level, 0)
        taken = take_entries(&marks.levels[level])
        free_entries(&taken)
    marks.earliest = NEVER


cdef size_t bytes_of_marks(const Marks* marks) noexcept:
    cdef size_t total = marks.retired.resident
    cdef int level
    for level in range(LEVELS):
        total += resident_entry_bytes(&marks.levels[level])
    return total


cdef void lower_bounds(Marks* marks, uint32_t position, uint64_t deadline) noexcept:
    cdef Entry* bound
    cdef int level
    for level in range(1, LEVELS):
        bound = cell_at(marks, level, position >> level * FAN_BITS)
        if bound.key <= deadline:
            return
        bound.key = deadline
    marks.earliest = min(marks.earliest, deadline)


cdef inline uint32_t group_size(const Marks* marks, int level, uint32_t start) noexcept:
    cdef uint32_t left = marks.levels[level].end - start
    return left if level == TOP else min(left, <uint32_t>FAN_OUT)


cdef void raise_bounds(Marks* marks, int level, uint32_t start) noexcept:
    """Make exact the bound of the group that starts here, and the bounds above it."""
    cdef const uint64_t* group
    cdef uint64_t least
    cdef uint32_t i
    cdef int stride
    while True:
        group, least = &cell_at(marks, level, start).key, NEVER
        stride = marks.levels[level].shift - KEY_ONLY
        for i in range(group_size(marks, level, start)):
            least = min(least, group[i << stride])
        if level == TOP:
            marks.earliest = deadline_in(least)
            return
        level, start = level + 1, start >> FAN_BITS
        cell_at(marks, level, start).key = deadline_in(least)
        start = 0 if level == TOP else start - start % FAN_OUT


cdef uint32_t descend(Marks* marks, uint64_t now) noexcept:
    """Follow the first bounds that are due down to a position, or raise one that misleads."""
    cdef const uint64_t* group
    cdef uint32_t start = 0, i
    cdef int level, stride
    for level in range(TOP, -1, -1):
        group, stride = &cell_at(marks, level, start).key, marks.levels[level].shift - KEY_ONLY
        for i in range(group_size(marks, level, start)):
            if deadline_in(group[i << stride]) <= now:
                break
        else:
            raise_bounds(marks, level, start)
            return NOT_FOUND
        start = start + i << (FAN_BITS if level else 0)
    return start


cdef uint32_t find_due(Marks* marks, uint64_t now) noexcept:
    """Return a position whose deadline has come. NOT_FOUND is final only if `earliest` agrees."""
    cdef uint32_t position = NOT_FOUND
    for _ in range(RAISED_BOUNDS):
        if position != NOT_FOUND or marks.earliest > now:
            break
        position = descend(marks, now)
    return position


cdef void open_reader(Marks* marks, MarkReader* reader) noexcept:
    """Open a zeroed reader. The caller keeps the marks alive, and the struct where it is."""
    reader.source, reader.next, marks.readers = &marks.levels[0], marks.readers, reader
    reader.block_count = marks.levels[0].end // BLOCK_POSITIONS + 1


cdef inline size_t block_bytes(const MarkReader* reader) noexcept:
    return <size_t>BLOCK_POSITIONS << reader.source.shift


cdef bint save_block(MarkReader* reader, uint32_t block) noexcept:
    cdef uint32_t start = block * BLOCK_POSITIONS
    cdef size_t count = min(reader.source.end - start, <uint32_t>BLOCK_POSITIONS)
    if reader.blocks == NULL:
        reader.blocks = <char**>allocate(reader.block_count * sizeof(char*), True)
    if reader.blocks == NULL or reader.blocks[block] != NULL:
        return reader.blocks != NULL
    cdef char* copy = <char*>allocate(block_bytes(reader), False)
    if copy != NULL:
        memcpy(copy, entry_fast(NUMBERS, reader.source, start), count << reader.source.shift)
    reader.blocks[block] = copy
    return copy != NULL


cdef void save_for_readers(Marks* marks, uint32_t position) noexcept:
    """Without memory it is the reader that fails, since the table may be in mid-move."""
    cdef MarkReader* reader = marks.readers
    cdef uint32_t block = position // BLOCK_POSITIONS
    while reader != NULL:
        if reader.next_block <= block < reader.block_count and not reader.has_failed:
            reader.has_failed = not save_block(reader, block)
        reader = reader.next


cdef void pass_blocks(MarkReader* reader, uint32_t stop) noexcept:
    cdef uint32_t block
    if reader.blocks != NULL:
        for block in range(reader.next_block, stop):
            deallocate(reader.blocks[block], block_bytes(reader))
    reader.next_block = stop


cdef const Entry* read_mark(MarkReader* reader, uint32_t position) except NULL:
    """Borrow a mark as it was when the reader was opened. Positions must not go back."""
    cdef uint32_t block = position // BLOCK_POSITIONS
    if reader.has_failed:
        raise MemoryError("a write found no memory to keep this snapshot of the cache")
    pass_blocks(reader, block)
    if reader.blocks == NULL or reader.blocks[block] == NULL:
        return entry_fast(NUMBERS, reader.source, position)
    return <Entry*>(reader.blocks[block] + (position % BLOCK_POSITIONS << reader.source.shift))


cdef void leave_to_readers(Marks* marks) noexcept:
    cdef ClearedMarks* cleared = <ClearedMarks*>allocate(sizeof(ClearedMarks), True)
    cdef MarkReader* reader = marks.readers
    if cleared != NULL:
        cleared.marks = take_entries(&marks.levels[0])
    while reader != NULL:
        if cleared == NULL:
            reader.has_failed = True
        else:
            reader.source, reader.cleared = &cleared.marks, cleared
            cleared.readers += 1
        reader = reader.next
    marks.readers = NULL


cdef void close_reader(Marks* marks, MarkReader* reader) noexcept:
    cdef MarkReader** link = &marks.readers
    if reader.source == NULL:
        return
    while link[0] != NULL and link[0] != reader:
        link = &link[0].next
    if link[0] != NULL:
        link[0] = reader.next
    pass_blocks(reader, reader.block_count)
    deallocate(reader.blocks, reader.block_count * sizeof(char*))
    if reader.cleared != NULL:
        reader.cleared.readers -= 1
        if reader.cleared.readers == 0:
            free_entries(&reader.cleared.marks)
            deallocate(reader.cleared, sizeof(ClearedMarks))
    memset(reader, 0, sizeof(MarkReader))
