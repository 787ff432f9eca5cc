from cpython.object cimport PyObject
from cpython.pyport cimport PY_SSIZE_T_MAX
from cython cimport critical_section
from libc.stdint cimport INT64_MIN, int64_t, uint32_t, uint64_t

from cuckoo._base.interpreter cimport is_tracked
from cuckoo._base.raw_numbers cimport float_of
from cuckoo._base.signals cimport check_signals, yield_to_threads
from cuckoo._base.threads cimport lock_of
from cuckoo._base.tuning cimport PAIRED_ROWS, SIGNAL_INTERVAL, SPARE_DIVISOR
from cuckoo._entries.arena cimport Datum, holds_text, read_bytes, text_in
from cuckoo._entries.array cimport NUMBERS, TEXTS, Entry, Kind, entry_fast
from cuckoo._entries.packed cimport FLOAT, INT, is_text
from cuckoo._index.half cimport find_and_prefetch
from cuckoo._packed.batch.loop cimport ADD, STORE, Action, Rows, find_rows, write_rows
from cuckoo._packed.codec.buffer cimport Buffer, close_buffer, make_space, open_buffer, put_bytes
from cuckoo._packed.storage.accumulate cimport add_to
from cuckoo._packed.storage.lists cimport contents_of, has_lists
from cuckoo._packed.storage.lookup cimport word_for
from cuckoo._packed.storage.mutation cimport discard_datum, insert_datum
from cuckoo._packed.storage.types cimport VALUE, has_types_of
from cuckoo._table.kinds cimport compare_entry, kind_of
from cuckoo._table.probe cimport Location
from cuckoo._table.resize cimport make_room, refit
from cuckoo._table.table cimport live_serial
from cuckoo._views.iterators cimport KEYS, CuckooIterator, iterate_locked, next_cells
from hashfamilies._kernels cimport BinPair


cdef struct Pairs:
    # A block of the source's rows. Their texts are borrowed from it, until own_texts copies them.
    Datum keys[PAIRED_ROWS]
    Datum values[PAIRED_ROWS]
    uint64_t words[PAIRED_ROWS]
    Entry* found[PAIRED_ROWS]  # in the other table, or NULL
    int count
    uint32_t read, checked  # how many rows were read in all, and by the last check for signals
    bint lets_threads_in
    Buffer texts


cdef bint can_pair(PackedTable first, PackedTable second) except -1:
    """A file's cells may be damaged, so they are left to the ways that make and check objects."""
    if first.entries.in_file or second.entries.in_file or not first.keys_are:
        return False
    return has_types_of(first, second)


cdef bint are_paired(type cls, object first, object second) except -1:
    """Whether both are of this very class, so that no method is overridden, and can be paired."""
    return type(first) is type(second) is cls and can_pair(first, second)


cdef inline CuckooIterator open_pairs(Pairs* pairs, PackedTable source, bint lets_threads_in):
    pairs.read = pairs.checked = 0
    pairs.lets_threads_in = lets_threads_in
    open_buffer(&pairs.texts, PY_SSIZE_T_MAX)
    return iterate_locked(source, KEYS, False)


cdef int read_block(Pairs* pairs, CuckooIterator loop, PackedTable source) except -1:
    """Read the next rows, and return how many. Only the start of this may run user code."""
    cdef Entry plain[PAIRED_ROWS]
    cdef Datum contents
    cdef int i
    if loop.was_slow or pairs.read - pairs.checked >= SIGNAL_INTERVAL:
        pairs.checked = pairs.read
        yield_to_threads() if pairs.lets_threads_in else check_signals()
    cdef int count = next_cells(loop, source, plain, PAIRED_ROWS)
    cdef bint has_text_keys = kind_of(source) == TEXTS, has_texts = is_text(source.values_are)
    for i in range(count):
        pairs.keys[i] = datum_of(source, has_text_keys, plain[i].key)
        pairs.values[i] = datum_of(source, has_texts, plain[i].cell)
    for i in range(count if has_lists(source) else 0):
        if pairs.values[i].length:
            contents = contents_of(source, VALUE, pairs.values[i])
            read_bytes(contents.bytes, contents.length, &pairs.values[i])
    pairs.count = count
    pairs.read += count
    return count


cdef inline Datum datum_of(PackedTable table, bint is_a_text, uint64_t cell) noexcept:
    return text_in(&table.arena, cell) if is_a_text else Datum(cell, 0, NULL)


cdef inline Rows rows_for(Pairs* pairs, PackedTable table) noexcept:
    cdef Kind kind = kind_of(table)
    cdef int i
    for i in range(pairs.count):
        pairs.words[i] = word_for(kind, table, &pairs.keys[i])
    return Rows(
        &pairs.keys[0], &pairs.words[0], &pairs.values[0], False, False, False, NULL, NULL,
        pairs.count, 0
    )


