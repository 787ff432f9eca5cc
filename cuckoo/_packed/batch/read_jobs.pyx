cimport cython
from cpython.bytearray cimport PyByteArray_AS_STRING
from cpython.time cimport monotonic_ns
from cython cimport critical_section
from libc.stdint cimport int64_t, uint64_t, uintptr_t

from cuckoo._base.platform cimport choose
from cuckoo._base.signals cimport check_signals
from cuckoo._base.threads cimport lock_of
from cuckoo._base.tuning cimport (
    BLOCK_KEYS, MAX_RELEASED_ROWS, MIN_RELEASED_ROWS, RELEASED_NANOSECONDS, SIGNAL_INTERVAL
)
from cuckoo._columns.segment cimport OBJECTS, Segment, index_at, is_null
from cuckoo._entries.arena cimport Datum
from cuckoo._packed.batch.blocks cimport fill_from_memory, needs_no_objects
from cuckoo._packed.batch.job cimport (
    Batch, begin, expect_answers, next_answers, require_still_open, run
)
from cuckoo._packed.batch.loop cimport find_rows
from cuckoo._packed.storage.cells cimport cell_object, is_bulky, read_for_write, value_object
from cuckoo._packed.storage.lookup cimport find_object
from cuckoo._packed.storage.packed_table cimport changes_to
from cuckoo._packed.storage.types cimport VALUE
from cuckoo._table.probe cimport Location


cdef void find_block(
    PackedTable table, const Block* keys, Rows* rows, Entry** found
) noexcept nogil:
    """Find the rows. The block is cut short before one that a mapped table cannot vouch for."""
    cdef int i
    rows.count = find_rows(table, rows, found)
    for i in range(keys.unmatchable_count):
        found[keys.unmatchable[i]] = NULL


cdef object get_one(PackedTable table, object key, object default, bint by_methods):
    cdef Location where
    if by_methods:
        return table.get(key, default)
    return value_object(table, where.entry) if find_object(table, key, &where) else default


@cython.final
@cython.internal
@cython.no_gc
cdef class Lookup(Batch):
    cdef Question question
    cdef object default
    cdef uint64_t default_cell
    cdef list objects
    # The answers for a dictionary column's values, which hold until the table changes
    cdef Segment coded
    cdef bytearray flags, cells
    cdef uint64_t changes

    cdef Py_ssize_t do_stretch(self, Segment segment, Py_ssize_t start) except -1:
        if self.question == GET_OBJECT:
            return 0
        if segment.values is not None:
            return answer_by_values(self, segment, start)
        if needs_no_objects(&self.keys.block, segment) and is_worth_releasing(self, segment, start):
            return answer_without_gil(self, segment, start)
        return 0

    cdef int do_block(self, PackedTable table, Rows* rows) except -1:
        cdef Entry* found[BLOCK_KEYS]
        cdef char* answers = NULL if self.question == GET_OBJECT else next_answers(self, rows.count)
        cdef uint64_t changes = changes_to(table)
        find_block(table, &self.keys.block, rows, found)
        if self.question != GET_OBJECT:
            rows.done = write_answers(self, found, rows.count, answers)
            return 0
        while rows.done < rows.count and changes_to(table) == changes:  # decoding may change it
            entry = found[rows.done]
            needs_check = entry != NULL and is_bulky(table, &table.arena, entry)
            self.objects.append(value_object(table, entry) if entry else self.default)
            rows.done += 1
            if needs_check:
                check_signals()
        return 0

    cdef int do_row(self, object key, object value) except -1:
        cdef PackedTable table = self.table
        cdef Datum answer
        cdef Location where
        cdef bint is_in
        if self.question == TEST:
            is_in = key in table if self.by_rows else find_object(table, key, &where)
            next_answers(self, 1)[0] = is_in
        elif self.question == GET_OBJECT:
            self.objects.append(get_one(table, key, self.default, self.by_rows))
        else:
            if self.question == INDEX:
                value = table[key]
            else:
                value = get_one(table, key, self.default, self.by_rows)
            read_for_write(table, VALUE, value, &answer)
            (<uint64_t*>next_answers(self, 1))[0] = answer.cell
        return 0


cdef int write_answers(Lookup job, Entry** found, int count, char* answers) noexcept nogil:
    """Write the answers, up to a row that would raise. Return how many were written."""
    cdef Py_ssize_t i
    cdef Entry absent
    absent.cell = job.default_cell
    if job.question == TEST:
        for i in range(count):
            answers[i] = found[i] != NULL
    elif job.question == GET:
        for i in range(count):
            (<uint64_t*>answers)[i] = (<Entry*>choose(
                found[i] != NULL, <uintptr_t>found[i], <uintptr_t>&absent
            )).cell
    else:
        for i in range(count):
            if found[i] == NULL:
                return i
            (<uint64_t*>answers)[i] = found[i].cell
    return count


