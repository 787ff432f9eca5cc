cimport cython
from cpython.bytearray cimport PyByteArray_AS_STRING
from libc.stdint cimport uint64_t, uintptr_t

from cuckoo._columns.batch cimport begin, expect_answers, next_answers, run
from cuckoo._columns.loop cimport find_rows
from cuckoo._columns.parts cimport OBJECTS, Part, index_at, is_null
from cuckoo._core.platform cimport choose
from cuckoo._core.tuning cimport BLOCK_KEYS, SIGNAL_INTERVAL
from cuckoo._packed.data cimport cell_object, read_for_write, value_object
from cuckoo._packed.lookup cimport find_object
from cuckoo._packed.table cimport changes_to
from cuckoo._packed.texts cimport Datum
from cuckoo._packed.types cimport VALUE
from cuckoo._table.probe cimport Spot


cdef void find_block(Batch batch, const Rows* rows, Entry** found) noexcept:
    cdef int i
    find_rows(batch.table, rows, found)
    for i in range(batch.keys.block.stranger_count):
        found[batch.keys.block.strangers[i]] = NULL


cdef object get_one(PackedTable table, object key, object default, bint by_methods):
    cdef Spot spot
    if by_methods:
        return table.get(key, default)
    return value_object(table, spot.entry) if find_object(table, key, &spot) else default


@cython.final
@cython.internal
@cython.no_gc
cdef class Lookup(Batch):
    cdef Question question
    cdef object default
    cdef uint64_t default_cell
    cdef list objects
    # The answers for a dictionary's values, which hold until the table changes
    cdef Part coded
    cdef bytearray flags, cells
    cdef uint64_t changes

    cdef Py_ssize_t do_coded(self, Part part, Py_ssize_t start) except -1:
        """A dictionary's values are looked up once, and each row takes the answer of its own."""
        if part is not self.coded:
            look_up_values(self, part)
        if self.flags is None and self.cells is None or changes_to(self.table) != self.changes:
            return 0
        return spread(self, part, start, min(part.length - start, <Py_ssize_t>SIGNAL_INTERVAL))

    cdef int do_block(self, Rows* rows) except -1:
        cdef Entry* found[BLOCK_KEYS]
        cdef Py_ssize_t i, count = rows.count
        cdef char* answers = NULL if self.question == GET_OBJECT else next_answers(self, count)
        cdef uint64_t changes = changes_to(self.table)
        cdef Entry absent
        absent.cell = self.default_cell
        find_block(self, rows, found)
        if self.question == GET_OBJECT:
            for i in range(count):
                value = value_object(self.table, found[i]) if found[i] else self.default
                self.objects.append(value)
                rows.done += 1
                if changes_to(self.table) != changes:  # decoding a shape has run user code
                    return 0
        elif self.question == TEST:
            for i in range(count):
                answers[i] = found[i] != NULL
        elif self.question == GET:
            for i in range(count):
                (<uint64_t*>answers)[i] = (<Entry*>choose(
                    found[i] != NULL, <uintptr_t>found[i], <uintptr_t>&absent
                )).cell
        else:
            for i in range(count):
                if found[i] == NULL:
                    count = i
                    break
                (<uint64_t*>answers)[i] = found[i].cell
        rows.done = count
        return 0

    cdef int do_row(self, object key, object value) except -1:
        cdef PackedTable table = self.table
        cdef Datum answer
        cdef Spot spot
        cdef bint is_in
        if self.question == TEST:
            is_in = key in table if self.by_rows else find_object(table, key, &spot)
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


cdef bint are_plain(object items) except -1:
    """Whether looking them up runs no user code, so that those no row names cannot matter."""
    for item in items:
        if type(item) is not str and type(item) is not bytes and type(item) is not int:
            return False
    return True


cdef int look_up_values(Lookup job, Part part) except -1:
    cdef Part values = part.values
    job.coded, job.flags, job.cells, job.changes = part, None, None, changes_to(job.table)
    if values.length > part.length or job.question == GET_OBJECT:
        return 0
    if values.layout == OBJECTS and not are_plain(values.items):
        return 0
    if job.question != GET:
        job.flags = look_up(job.table, TEST, values, None, False)
    if job.question != TEST:
        default = job.default if job.question == GET else 0
        job.cells = look_up(job.table, GET, values, default, False)
    return 0


cdef Py_ssize_t spread(Lookup job, Part part, Py_ssize_t start, Py_ssize_t count) except -1:
    """Give the rows their values' answers, up to one that would raise. Return how many."""
    cdef const char* is_in = PyByteArray_AS_STRING(job.flags) if job.flags is not None else NULL
    cdef const uint64_t* values = NULL
    if job.cells is not None:
        values = <uint64_t*>PyByteArray_AS_STRING(job.cells)
    cdef char* answers = next_answers(job, count)
    cdef Py_ssize_t i, index
    for i in range(count):
        index = -1 if is_null(part, start + i) else index_at(part, start + i)
        if index < 0 and (job.question == INDEX or not is_null(part, start + i)):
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
    """Return a bytearray, or for GET_OBJECT a list."""
    cdef Lookup job = Lookup.__new__(Lookup)
    cdef Datum datum
    if question == GET:
        read_for_write(table, VALUE, default, &datum)
        job.default_cell, default = datum.cell, cell_object(table, VALUE, datum.cell)
    job.question, job.default, job.by_rows, job.objects = question, default, by_methods, []
    begin(job, table, keys, False)
    if question != GET_OBJECT:
        expect_answers(job, 1 if question == TEST else sizeof(uint64_t))
    run(job)
    return job.objects if question == GET_OBJECT else job.answers