cdef inline bint find_in_step(Kind kind, Pairs* pairs, PackedTable other) noexcept:
    """Return whether the other table has these keys in the same places, as a copy does."""
    cdef uint32_t start = pairs.read - pairs.count
    cdef const Datum* key
    cdef int i
    if pairs.read > other.entries.end:
        return False
    for i in range(pairs.count):
        key, pairs.found[i] = &pairs.keys[i], entry_fast(kind, &other.entries, start + i)
        if not compare_entry(kind, other, pairs.found[i], start + i, key, key.cell):
            return False
    return True


cdef void find_block(Pairs* pairs, PackedTable other) noexcept:
    cdef Rows rows
    if kind_of(other) == NUMBERS:
        if find_in_step(NUMBERS, pairs, other):
            return
    elif find_in_step(TEXTS, pairs, other):
        return
    rows = rows_for(pairs, other)
    find_rows(other, &rows, pairs.found)


cdef inline void copy_text(Buffer* texts, Datum* datum) noexcept:
    if datum.length:
        put_bytes(texts, datum.bytes, datum.length)
        datum.bytes = texts.bytes + texts.used - datum.length


cdef int own_texts(Pairs* pairs) except -1:
    """Call this before a write, which may run user code that changes the source."""
    cdef size_t total = 0
    cdef int i
    for i in range(pairs.count):
        total += pairs.keys[i].length + pairs.values[i].length
    pairs.texts.used = 0
    make_space(&pairs.texts, total)
    for i in range(pairs.count if total else 0):
        copy_text(&pairs.texts, &pairs.keys[i])
        copy_text(&pairs.texts, &pairs.values[i])
    return 0


cdef int write_block(Pairs* pairs, PackedTable table, Action action) except -1:
    """Return how many rows were written, which is all of them unless a sum is out of range."""
    cdef Rows rows = rows_for(pairs, table)
    write_rows(table, action, &rows)
    return rows.done


cdef inline bint is_same_value(PackedTable table, uint64_t cell, const Datum* value) noexcept:
    if is_text(table.values_are):
        return holds_text(&table.arena, cell, value)
    if cell == value.cell or table.values_are != FLOAT:
        return cell == value.cell
    cdef double first = float_of(cell), second = float_of(value.cell)
    return first == second or first != first and second != second


cdef inline bint passes(Test test, const Datum* value, PackedTable other, Entry* found) noexcept:
    if test == IS_SHARED or test == IS_UNSHARED:
        return (found != NULL) == (test == IS_SHARED)
    if test == DIFFERS:
        return found == NULL or not is_same_value(other, found.cell, value)
    cdef int64_t theirs = <int64_t>found.cell if found != NULL else 0
    return <int64_t>value.cell > theirs if test == COUNTS_MORE else <int64_t>value.cell < theirs


cdef bint any_row(PackedTable source, PackedTable other, Test test) except -1:
    cdef Pairs pairs
    cdef int i
    loop = open_pairs(&pairs, source, test != DIFFERS)
    while read_block(&pairs, loop, source):
        find_block(&pairs, other)
        for i in range(pairs.count):
            if passes(test, &pairs.values[i], other, pairs.found[i]):
                return True
    return False


