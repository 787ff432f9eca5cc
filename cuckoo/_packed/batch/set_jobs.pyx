cimport cython

from cuckoo._base.tuning cimport BLOCK_KEYS
from cuckoo._entries.arena cimport Datum
from cuckoo._entries.array cimport Entry
from cuckoo._packed.batch.job cimport Batch, begin, run
from cuckoo._packed.batch.loop cimport Rows, is_valid_utf8, store_data
from cuckoo._packed.batch.read_jobs cimport find_block
from cuckoo._packed.storage.cells cimport key_object
from cuckoo._packed.storage.lookup cimport find_object
from cuckoo._packed.storage.mutation cimport discard_datum, lock_and_store, pop_key
from cuckoo._packed.storage.packed_table cimport refuse_if_mapped
from cuckoo._table.probe cimport Location
from cuckoo._table.table cimport is_of_subclass


@cython.final
@cython.internal
@cython.no_gc
cdef class Search(Batch):
    cdef bint is_in, has_found

    cdef int do_block(self, PackedTable table, Rows* rows) except -1:
        cdef Entry* found[BLOCK_KEYS]
        find_block(table, &self.keys.block, rows, found)
        while rows.done < rows.count and not self.is_over:
            self.has_found = self.is_over = (found[rows.done] != NULL) == self.is_in
            rows.done += 1
        return 0

    cdef int do_row(self, object key, object value) except -1:
        self.has_found = self.is_over = (key in self.table) == self.is_in
        return 0


@cython.final
@cython.internal
@cython.no_gc
cdef class Discard(Batch):
    cdef int do_block(self, PackedTable table, Rows* rows) except -1:
        cdef Entry* found[BLOCK_KEYS]
        find_block(table, &self.keys.block, rows, found)
        while rows.done < rows.count:
            if found[rows.done] != NULL:
                discard_datum(table, &rows.keys[rows.done])
            rows.done += 1
        return 0

    cdef int do_row(self, object key, object value) except -1:
        pop_key(self.table, key, None, False)
        return 0


@cython.final
@cython.internal
@cython.no_gc
cdef class Sieve(Batch):
    cdef PackedTable present, absent

    cdef int do_block(self, PackedTable table, Rows* rows) except -1:
        cdef Entry* found[BLOCK_KEYS]
        cdef Datum present[BLOCK_KEYS]
        cdef Datum absent[BLOCK_KEYS]
        cdef int present_count = 0, absent_count = 0, i
        find_block(table, &self.keys.block, rows, found)
        for i in range(rows.count):
            if (self.present if found[i] else self.absent) is None:
                continue
            if rows.checks_keys and not is_valid_utf8(rows.keys[i]):
                break
            if found[i] != NULL:
                present[present_count] = rows.keys[i]
                present_count += 1
            else:
                absent[absent_count] = rows.keys[i]
                absent_count += 1
        else:
            i = rows.count
        if present_count:
            store_data(self.present, present, NULL, present_count)
        if absent_count:
            store_data(self.absent, absent, NULL, absent_count)
        rows.done = i
        return 0

    cdef int do_row(self, object key, object value) except -1:
        cdef Location where
        cdef PackedTable table = self.table
        if not find_object(table, key, &where):
            if self.absent is not None:
                lock_and_store(self.absent, key, None)
        elif self.present is not None:
            lock_and_store(self.present, key_object(table, where.entry, where.position), None)
        return 0


cdef bint has_any(PackedTable table, object keys, bint is_in) except -1:
    """Whether any of the keys is in the table, or with `is_in` false, is missing from it."""
    cdef Search job = Search.__new__(Search)
    job.is_in, job.by_rows = is_in, is_of_subclass(table)
    begin(job, table, keys, False)
    run(job)
    return job.has_found


cdef int discard_each(PackedTable table, object keys) except -1:
    cdef Discard job = Discard.__new__(Discard)
    refuse_if_mapped(table)
    begin(job, table, keys, False)
    return run(job)


cdef int sift(PackedTable table, object keys, PackedTable present, PackedTable absent) except -1:
    """Add the keys that the table has to `present`, and the rest to `absent`. One may be None."""
    cdef Sieve job = Sieve.__new__(Sieve)
    job.present, job.absent = present, absent
    begin(job, table, keys, absent is not None)
    return run(job)