cdef bint is_worth_releasing(Lookup job, Segment segment, Py_ssize_t start) noexcept:
    return job.searched is not job.table and segment.length - start >= MIN_RELEASED_ROWS


cdef Py_ssize_t answer_without_gil(Lookup job, Segment segment, Py_ssize_t start) except -1:
    """Answer rows until the time is up, or one needs an object. Return how many were done."""
    cdef Py_ssize_t count = min(segment.length - start, <Py_ssize_t>MAX_RELEASED_ROWS), done = 0
    cdef char* answers = next_answers(job, count)
    cdef PackedTable duplicate = job.searched
    cdef Block* keys = &job.keys.block
    cdef Rows rows
    cdef Entry* found[BLOCK_KEYS]
    cdef int64_t deadline = monotonic_ns() + RELEASED_NANOSECONDS
    with critical_section(lock_of(duplicate)):
        require_still_open(job, duplicate)
    rows.keys, rows.words, rows.memo = keys.data, keys.words, &job.memo
    with nogil:
        while done < count:
            rows.count = <int>min(count - done, <Py_ssize_t>BLOCK_KEYS)
            rows.count = fill_from_memory(keys, segment, start + done, rows.count)
            find_block(duplicate, keys, &rows, found)
            rows.done = write_answers(job, found, rows.count, answers + done * job.answer_bytes)
            done += rows.done
            if rows.done < max(rows.count, 1) or monotonic_ns() > deadline:
                break
    return done


cdef Py_ssize_t answer_by_values(Lookup job, Segment segment, Py_ssize_t start) except -1:
    """Look up a dictionary column's values once, and answer rows from them. Return how many."""
    if segment is not job.coded:
        look_up_values(job, segment)
    if job.flags is None and job.cells is None or changes_in(job) != job.changes:
        return 0
    cdef bint releases = is_worth_releasing(job, segment, start)
    cdef Py_ssize_t most = MAX_RELEASED_ROWS if releases else SIGNAL_INTERVAL
    cdef Py_ssize_t count = min(segment.length - start, most)
    cdef char* answers = next_answers(job, count)
    cdef const char* is_in = PyByteArray_AS_STRING(job.flags) if job.flags is not None else NULL
    cdef const char* cells = PyByteArray_AS_STRING(job.cells) if job.cells is not None else NULL
    if not releases:
        return spread(job, segment, start, count, is_in, <uint64_t*>cells, answers)
    with nogil:
        return spread(job, segment, start, count, is_in, <uint64_t*>cells, answers)


cdef uint64_t changes_in(Lookup job) except? 0:
    cdef PackedTable table = job.searched
    with critical_section(lock_of(table)):
        require_still_open(job, table)
        return changes_to(table)


cdef bint have_builtin_types(object items) except -1:
    """Whether looking the items up runs no user code, so that those no row names cannot matter."""
    for item in items:
        if type(item) is not str and type(item) is not bytes and type(item) is not int:
            return False
    return True


cdef int look_up_values(Lookup job, Segment segment) except -1:
    cdef Segment values = segment.values
    job.coded, job.flags, job.cells, job.changes = segment, None, None, changes_in(job)
    if values.length > segment.length:
        return 0
    if values.layout == OBJECTS and not have_builtin_types(values.items):
        return 0
    if job.question != GET:
        job.flags = look_up(job.table, TEST, values, None, False)
    if job.question != TEST:
        default = job.default if job.question == GET else 0
        job.cells = look_up(job.table, GET, values, default, False)
    return 0


cdef Py_ssize_t spread(
    Lookup job, Segment segment, Py_ssize_t start, Py_ssize_t count, const char* is_in,
    const uint64_t* values, char* answers
) noexcept nogil:
    """Give the rows their values' answers, up to one that would raise. Return how many."""
    cdef Py_ssize_t i, index
    for i in range(count):
        index = -1 if is_null(segment, start + i) else index_at(segment, start + i)
        if index < 0 and (job.question == INDEX or not is_null(segment, start + i)):
            return i
        if job.question == TEST:
            answers[i] = is_in[index] if index >= 0 else 0
        elif job.question == INDEX and not is_in[index]:
            return i
        else:
            (<uint64_t*>answers)[i] = values[index] if index >= 0 else job.default_cell
    return count


cdef object look_up(
    PackedTable table, Question question, object keys, object default, bint by_methods
):
    """Answer the question for each key. Return a bytearray, or for GET_OBJECT a list."""
    cdef Lookup job = Lookup.__new__(Lookup)
    cdef Datum datum
    if question == GET:
        with critical_section(lock_of(table)):
            read_for_write(table, VALUE, default, &datum)
            job.default_cell, default = datum.cell, cell_object(table, VALUE, datum.cell)
    job.question, job.default, job.by_rows, job.objects = question, default, by_methods, []
    begin(job, table, keys, False)
    if question != GET_OBJECT:
        expect_answers(job, 1 if question == TEST else sizeof(uint64_t))
    run(job)
    return job.objects if question == GET_OBJECT else job.answers
