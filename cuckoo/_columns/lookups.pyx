cimport cython
from libc.stdint cimport uint64_t

from cuckoo._columns.batch cimport begin, expect_answers, next_answers, run
from cuckoo._columns.loop cimport find_rows
from cuckoo._core.tuning cimport BLOCK_KEYS
from cuckoo._packed.data cimport VALUE, cell_object, read_for_write, value_object
from cuckoo._packed.lookup cimport find_object
from cuckoo._packed.texts cimport Datum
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

    cdef int do_block(self, Rows* rows) except -1:
        cdef Entry* found[BLOCK_KEYS]
        cdef Py_ssize_t i, count = rows.count
        cdef char* answers = NULL if self.question == GET_OBJECT else next_answers(self, count)
        find_block(self, rows, found)
        if self.question == GET_OBJECT:
            for i in range(count):
                value = value_object(self.table, found[i]) if found[i] else self.default
                self.objects.append(value)
                rows.done += 1
        elif self.question == TEST:
            for i in range(count):
                answers[i] = found[i] != NULL
        else:
            for i in range(count):
                if self.question == INDEX and found[i] == NULL:
                    count = i
                    break
                (<uint64_t*>answers)[i] = (&found[i].cell if found[i] else &self.default_cell)[0]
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


cdef object look_up(
    PackedTable table, Question question, object keys, object default, bint by_methods
):
    """Return a bytearray, or for GET_OBJECT a list."""
    cdef Lookup job = Lookup.__new__(Lookup)
    cdef Datum datum
    if question == GET:
        read_for_write(table, VALUE, default, &datum)
        job.default_cell, default = datum.cell, cell_object(table, table.values_are, datum.cell)
    job.question, job.default, job.by_rows, job.objects = question, default, by_methods, []
    begin(job, table, keys, False)
    if question != GET_OBJECT:
        expect_answers(job, 1 if question == TEST else sizeof(uint64_t))
    run(job)
    return job.objects if question == GET_OBJECT else job.answers
