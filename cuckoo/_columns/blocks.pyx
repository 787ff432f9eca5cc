from cpython.float cimport PyFloat_AS_DOUBLE
from cpython.mem cimport PyMem_Calloc, PyMem_Free, PyMem_Malloc
from cpython.number cimport PyNumber_Index
from cpython.unicode cimport PyUnicode_DATA, PyUnicode_KIND
from libc.math cimport floor
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from cuckoo._columns.parts cimport (
    BITS, BOUNDS, ENCODINGS, FIXED, FLAGS, FLOATS, INDICES, INTEGERS, NULLS, OBJECTS, PADDED, RUNS,
    VIEWS, WIDE, Layout, address_of, float_at, has_nulls, index_at, integer_at, is_null, object_at,
    text_at
)
from cuckoo._core.integers cimport IntegerFormat, read_integer
from cuckoo._core.platform cimport likely, prefetch, unlikely
from cuckoo._core.tuning cimport BLOCK_KEYS, ITERATION_AHEAD, MOST_KNOWN, SCRATCH_BYTES
from cuckoo._core.utf8 cimport MOST_A_CHARACTER, encode_characters
from cuckoo._packed.data cimport read_plainly, read_text
from cuckoo._packed.table cimport BYTES, FLOAT, INT, SHAPE, STR, UINT, is_integer, is_text
from cuckoo._packed.texts cimport SHORT, SHORT_BYTES, word_of_text
from cuckoo._shapes.buffer cimport Buffer, open_buffer_in
from cuckoo._shapes.decoder cimport is_encoding
from cuckoo._shapes.encoder cimport encode_quietly
from cuckoo._shapes.numbers cimport bits_of, is_numpy_integer, read_signed, read_unsigned
from cuckoo._shapes.shape cimport Shape
from cuckoo._table.interpreter cimport decref, incref, is_exact_int, items_of


cdef extern from "Python.h":
    Py_ssize_t PyUnicode_GetLength(object text) noexcept


cdef enum Outcome:
    # Of reading one row
    NEEDS_OBJECT
    READ
    STRANGER  # no key of the table's type is equal to it, and a write would refuse it

cdef double TWO_TO_63 = 9223372036854775808.0


cdef void release_rows(Block* block) noexcept:
    """May run user code, by dropping an object."""
    block.scratch_used = block.stranger_count = 0
    while block.owner_count:
        block.owner_count -= 1
        decref(block.owners[block.owner_count])


cdef void leave_part(Block* block) noexcept:
    PyMem_Free(block.known)
    block.known = NULL


cdef void free_block(Block* block) noexcept:
    release_rows(block)
    leave_part(block)
    PyMem_Free(block.scratch)


cdef inline char* scratch_for(Block* block, size_t most) noexcept:
    """Return room for so many bytes, or NULL."""
    if unlikely(block.scratch == NULL):
        block.scratch = <char*>PyMem_Malloc(SCRATCH_BYTES)
    if unlikely(block.scratch == NULL or most > SCRATCH_BYTES - block.scratch_used):
        return NULL
    return block.scratch + block.scratch_used


cdef inline Outcome keep_scratch(Block* block, size_t length, Datum* datum) noexcept:
    read_text(block.scratch + block.scratch_used, length, datum)
    block.scratch_used += datum.length
    return READ


cdef Outcome read_characters(
    Block* block, const char* characters, int width, size_t count, Datum* datum
) noexcept:
    cdef char* room = scratch_for(block, count * MOST_A_CHARACTER)
    cdef Py_ssize_t length = encode_characters(characters, width, count, room) if room else -1
    return keep_scratch(block, length, datum) if length >= 0 else NEEDS_OBJECT


cdef inline Outcome read_whole(
    Block* block, uint64_t number, bint is_signed, Datum* datum
) noexcept:
    datum.cell, datum.length = number, 0
    if block.type == INT:
        return READ if is_signed or number >> 63 == 0 else STRANGER
    if block.type == UINT:
        return READ if not is_signed or number >> 63 == 0 else STRANGER
    datum.cell = bits_of(<double><int64_t>number if is_signed else <double>number)
    return READ if block.type == FLOAT else STRANGER


