cimport cython
from libc.stdint cimport uint64_t

from cuckoo._columns.batch cimport Batch, add_values, begin, expect_answers, next_answers, run
from cuckoo._columns.lookups cimport get_one
from cuckoo._columns.loop cimport ADD, NUMBER, STORE, Action, Rows, write_rows
from cuckoo._packed.data cimport VALUE, cell_object, read_for_write, read_int
from cuckoo._packed.mutation cimport find_or_insert, store_objects
from cuckoo._packed.table cimport INT, require_writable
from cuckoo._packed.texts cimport Datum
from cuckoo._table.probe cimport Spot

cdef object is_column
from cuckoo._columns.sources import is_column


@cython.final
@cython.internal
@cython.no_gc
cdef class Write(Batch):
    cdef Action action
    cdef bint by_methods
    # The value of every row, if there is no column of them, and what its datum borrows from
    cdef object value, held
    cdef Datum datum

    cdef int do_block(self, Rows* rows) except -1:
        if self.values is None:
            rows.values, rows.has_one_value = &self.datum, True
        if self.action == NUMBER:
            rows.answers = <uint64_t*>next_answers(self, rows.count)
        return write_rows(self.table, self.action, rows)

    cdef int do_row(self, object key, object value) except -1:
        cdef PackedTable table = self.table
        if self.action == NUMBER:
            return number_row(self, key)
        if self.values is None:
            value = self.value
        if self.action == ADD:
            step = as_step(table, value)
            value = get_one(table, key, 0, self.by_methods) + step
        if self.by_methods:
            table[key] = value
        else:
            store_objects(table, key, value)
        return 0


cdef int number_row(Write job, object key) except -1:
    cdef PackedTable table = job.table
    cdef Datum answer
    cdef Spot spot
    if job.by_methods:
        read_for_write(table, VALUE, table.setdefault(key, len(table)), &answer)
    else:
        find_or_insert(table, key, table.size, &spot)
        answer.cell = spot.entry.cell
    (<uint64_t*>next_answers(job, 1))[0] = answer.cell
    return 0


cdef object as_step(PackedTable table, object step):
    """Return a Python number, since a sum with one of NumPy's could wrap round."""
    cdef Datum datum
    if table.values_are == INT and type(step) is int:
        return step
    read_for_write(table, VALUE, step, &datum)
    return cell_object(table, table.values_are, datum.cell)


cdef Write prepare(PackedTable table, Action action, object keys, bint by_methods):
    cdef Write job = Write.__new__(Write)
    require_writable(table)
    job.action, job.by_methods, job.by_rows = action, by_methods, by_methods
    begin(job, table, keys, True)
    return job


cdef int store_each(PackedTable table, object keys, object values, bint by_methods) except -1:
    """A set takes no values."""
    job = prepare(table, STORE, keys, by_methods)
    if table.values_are:
        add_values(job, values)
    return run(job)


cdef int store_one_value(PackedTable table, object keys, object value, bint by_methods) except -1:
    job = prepare(table, STORE, keys, by_methods)
    job.value = value
    if not by_methods:
        job.held = read_for_write(table, VALUE, value, &job.datum)
    return run(job)


cdef int increment(PackedTable table, object keys, object by, bint by_methods) except -1:
    job = prepare(table, ADD, keys, by_methods)
    if type(by) is not int and type(by) is not float and is_column(by):
        add_values(job, by)
    else:
        job.value = as_step(table, by)
        if table.values_are == INT:
            job.by_rows |= not read_int(job.value, &job.datum)  # a sum may still be in range
        else:
            read_for_write(table, VALUE, job.value, &job.datum)
    return run(job)


cdef bytearray factorize(PackedTable table, object keys, bint by_methods):
    job = prepare(table, NUMBER, keys, by_methods)
    expect_answers(job, sizeof(uint64_t))
    run(job)
    return job.answers
