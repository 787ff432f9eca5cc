from cpython.mem cimport PyMem_Calloc, PyMem_Free, PyMem_Malloc
from libc.stdlib cimport free
from libc.string cimport memcpy

from cuckoo._base.interpreter cimport decref, items_of
from cuckoo._base.platform cimport likely, prefetch, unlikely
from cuckoo._base.raw_numbers cimport IntegerFormat, read_integer
from cuckoo._base.tuning cimport MAX_CONVERTED
from cuckoo._columns.segment cimport (
    BITS, BOUNDS, INDICES, INTEGERS, NULLS, OBJECTS, RUNS, VIEWS, Layout, address_of, has_nulls,
    index_at, is_null, text_at
)
from cuckoo._entries.arena cimport SHORT, word_of_text
from cuckoo._entries.packed cimport INT, SHAPE, STR, UINT
from cuckoo._packed.batch.row_values cimport (
    READ, UNMATCHABLE, ReadResult, encode_row, read_any_row, read_object, read_row
)


cdef void release_rows(Block* block) noexcept:
    """Drop the objects that the block's data borrow from, which may run user code."""
    while block.owner_count:
        block.owner_count -= 1
        decref(block.owners[block.owner_count])


cdef void leave_segment(Block* block) noexcept:
    cdef Py_ssize_t i
    for i in range(block.converted_count):
        if block.converted[i].owns_bytes:
            PyMem_Free(<void*>block.converted[i].datum.bytes)
    PyMem_Free(block.converted)
    block.converted, block.converted_count = NULL, 0


cdef void free_block(Block* block) noexcept:
    release_rows(block)
    leave_segment(block)
    free(block.scratch)


cdef inline uint64_t word_of(const Block* block, const Datum* datum) noexcept nogil:
    return word_of_text(&block.secret, datum) if block.is_hashed else datum.cell


cdef inline bint note_unmatchable(Block* block, ReadResult outcome, int i) noexcept nogil:
    """In a lookup, note an unmatchable row and return True. Any other unread row ends the block."""
    if outcome != UNMATCHABLE or block.is_written:
        return False
    block.data[i], block.words[i] = Datum(SHORT, 0, NULL), SHORT
    block.unmatchable[block.unmatchable_count] = i
    block.unmatchable_count += 1
    return True


cdef inline int read_rows(
    Layout layout, IntegerFormat format, Block* block, Segment segment, Py_ssize_t start, int count
) noexcept nogil:
    cdef bint may_be_null = has_nulls(segment)
    cdef ReadResult outcome
    cdef Py_ssize_t i
    for i in range(count):
        if unlikely(may_be_null) and is_null(segment, start + i):
            outcome = UNMATCHABLE
        else:
            outcome = read_row(layout, format, block, segment, start + i, &block.data[i])
        if unlikely(outcome != READ) and not note_unmatchable(block, outcome, i):
            return i
    return count


cdef inline int copy_integers(
    Py_ssize_t width, Block* block, const char* first, Py_ssize_t stride, int count
) noexcept nogil:
    cdef IntegerFormat format = IntegerFormat(width, True, False)
    cdef Py_ssize_t i
    for i in range(count):
        block.words[i] = block.data[i].cell = read_integer(&format, first + i * stride)
    return count


cdef inline Py_ssize_t signed_width(Segment segment) noexcept nogil:
    """Return the width of the segment's numbers if they are signed and in native order, or 0."""
    return segment.format.width if segment.format.is_signed and not segment.format.is_swapped else 0


cdef inline bint is_native_uint64(Segment segment) noexcept nogil:
    return segment.format.width == 8 and not (segment.format.is_signed or segment.format.is_swapped)


cdef int read_flat_rows(Block* block, Segment segment, Py_ssize_t start, int count) noexcept nogil:
    """Read rows, and return how many. Each usual layout and width gets a short loop of its own."""
    cdef Layout layout = segment.layout
    cdef IntegerFormat format = segment.format
    cdef Py_ssize_t width = signed_width(segment)
    if layout == INTEGERS:
        return read_rows(INTEGERS, format, block, segment, start, count)
    if layout == BOUNDS and width == 4:
        return read_rows(BOUNDS, IntegerFormat(4, True, False), block, segment, start, count)
    if layout == BOUNDS and width == 8:
        return read_rows(BOUNDS, IntegerFormat(8, True, False), block, segment, start, count)
    if layout == VIEWS:
        return read_rows(VIEWS, format, block, segment, start, count)
    return read_rows(layout, format, block, segment, start, count)


cdef int open_converted(Block* block, Segment segment) except -1:
    """Allocate a cache of converted values, only if few are named often: else most rows miss."""
    if block.converted == NULL and segment.values.length <= min(
        segment.length // 2, <Py_ssize_t>MAX_CONVERTED
    ):
        block.converted = <Converted*>PyMem_Calloc(segment.values.length + 1, sizeof(Converted))
        if block.converted == NULL:
            raise MemoryError
        block.converted_count = segment.values.length
    return 0


