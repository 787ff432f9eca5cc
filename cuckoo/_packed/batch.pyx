cimport cython
from cpython.bytearray cimport (
    PyByteArray_AS_STRING, PyByteArray_GET_SIZE, PyByteArray_Resize
)
from libc.stdint cimport UINT32_MAX, int64_t, uint32_t, uint64_t

from cuckoo._core.half cimport Half, distance_to_primary, prefetch_bins, record_of
from cuckoo._core.platform cimport prefetch, unlikely
from cuckoo._core.tuning cimport BLOCK_KEYS, PIPELINE_MIN_SIZE, SIGNAL_INTERVAL, STAGE_KEYS
from cuckoo._packed.columns cimport END, Column, next_object, open_column, peek_block, skip
from cuckoo._packed.data cimport (
    VALUE, bits_of, cell_object, float_of, read_for_write, read_int, value_object
)
from cuckoo._packed.mutation cimport (
    find_object, find_or_insert, insert, overwrite, store_objects, word_for
)
from cuckoo._packed.table cimport FLOAT, INT, require_writable
from cuckoo._packed.texts cimport prefetch_text
from cuckoo._table.entries cimport NUMBERS, TEXTS, Kind, entry_at
from cuckoo._table.kinds cimport kind_of
from cuckoo._table.probe cimport Spot, examine, find_record, probe_both
from cuckoo._table.signals cimport check_signals
from cuckoo._table.table cimport Index, has_old_records, live_serial
from hashfamilies._kernels cimport BinPair, kernel_bins


cdef enum:
    MOST_PRESIZED = 1 << 28  # answers, on the word of a column's __len__


cdef struct Work:
    # One block
    Job job
    const Datum* keys
    const Datum* values  # NULL: `operand` for every key
    Datum operand
    char* answers
    bint is_stuck  # the next key must be taken as an object


cdef struct Flight:
    # A key on its way through the pipeline
    uint64_t word
    BinPair bins, old_bins
    uint32_t position  # of the entry that is likely its own


@cython.final
@cython.no_gc
cdef class Batch:
    cdef PackedTable table
    cdef Column keys, values
    cdef object operand
    cdef bint by_methods
    cdef Work work
    cdef bytearray cells
    cdef list objects
    cdef Py_ssize_t done
    cdef int block_size


cdef inline bint add_to(int cell_type, uint64_t* cell, uint64_t step) noexcept:
    """False, with nothing changed, if the sum is out of range."""
    cdef uint64_t total = cell[0] + step
    if cell_type == FLOAT:
        total = bits_of(float_of(cell[0]) + float_of(step))
    elif unlikely(<int64_t>((cell[0] ^ total) & (step ^ total)) < 0):
        return False
    cell[0] = total
    return True


cdef inline int act(
    Kind kind, Job job, Batch batch, int i, uint64_t word, bint is_found, Spot* spot
) except -1:
    """Do the job for one key of the block. False, with nothing done, if that would raise."""
    cdef Work* work = &batch.work
    cdef const Datum* value = &work.values[i] if job != ADD and work.values else &work.operand
    cdef Datum first = Datum(0, 0, "")  # 0 and 0.0 alike
    if job == TEST:
        work.answers[i] = is_found != 0
    elif job == GET or job == INDEX:
        if not is_found and work.job == INDEX:
            return False
        (<uint64_t*>work.answers)[i] = spot.entry.cell if is_found else work.operand.cell
    elif job == GET_OBJECT:
        batch.objects.append(value_object(batch.table, spot.entry) if is_found else batch.operand)
    else:
        if not is_found:
            first.cell = batch.table.size if job == NUMBER else 0
            is_found = not insert(
                kind, batch.table, &work.keys[i], word, value if job == STORE else &first, spot
            )
        if job == NUMBER:
            (<uint64_t*>work.answers)[i] = spot.entry.cell
        elif job != STORE:
            batch.table.overwrites += 1
            return add_to(batch.table.values_are, &spot.entry.cell, value.cell)
        elif is_found:
            overwrite(batch.table, spot.entry, value)
    return True


cdef inline void ask_for_bins(Index* index, Flight* flight, bint reads_old) noexcept:
    flight.bins = kernel_bins(&index.live.half.kernel, flight.word, index.live.half.bins)
    prefetch_bins(&index.live.half, flight.bins)
    if reads_old:
        flight.old_bins = kernel_bins(&index.other.half.kernel, flight.word, index.other.half.bins)
        prefetch_bins(&index.other.half, flight.old_bins)


cdef inline uint32_t likely_position(
    const Half* half, BinPair bins, uint64_t word, uint32_t start, uint32_t stop
) noexcept:
    cdef uint32_t distance = distance_to_primary(half, bins, record_of(half, word, start))
    return start + distance if distance < stop - start else UINT32_MAX


