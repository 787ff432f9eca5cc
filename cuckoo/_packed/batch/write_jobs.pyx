cimport cython
from cython cimport critical_section
from libc.stdint cimport uint64_t

from cuckoo._base.threads cimport lock_of
from cuckoo._base.tuning cimport BLOCK_KEYS
from cuckoo._entries.arena cimport Datum
from cuckoo._entries.array cimport Entry
from cuckoo._entries.packed cimport SHAPE
from cuckoo._packed.batch.job cimport Batch, add_values, begin, expect_answers, next_answers, run
from cuckoo._packed.batch.loop cimport (
    ADD, NUMBER, STORE, Action, Rows, find_rows, is_valid_utf8, write_rows
)
from cuckoo._packed.storage.accumulate cimport append_datum, append_objects, as_step, increment_key
from cuckoo._packed.storage.cells cimport read_fast, read_for_write
from cuckoo._packed.storage.codes cimport confirm_code, next_code
from cuckoo._packed.storage.lookup cimport find_object
from cuckoo._packed.storage.mutation cimport find_or_insert, store_objects
from cuckoo._packed.storage.packed_table cimport require_writable
from cuckoo._packed.storage.types cimport KEY, VALUE
from cuckoo._table.probe cimport Location
from cuckoo._table.resize cimport appends_before_phase, leap_towards, refit

from cuckoo._columns.sources import is_column


@cython.final
@cython.internal
@cython.no_gc
cdef class Write(Batch):
    cdef Action action
    cdef bint by_methods
    cdef bint may_leap  # the table began empty, so its size tells whether any row was a repeat
    cdef bint has_leapt  # it has made room for rows that may turn out to repeat
    # The value of every row, if there is no column of them, and what its datum borrows from
    cdef object value, held
    cdef Datum datum

    cdef int do_block(self, PackedTable table, Rows* rows) except -1:
        if self.values is None:
            rows.values, rows.has_one_value = &self.datum, True
        if self.action == NUMBER:
            rows.answers = <uint64_t*>next_answers(self, rows.count)
        if self.may_leap and 0 < self.done == table.size < self.keys.length:
            if appends_before_phase(table) < min(rows.count, self.keys.length - self.done):
                self.has_leapt = True
                leap_towards(table, self.keys.length)
        return write_rows(table, self.action, rows)

    cdef int do_row(self, object key, object value) except -1:
        cdef PackedTable table = self.table
        if self.action == NUMBER:
            return number_row(self, key)
        if self.values is None:
            value = self.value
        if self.by_methods:
            table[key] = table.get(key, 0) + as_step(table, value) if self.action == ADD else value
        elif self.action == ADD:
            increment_key(table, key, value)
        else:
            store_objects(table, key, value)
        return 0


@cython.final
@cython.internal
@cython.no_gc
cdef class Append(Batch):
    cdef bint has_lists  # each row has a whole list to append, and not one item

    cdef int do_block(self, PackedTable table, Rows* rows) except -1:
        cdef Entry* found[BLOCK_KEYS]
        find_rows(table, rows, found)  # only to bring their bins and entries into the cache
        while rows.done < rows.count:
            if rows.checks_keys and not is_valid_utf8(rows.keys[rows.done]):
                break
            append_datum(table, &rows.keys[rows.done], rows.values[rows.done], self.has_lists)
            rows.done += 1
        return 0

    cdef int do_row(self, object key, object value) except -1:
        cdef Datum key_datum, items
        if self.has_lists:
            _held_key = read_for_write(self.table, KEY, key, &key_datum)
            _held_items = read_for_write(self.table, VALUE, value, &items)
            return append_datum(self.table, &key_datum, items, True)
        if not self.by_rows:
            return append_objects(self.table, key, value)
        self.table.append(key, value)
        return 0


cdef int number_row(Write job, object key) except -1:
    cdef PackedTable table = job.table
    cdef Datum answer
    cdef Location where
    if job.by_methods:
        read_for_write(table, VALUE, table.setdefault(key, next_code(table)), &answer)
    else:
        if not find_object(table, key, &where):
            if find_or_insert(table, key, next_code(table), &where):
                confirm_code(table, where.entry)
        answer.cell = where.entry.cell
    (<uint64_t*>next_answers(job, 1))[0] = answer.cell
    return 0


@critical_section
cdef Write prepare(PackedTable table, Action action, object keys, bint by_methods):
    cdef Write job = Write.__new__(Write)
    require_writable(table)
    job.action, job.by_methods, job.by_rows = action, by_methods, by_methods
    job.may_leap = table.size == 0
    begin(job, table, keys, True)
    job.may_leap &= not job.keys.is_copied  # making room lets other threads in
    return job


cdef int end_leaps(Write job) except -1:
    table = job.table
    with critical_section(lock_of(table)):
        return refit(table) if job.has_leapt else 0


cdef int run_write(Write job) except -1:
    try:
        run(job)
    except Exception:
        end_leaps(job)
        raise
    return end_leaps(job)


cdef int store_each(PackedTable table, object keys, object values, bint by_methods) except -1:
    """Store each key with its value. For a set, `values` is ignored."""
    job = prepare(table, STORE, keys, by_methods)
    with critical_section(lock_of(table)):
        if table.values_are:
            add_values(job, values, table.values_are, table.value_shape)
    return run_write(job)


cdef int store_one_value(PackedTable table, object keys, object value, bint by_methods) except -1:
    job = prepare(table, STORE, keys, by_methods)
    job.value = value
    if not by_methods:
        with critical_section(lock_of(table)):
            job.held = read_for_write(table, VALUE, value, &job.datum)
    return run_write(job)


cdef int increment(PackedTable table, object keys, object by, bint by_methods) except -1:
    job = prepare(table, ADD, keys, by_methods)
    with critical_section(lock_of(table)):
        if type(by) is not int and type(by) is not float and is_column(by):
            add_values(job, by, table.values_are, None)
        else:
            job.value = as_step(table, by)
            # A step that fits no cell may still give a sum that does, so it goes row by row.
            job.by_rows |= not read_fast(table.values_are, job.value, &job.datum)
    return run_write(job)


cdef bytearray factorize(PackedTable table, object keys, bint by_methods):
    job = prepare(table, NUMBER, keys, by_methods)
    expect_answers(job, sizeof(uint64_t))
    run_write(job)
    return job.answers


cdef int append_each(PackedTable table, object keys, object items, bint by_methods) except -1:
    cdef Append job = Append.__new__(Append)
    with critical_section(lock_of(table)):
        require_writable(table)
        job.by_rows = by_methods
        begin(job, table, keys, True)
        add_values(job, items, SHAPE, table.value_shape.children[0])
    return run(job)


cdef int extend_each(PackedTable table, object keys, object lists) except -1:
    """Append each list's items to its key's list. The table's values must be lists."""
    cdef Append job = Append.__new__(Append)
    with critical_section(lock_of(table)):
        require_writable(table)
        job.has_lists = True
        begin(job, table, keys, True)
        add_values(job, lists, SHAPE, table.value_shape)
    return run(job)