cdef void remember(Converted* converted, Datum datum, uint64_t word, bint is_in_scratch) noexcept:
    """Cache a value. The scratch lasts one block, so copy a text there, if memory allows."""
    cdef void* copy
    if is_in_scratch:
        copy = PyMem_Malloc(datum.length)
        if copy == NULL:
            return
        datum.bytes = <char*>memcpy(copy, datum.bytes, datum.length)
    converted.datum, converted.word = datum, word
    converted.is_there, converted.owns_bytes = True, is_in_scratch


cdef int find_indices(Segment segment, Py_ssize_t start, int count, Py_ssize_t* indices) noexcept:
    """Fill in each row's index, or -1 for a null, up to one out of range. Return how many."""
    cdef bint may_be_null = has_nulls(segment)
    cdef Py_ssize_t i
    for i in range(count):
        if unlikely(may_be_null) and is_null(segment, start + i):
            indices[i] = -1
        else:
            indices[i] = index_at(segment, start + i)
            if unlikely(indices[i] < 0):
                return i
    return count


cdef void prefetch_values(Segment values, const Py_ssize_t* indices, int count) noexcept:
    cdef Layout layout = values.layout
    cdef const char* text
    cdef size_t length = 0
    cdef Py_ssize_t i
    if layout == NULLS or layout == BITS or layout >= RUNS or values.length == 0:
        return
    if layout == OBJECTS:
        for i in range(count):
            prefetch(items_of(<PyObject*>values.items)[max(indices[i], 0)])
        return
    for i in range(count):
        prefetch(address_of(values, max(indices[i], 0)))
    if layout == BOUNDS or layout == VIEWS:
        for i in range(count):
            text = text_at(layout, values.format, values, max(indices[i], 0), &length)
            if text != NULL:
                prefetch(text)
                prefetch(text + length)


cdef int read_coded_rows(Block* block, Segment segment, Py_ssize_t start, int count) except -1:
    """Read rows of indices or runs, and return how many. A value is converted only once named."""
    cdef Py_ssize_t indices[BLOCK_KEYS]
    cdef size_t scratch_used
    cdef ReadResult outcome
    cdef Converted* converted
    cdef int i
    open_converted(block, segment)
    count = find_indices(segment, start, count, indices)
    if block.converted == NULL and segment.layout == INDICES:
        prefetch_values(segment.values, indices, count)
    for i in range(count):
        converted = block.converted + indices[i] if block.converted and indices[i] >= 0 else NULL
        if likely(converted != NULL and converted.is_there):
            block.data[i], block.words[i] = converted.datum, converted.word
            continue
        scratch_used, outcome = block.scratch_used, UNMATCHABLE
        if indices[i] >= 0:
            outcome = read_any_row(block, segment.values, indices[i], &block.data[i])
        if outcome == READ:
            block.words[i] = word_of(block, &block.data[i])
            if converted != NULL:
                remember(
                    converted, block.data[i], block.words[i], block.scratch_used != scratch_used
                )
        elif not note_unmatchable(block, outcome, i):
            return i
    return count


cdef inline int read_objects(
    bint is_shaped, Block* block, Segment segment, Py_ssize_t start, int count
) noexcept:
    cdef ReadResult outcome
    cdef Py_ssize_t i
    for i in range(count):
        if is_shaped:
            outcome = encode_row(block, segment, start + i, &block.data[i])
        else:
            outcome = read_object(block, segment, start + i, &block.data[i])
        if unlikely(outcome != READ) and not note_unmatchable(block, outcome, i):
            return i
    return count


cdef inline void start_block(Block* block, Segment segment) noexcept nogil:
    block.scratch_used = block.unmatchable_count = 0
    block.is_unchecked = block.type == STR and segment.layout != OBJECTS


cdef int find_words(Block* block, int count) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        block.words[i] = word_of(block, &block.data[i])
    return count


cdef int fill_from_memory(
    Block* block, Segment segment, Py_ssize_t start, int count
) noexcept nogil:
    cdef Py_ssize_t width = signed_width(segment)
    start_block(block, segment)
    if segment.layout == INTEGERS and not has_nulls(segment):
        if block.type == INT and width == 8 or block.type == UINT and is_native_uint64(segment):
            return copy_integers(8, block, address_of(segment, start), segment.stride, count)
        if block.type == INT and width == 4:
            return copy_integers(4, block, address_of(segment, start), segment.stride, count)
    return find_words(block, read_flat_rows(block, segment, start, count))


cdef int fill_block(Block* block, Segment segment, Py_ssize_t start, int count) except -1:
    """Read up to `count` rows into the block, and return how many."""
    if needs_no_objects(block, segment):
        return fill_from_memory(block, segment, start, count)
    start_block(block, segment)
    if block.type == SHAPE:
        return find_words(block, read_objects(True, block, segment, start, count))
    if segment.layout == OBJECTS:
        return find_words(block, read_objects(False, block, segment, start, count))
    return read_coded_rows(block, segment, start, count)