cdef inline void ask_for_entry(PackedTable table, Flight* flight) noexcept:
    cdef Index* index = table.index
    cdef uint32_t end = table.entries.end
    flight.position = likely_position(&index.live.half, flight.bins, flight.word, 0, end)
    if unlikely(has_old_records(index)) and flight.position >= end:
        flight.position = likely_position(
            &index.other.half, flight.old_bins, flight.word, index.cursor, index.boundary
        )
    # Whether there is one cannot be predicted, and position 0 is in the cache.
    prefetch(entry_at(&table.entries, flight.position if flight.position < end else 0))


cdef inline int run_pipeline(Kind kind, Job job, Batch batch, int count) except -1:
    """Ask for a key's bins, a stage later for its entry, then for its text, and then act.

    Returns how many keys it has dealt with. A new live half cuts it short.
    """
    cdef Flight flights[BLOCK_KEYS]
    cdef Flight* flight
    cdef const Datum* key
    cdef PackedTable table = batch.table
    cdef Index* index = table.index
    cdef uint64_t serial = live_serial(table)
    cdef int lag = (3 if kind == TEXTS else 2) * STAGE_KEYS, step, i
    cdef bint is_found
    cdef Spot spot
    for step in range(count + lag):
        if step < count:
            flights[step].word = word_for(kind, table, &batch.work.keys[step])
            ask_for_bins(index, &flights[step], has_old_records(index))
        i = step - STAGE_KEYS
        if <unsigned>i < <unsigned>count:
            ask_for_entry(table, &flights[i])
        i -= STAGE_KEYS
        if kind == TEXTS and <unsigned>i < <unsigned>count:
            if flights[i].position < table.entries.end:
                prefetch_text(&table.texts, entry_at(&table.entries, flights[i].position).key)
        i = step - lag
        if i < 0:
            continue
        flight = &flights[i]
        key = &batch.work.keys[i]
        # Whatever has happened since, an entry that holds the key is the key's.
        is_found = flight.position < table.entries.end and examine(
            kind, table, flight.position, key, flight.word, &spot
        )
        if not is_found:
            spot.bins = flight.bins
            is_found = probe_both(kind, table, flight.old_bins, key, flight.word, &spot)
        if unlikely(not act(kind, job, batch, i, flight.word, is_found, &spot)):
            batch.work.is_stuck = True
            return i
        if job >= NUMBER and unlikely(live_serial(table) != serial):
            return i + 1
    return count


cdef inline int run_in_cache(Kind kind, Job job, Batch batch, int count) except -1:
    cdef const Datum* key
    cdef uint64_t word
    cdef bint is_found
    cdef Spot spot
    cdef int i
    for i in range(count):
        key = &batch.work.keys[i]
        word = word_for(kind, batch.table, key)
        is_found = find_record(kind, batch.table, key, word, &spot)
        if not act(kind, job, batch, i, word, is_found, &spot):
            batch.work.is_stuck = True
            return i
    return count


cdef inline int run_block_as(Kind kind, Batch batch, int count) except -1:
    cdef Job job = batch.work.job
    if batch.table.size < PIPELINE_MIN_SIZE or count < STAGE_KEYS // 2:
        return run_in_cache(kind, job, batch, count)
    # The hottest jobs get loops of their own.
    if job == GET or job == INDEX:
        return run_pipeline(kind, GET, batch, count)
    if job == ADD:
        return run_pipeline(kind, ADD, batch, count)
    if job == STORE:
        return run_pipeline(kind, STORE, batch, count)
    return run_pipeline(kind, job, batch, count)


cdef int run_block(Batch batch, int count) except -1:
    if kind_of(batch.table) == NUMBERS:
        return run_block_as(NUMBERS, batch, count)
    return run_block_as(TEXTS, batch, count)


cdef int store_block(
    PackedTable table, const Datum* keys, const Datum* values, int count
) except -1:
    """Of up to BLOCK_KEYS rows. A set's values are NULL."""
    cdef Batch batch = Batch.__new__(Batch)
    cdef int done = 0
    batch.table, batch.work.job = table, STORE
    while done < count:
        batch.work.keys, batch.work.values = keys + done, values + done if values else NULL
        done += run_block(batch, count - done)
    return 0


cdef char* answers_from_here(Batch batch, Py_ssize_t count) except? NULL:
    """Room for so many more answers, if the job gives any as cells."""
    cdef Py_ssize_t width = 1 if batch.work.job == TEST else sizeof(uint64_t)
    if batch.cells is None:
        return NULL
    if (batch.done + count) * width > PyByteArray_GET_SIZE(batch.cells):
        PyByteArray_Resize(batch.cells, max(batch.done + count, 2 * batch.done) * width)
    return PyByteArray_AS_STRING(batch.cells) + batch.done * width