cdef inline Outcome read_float(Block* block, double number, Datum* datum) noexcept:
    datum.cell, datum.length = bits_of(number), 0
    if block.type == FLOAT:
        return READ
    if not is_integer(block.type) or block.is_written or floor(number) != number:
        return STRANGER
    if not -TWO_TO_63 <= number < 2 * TWO_TO_63:
        return STRANGER
    if number < 0:
        return read_whole(block, <int64_t>number, True, datum)
    return read_whole(block, <uint64_t>number, False, datum)


cdef Outcome read_other_object(Block* block, object item, Datum* datum) noexcept:
    """Read one that read_plainly has passed over."""
    cdef Py_ssize_t count
    if isinstance(item, str) and block.type == STR:
        count = PyUnicode_GetLength(item)  # which first, on 3.11, gives a legacy string its data
        return read_characters(
            block, <char*>PyUnicode_DATA(item), PyUnicode_KIND(item), count, datum
        )
    if type(item) is float or isinstance(item, float) and block.type == FLOAT:
        return read_float(block, PyFloat_AS_DOUBLE(item), datum)
    if item is None or type(item) is bytes or type(item) is str:
        return STRANGER
    if is_numpy_integer(item):
        try:
            item = PyNumber_Index(item)
        except MemoryError:
            return NEEDS_OBJECT
    if is_exact_int(<PyObject*>item) or type(item) is bool:
        if read_signed(item, &datum.cell):
            return read_whole(block, datum.cell, True, datum)
        if block.type == UINT and read_unsigned(item, &datum.cell):
            return read_whole(block, datum.cell, False, datum)
    return NEEDS_OBJECT


cdef inline Outcome read_object(Block* block, Part part, Py_ssize_t row, Datum* datum) noexcept:
    cdef PyObject** items = items_of(<PyObject*>part.items) + row
    if row + ITERATION_AHEAD < part.length:
        prefetch(<char*>items[ITERATION_AHEAD] + 8)
        if is_text(block.type):
            prefetch(<char*>items[ITERATION_AHEAD] + 64)
    if unlikely(not read_plainly(block.type, <object>items[0], datum)):
        return read_other_object(block, <object>items[0], datum)
    if datum.length:
        incref(items[0])
        block.owners[block.owner_count] = items[0]
        block.owner_count += 1
    return READ