cdef int store_rows(PackedTable table, PackedTable source) except -1:
    """Store every row. As in dict.update, no other thread gets a turn."""
    cdef Pairs pairs
    make_room(table, source.size, source.size // SPARE_DIVISOR)
    loop = open_pairs(&pairs, source, False)
    try:
        while read_block(&pairs, loop, source):
            own_texts(&pairs)
            write_block(&pairs, table, STORE)
    finally:
        close_buffer(&pairs.texts)
    return 0


cdef int negate(Pairs* pairs) noexcept:
    """Negate the counts, up to one that has no negative. Return how many."""
    cdef int i
    for i in range(pairs.count):
        if <int64_t>pairs.values[i].cell == INT64_MIN:
            return i
        pairs.values[i].cell = -pairs.values[i].cell
    return pairs.count


cdef Py_ssize_t add_rows(PackedTable table, PackedTable source, int sign) except -1:
    """Add or subtract the counts, up to a result that is out of range. Return how many."""
    cdef Pairs pairs
    cdef Py_ssize_t done = 0
    loop = open_pairs(&pairs, source, True)
    try:
        while done == pairs.read and read_block(&pairs, loop, source):
            if sign < 0:
                pairs.count = negate(&pairs)
            own_texts(&pairs)
            done += write_block(&pairs, table, ADD)
    finally:
        close_buffer(&pairs.texts)
    return done


cdef inline int keep_row(Pairs* pairs, int i, int kept, bint is_kept) noexcept:
    """Move a row down to follow those kept. No branch tests it, as none could be predicted."""
    pairs.keys[kept], pairs.values[kept].cell = pairs.keys[i], pairs.values[i].cell
    return kept + is_kept


cdef int discard_rows(PackedTable table, PackedTable source) except -1:
    """Remove the source's keys from another set."""
    cdef Pairs pairs
    cdef int kept, i
    loop = open_pairs(&pairs, source, True)
    try:
        while read_block(&pairs, loop, source):
            find_block(&pairs, table)
            kept = 0
            for i in range(pairs.count):
                kept = keep_row(&pairs, i, kept, pairs.found[i] != NULL)
            pairs.count = kept
            own_texts(&pairs)
            for i in range(kept):
                discard_datum(table, &pairs.keys[i])
    finally:
        close_buffer(&pairs.texts)
    return 0


cdef inline bint calculate(Operation operation, int64_t* first, int64_t second) noexcept:
    """Put the result in `first`. Return False if it is out of range."""
    if operation == GREATER or operation == LESSER:
        first[0] = max(first[0], second) if operation == GREATER else min(first[0], second)
        return True
    if operation != SUM and second == INT64_MIN:
        return False
    if not add_to(INT, <uint64_t*>first, second if operation == SUM else -second):
        return False
    if operation == DISTANCE:
        if first[0] == INT64_MIN:
            return False
        first[0] = max(first[0], -first[0])
    return True


cdef bint keep_positive(
    Pairs* pairs, Operation operation, bint has_counts, bint is_second
) noexcept:
    """Keep the rows whose result is positive. Return False if one is out of range.

    A set's key counts 1. The second table's rows are kept only if the first lacks their keys.
    """
    cdef int64_t own, result, operand
    cdef const Entry* found
    cdef int kept = 0, i
    for i in range(pairs.count):
        own, found = <int64_t>pairs.values[i].cell if has_counts else 1, pairs.found[i]
        if is_second:
            result, operand = 0, own * (found == NULL)
        else:
            result, operand = own, <int64_t>found.cell if has_counts and found else found != NULL
        if not calculate(operation, &result, operand):
            return False
        pairs.values[i].cell = result
        kept = keep_row(pairs, i, kept, result > 0)
    pairs.count = kept
    return True


cdef int append_block(Pairs* pairs, PackedTable table) except -1:
    """Insert rows that are known to be absent, with no search."""
    cdef BinPair bins[PAIRED_ROWS]
    cdef uint64_t serial = 0
    cdef Location where
    cdef int i
    rows_for(pairs, table)
    for i in range(pairs.count):
        if live_serial(table) != serial:
            serial = live_serial(table)
            find_and_prefetch(&table.index.live.half, pairs.words, pairs.count, True, bins)
        where.bins = bins[i] if serial else BinPair(0, 0)
        insert_datum(table, &pairs.keys[i], pairs.words[i], &pairs.values[i], &where)
    return 0


cdef int write_results(PackedTable result, Pairs* pairs, uint64_t expected, bint are_new) except -1:
    with critical_section(lock_of(result)):
        if result.size == 0:
            make_room(result, expected, expected // SPARE_DIVISOR)
        # Through the collector, user code could have put keys in a result that is tracked.
        if are_new and not is_tracked(<PyObject*>result):
            return append_block(pairs, result)
        return write_block(pairs, result, STORE)


cdef bint combine_side(
    PackedTable result, Operation operation, PackedTable source, PackedTable other, bint is_second
) except -1:
    cdef Pairs pairs
    cdef uint64_t count, unread, expected
    loop = open_pairs(&pairs, source, True)
    try:
        while (count := read_block(&pairs, loop, source)):
            find_block(&pairs, other)
            if not keep_positive(&pairs, operation, source.values_are, is_second):
                return False
            if pairs.count:
                own_texts(&pairs)
                unread = loop.at.remaining  # of which as many may be kept as of this block
                expected = pairs.count * (count + unread) // count
                write_results(result, &pairs, expected, not is_second)
    finally:
        close_buffer(&pairs.texts)
    return True


cdef bint combine_into(
    PackedTable empty, Operation operation, PackedTable first, PackedTable second
) except -1:
    """Store the positive results: for the first's keys, and then for the rest.

    Return False if one is out of range. This locks `empty` itself.
    """
    cdef bint adds_keys = operation != LESSER and (first.values_are or operation != DIFFERENCE)
    if not combine_side(empty, operation, first, second, False):
        return False
    if adds_keys and not combine_side(empty, operation, second, first, True):
        return False
    with critical_section(lock_of(empty)):
        refit(empty)
    return True