cdef object as_step(PackedTable table, object step):
    """A Python number, since the sum with one of NumPy's could wrap round."""
    cdef Datum datum
    if table.values_are == INT and type(step) is int:
        return step
    read_for_write(table, VALUE, step, &datum)
    return cell_object(table, table.values_are, datum.cell)


cdef object get_one(Batch batch, object key, object default):
    cdef Spot spot
    if batch.by_methods:
        return batch.table.get(key, default)
    if find_object(batch.table, key, &spot):
        return value_object(batch.table, spot.entry)
    return default


cdef object do_one(Batch batch, object key, object operand):
    """The body of the plain loop."""
    cdef PackedTable table = batch.table
    cdef Job job = batch.work.job
    cdef Spot spot
    if job == TEST:
        return key in table if batch.by_methods else find_object(table, key, &spot)
    if job == INDEX:
        return table[key]
    if job == GET or job == GET_OBJECT:
        return get_one(batch, key, operand)
    if job == NUMBER:
        if batch.by_methods:
            return table.setdefault(key, len(table))
        find_or_insert(table, key, table.size, &spot)
        return value_object(table, spot.entry)
    if job != STORE:
        step = as_step(table, operand)
        operand = get_one(batch, key, 0) + step
    if batch.by_methods:
        table[key] = operand
    else:
        store_objects(table, key, operand)


cdef int run_one(Batch batch) except -1:
    """False at the end of the columns."""
    cdef Datum answer
    key = next_object(batch.keys)
    operand = batch.operand if batch.values is None else next_object(batch.values)
    if batch.values is not None and (key is END) != (operand is END):
        raise ValueError(f"the columns differ in length: one ended after {batch.done} items")
    if key is END:
        return False
    result = do_one(batch, key, operand)
    if batch.work.job == GET_OBJECT:
        batch.objects.append(result)
    elif batch.work.job == TEST:
        answers_from_here(batch, 1)[0] = <bint>result
    elif batch.cells is not None:
        read_for_write(batch.table, VALUE, result, &answer)
        (<uint64_t*>answers_from_here(batch, 1))[0] = answer.cell
    batch.done += 1
    return True


cdef int advance(Batch batch) except -1:
    """By a block, or else by a key. False at the end of the columns."""
    cdef int count = peek_block(batch.keys, batch.block_size)
    if count and batch.values is not None:
        count = peek_block(batch.values, count)
    # Keys converted beyond the values are wasted, so the block follows how far both have gone.
    batch.block_size = min(2 * count + 1, <int>BLOCK_KEYS)
    if count == 0:
        return run_one(batch)
    batch.work.answers, batch.work.is_stuck = answers_from_here(batch, count), False
    count = run_block(batch, count)
    batch.done += count
    skip(batch.keys, count)
    if batch.values is not None:
        skip(batch.values, count)
    return not batch.work.is_stuck or run_one(batch)


cdef Batch prepare(PackedTable table, Job job, object keys, object operand, bint by_methods):
    cdef Batch batch = Batch.__new__(Batch)
    cdef bint is_slow = by_methods
    if job >= NUMBER:
        require_writable(table)
    if job == ADD:
        operand = as_step(table, operand)
        is_slow |= table.values_are == INT and not read_int(operand, &batch.work.operand)
    if job == GET or job == ADD and not is_slow:
        read_for_write(table, VALUE, operand, &batch.work.operand)
        operand = cell_object(table, table.values_are, batch.work.operand.cell)
    batch.table, batch.operand, batch.by_methods, batch.work.job = table, operand, by_methods, job
    batch.keys = open_column(keys, table.keys_are, job >= NUMBER, is_slow)
    batch.work.keys, batch.block_size = batch.keys.block, BLOCK_KEYS
    if job == ADD_EACH or job == STORE and table.values_are:
        batch.values = open_column(operand, table.values_are, True, is_slow)
        batch.work.values = batch.values.block
        lengths = batch.keys.length, batch.values.length
        if min(lengths) >= 0 and lengths[0] != lengths[1]:
            raise ValueError(f"the columns differ in length: {lengths[0]} and {lengths[1]}")
    if job == GET_OBJECT:
        batch.objects = []
    elif job <= NUMBER:
        batch.cells = bytearray()
        answers_from_here(batch, min(batch.keys.length, <Py_ssize_t>MOST_PRESIZED))
    return batch


cdef object run(PackedTable table, Job job, object keys, object operand, bint by_methods):
    """Returns a bytearray, a list or None. `by_methods` is for a subclass that overrides them."""
    cdef Batch batch = prepare(table, job, keys, operand, by_methods)
    cdef Py_ssize_t checked = 0
    while advance(batch):
        if batch.done - checked >= SIGNAL_INTERVAL:
            checked = batch.done
            check_signals()
    if batch.cells is None:
        return batch.objects
    PyByteArray_Resize(batch.cells, batch.done * (1 if job == TEST else sizeof(uint64_t)))
    return batch.cells