cdef inline Outcome read_stored_text(
    Layout layout, IntegerFormat format, Block* block, Part part, Py_ssize_t row, Datum* datum
) noexcept:
    cdef size_t length = 0
    cdef const char* text = text_at(layout, format, part, row, &length)
    if unlikely(text == NULL):
        return NEEDS_OBJECT
    if unlikely(block.type != <int>(STR if part.is_str else BYTES)):
        return STRANGER
    if layout == WIDE:
        return read_characters(block, text, 4, length // 4, datum)
    if (layout == FIXED or layout == PADDED) and length > SHORT_BYTES:
        # A NumPy array could be written to between hashing a text and storing it.
        if scratch_for(block, length) == NULL:
            return NEEDS_OBJECT
        memcpy(block.scratch + block.scratch_used, text, length)
        return keep_scratch(block, length, datum)
    return READ if likely(read_text(text, length, datum)) else NEEDS_OBJECT


cdef inline Outcome read_row(
    Layout layout, IntegerFormat format, Block* block, Part part, Py_ssize_t row, Datum* datum
) noexcept:
    """The row must not be null, nor the part one of indices or runs."""
    if layout == OBJECTS:
        return read_object(block, part, row, datum)
    if layout == INTEGERS or layout == FLAGS or layout == BITS:
        return read_whole(block, integer_at(layout, format, part, row), format.is_signed, datum)
    if layout == FLOATS:
        return read_float(block, float_at(part, row), datum)
    if layout == NULLS:
        return STRANGER
    if layout > RUNS:
        return NEEDS_OBJECT
    return read_stored_text(layout, format, block, part, row, datum)


cdef Outcome read_any_row(Block* block, Part part, Py_ssize_t row, Datum* datum) noexcept:
    if is_null(part, row):
        return STRANGER
    if part.values is None:
        return read_row(part.layout, part.format, block, part, row, datum)
    row = index_at(part, row)
    return read_any_row(block, part.values, row, datum) if row >= 0 else NEEDS_OBJECT


cdef inline uint64_t word_of(const Block* block, const Datum* datum) noexcept:
    return datum.cell if block.hashed_for == NULL else word_of_text(block.hashed_for, datum)


cdef inline bint admit(Block* block, Outcome outcome, int i) noexcept:
    """Whether the block can go on past a row that could not be read."""
    if outcome != STRANGER or block.is_written:
        return False
    block.data[i], block.words[i] = Datum(SHORT, 0, NULL), SHORT
    block.strangers[block.stranger_count] = i
    block.stranger_count += 1
    return True


cdef inline int read_rows(
    Layout layout, IntegerFormat format, Block* block, Part part, Py_ssize_t start, int count
) noexcept:
    cdef bint may_be_null = layout != OBJECTS and has_nulls(part)
    cdef Outcome outcome
    cdef Py_ssize_t i
    for i in range(count):
        if unlikely(may_be_null) and is_null(part, start + i):
            outcome = STRANGER
        else:
            outcome = read_row(layout, format, block, part, start + i, &block.data[i])
        if unlikely(outcome != READ) and not admit(block, outcome, i):
            return i
    return count


cdef inline int copy_integers(
    Py_ssize_t width, Block* block, const char* first, Py_ssize_t stride, int count
) noexcept:
    cdef IntegerFormat format = IntegerFormat(width, True, False)
    cdef Py_ssize_t i
    for i in range(count):
        block.words[i] = block.data[i].cell = read_integer(&format, first + i * stride)
    return count


cdef inline Py_ssize_t signed_width(Part part) noexcept:
    """Return 0 unless its numbers are signed, and in this machine's order."""
    return part.format.width if part.format.is_signed and not part.format.is_swapped else 0


cdef inline bint is_plain_uint64(Part part) noexcept:
    return part.format.width == 8 and not (part.format.is_signed or part.format.is_swapped)


cdef int read_plain_rows(Block* block, Part part, Py_ssize_t start, int count) noexcept:
    """The usual layouts and widths are constants here, so that each has a short loop of its own."""
    cdef Layout layout = part.layout
    cdef IntegerFormat format = part.format
    cdef Py_ssize_t width = signed_width(part)
    if layout == OBJECTS:
        return read_rows(OBJECTS, format, block, part, start, count)
    if layout == INTEGERS:
        return read_rows(INTEGERS, format, block, part, start, count)
    if layout == BOUNDS and width == 4:
        return read_rows(BOUNDS, IntegerFormat(4, True, False), block, part, start, count)
    if layout == BOUNDS and width == 8:
        return read_rows(BOUNDS, IntegerFormat(8, True, False), block, part, start, count)
    if layout == VIEWS:
        return read_rows(VIEWS, format, block, part, start, count)
    return read_rows(layout, format, block, part, start, count)


cdef int open_known(Block* block, Part part) except -1:
    """Only for few values that are each named often. Otherwise most rows would miss."""
    if block.known == NULL and part.values.length <= min(part.length // 2, <Py_ssize_t>MOST_KNOWN):
        block.known = <Known*>PyMem_Calloc(part.values.length + 1, sizeof(Known))
        if block.known == NULL:
            raise MemoryError
    return 0


cdef int find_indices(Part part, Py_ssize_t start, int count, Py_ssize_t* indices) noexcept:
    """Stop at one that lies outside the values. A null has -1."""
    cdef bint may_be_null = has_nulls(part)
    cdef Py_ssize_t i
    for i in range(count):
        if unlikely(may_be_null) and is_null(part, start + i):
            indices[i] = -1
        else:
            indices[i] = index_at(part, start + i)
            if unlikely(indices[i] < 0):
                return i
    return count


cdef void ask_for_values(Part values, const Py_ssize_t* indices, int count) noexcept:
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
    for i in range(count if layout == BOUNDS or layout == VIEWS else 0):
        text = text_at(layout, values.format, values, max(indices[i], 0), &length)
        if text != NULL:
            prefetch(text)
            prefetch(text + length)


cdef int read_coded_rows(Block* block, Part part, Py_ssize_t start, int count) except -1:
    """Of indices or runs. No value is converted until a row names it."""
    cdef Py_ssize_t indices[BLOCK_KEYS]
    cdef size_t scratch_used
    cdef Outcome outcome
    cdef Known* known
    cdef int i
    open_known(block, part)
    count = find_indices(part, start, count, indices)
    if block.known == NULL and part.layout == INDICES:
        ask_for_values(part.values, indices, count)
    for i in range(count):
        known = block.known + indices[i] if block.known != NULL and indices[i] >= 0 else NULL
        if likely(known != NULL and known.is_there):
            block.data[i], block.words[i] = known.datum, known.word
            continue
        scratch_used, outcome = block.scratch_used, STRANGER
        if indices[i] >= 0:
            outcome = read_any_row(block, part.values, indices[i], &block.data[i])
        if outcome == READ:
            block.words[i] = word_of(block, &block.data[i])
            if known != NULL and block.scratch_used == scratch_used:  # which lasts for one block
                known.datum, known.word, known.is_there = block.data[i], block.words[i], True
        elif not admit(block, outcome, i):
            return i
    return count


cdef Outcome copy_encoding(Block* block, Part part, Py_ssize_t row, Datum* datum) noexcept:
    cdef size_t length = 0
    cdef const char* text = text_at(ENCODINGS, part.format, part, row, &length)
    cdef char* room = scratch_for(block, length) if text != NULL else NULL
    if room == NULL:
        return NEEDS_OBJECT
    memcpy(room, text, length)
    is_sound = is_encoding(<Shape>block.shape, room, length)
    return keep_scratch(block, length, datum) if is_sound else NEEDS_OBJECT


cdef Outcome encode_row(Block* block, Part part, Py_ssize_t row, Datum* datum) noexcept:
    """Making a nested row's object may run the collector, which cannot change such a part."""
    cdef Buffer out
    if part.layout == ENCODINGS:
        return copy_encoding(block, part, row, datum)
    if scratch_for(block, 0) == NULL:
        return NEEDS_OBJECT
    open_buffer_in(&out, block.scratch + block.scratch_used, SCRATCH_BYTES - block.scratch_used)
    try:
        item = object_at(part, row)
        if encode_quietly(<Shape>block.shape, item, block.is_key, &out):
            return keep_scratch(block, out.used, datum)
    except Exception:
        return NEEDS_OBJECT
    return STRANGER if item is None else NEEDS_OBJECT


cdef int read_shaped_rows(Block* block, Part part, Py_ssize_t start, int count) noexcept:
    cdef Outcome outcome
    cdef int i
    for i in range(count):
        outcome = encode_row(block, part, start + i, &block.data[i])
        if outcome != READ and not admit(block, outcome, i):
            return i
    return count


cdef int fill_block(Block* block, Part part, Py_ssize_t start, int count) except -1:
    """Read up to so many rows, and return how many."""
    cdef Py_ssize_t i, width = signed_width(part)
    block.is_unchecked = block.type == STR and part.layout != OBJECTS
    if block.type == SHAPE:
        count = read_shaped_rows(block, part, start, count)
    elif part.values is not None:
        return read_coded_rows(block, part, start, count)
    elif part.layout != INTEGERS or has_nulls(part):
        count = read_plain_rows(block, part, start, count)
    elif block.type == INT and width == 8 or block.type == UINT and is_plain_uint64(part):
        return copy_integers(8, block, address_of(part, start), part.stride, count)
    elif block.type == INT and width == 4:
        return copy_integers(4, block, address_of(part, start), part.stride, count)
    else:
        count = read_plain_rows(block, part, start, count)
    for i in range(count):
        block.words[i] = word_of(block, &block.data[i])
    return count
