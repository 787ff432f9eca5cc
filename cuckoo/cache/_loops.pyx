cimport cython
from cpython.object cimport PyObject
from cython cimport critical_section
from libc.stdint cimport uint32_t, uint64_t, uintptr_t

from cuckoo._base.interpreter cimport adopt, incref
from cuckoo._base.raw_numbers cimport float_of
from cuckoo._base.signals cimport yield_after
from cuckoo._base.threads cimport lock_of
from cuckoo._entries.array cimport OBJECTS, Entry
from cuckoo._table.annex cimport Snapshot
from cuckoo._table.snapshot cimport close_snapshot, open_snapshot, pass_entry, read_entry
from cuckoo._views.iterators cimport ITEMS, KEYS
from cuckoo.cache._clock cimport has_expired, tick, time_of
from cuckoo.cache._marks cimport (
    NEVER, RANK, close_reader, deadline_in, has_weights, open_reader, read_mark, seconds_of
)

from types import GenericAlias


cdef struct Passed:
    PyObject* key  # these two are owned
    PyObject* value
    uint64_t mark
    double weight


@cython.final
@cython.no_gc_clear
cdef class CacheSnapshot:
    """An iterator over a cache as it was at one instant, less the keys that have since expired."""

    def __init__(self, *args, **kwargs):
        raise TypeError("cannot create 'CacheSnapshot' instances: call a cache's snapshot()")

    def __dealloc__(self):
        if self.table is not None:
            with critical_section(lock_of(self.table)):
                close_reader(&self.table.marks, &self.reader)

    @classmethod
    def __class_getitem__(cls, arguments, /):
        return GenericAlias(cls, arguments)

    def __iter__(self):
        return self

    def __next__(self):
        cdef Passed passed
        cdef size_t skipped = 0
        cdef CacheTable table = table_of(self)
        while True:
            with critical_section(lock_of(table)):
                tick(table, True)  # first, so that its error loses no item
                if not pass_next(self, table, &passed):
                    break
                key, value = adopt(passed.key), adopt(passed.value)
                if not has_expired(table, passed.mark):
                    if self.shows == ITEMS:
                        return key, value
                    return key if self.shows == KEYS else value
            skipped += 1
            yield_after(skipped)
        raise StopIteration

    def _take_rows(self, Py_ssize_t most):
        """Read up to so many entries, as the rows of _reduction.py. At the end, return None."""
        cdef Passed passed
        cdef double now, left
        cdef CacheTable table = table_of(self)
        rows = []
        with critical_section(lock_of(table)):
            tick(table, True)
            now = time_of(table)
            while most > 0 and pass_next(self, table, &passed):
                key, value, most = adopt(passed.key), adopt(passed.value), most - 1
                left = seconds_of(deadline_in(passed.mark)) - now
                if left > 0:
                    lifetime = left if passed.mark < NEVER else None
                    weight = passed.weight if has_weights(&table.marks) else None
                    rows += key, value, lifetime, weight, <int>(passed.mark & RANK)
        return rows if rows or most == 0 else None

    def close(self):
        """Release all that the snapshot holds. If items were unread, reading then raises."""
        cdef CacheTable table = table_of(self)
        with critical_section(lock_of(table)):
            close(self, table)

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.close()

    def __reduce__(self):
        raise TypeError("cannot pickle or copy a snapshot: take a list of its items")


cdef CacheSnapshot loop_over(CacheTable table, ViewKind shows):
    cdef CacheSnapshot loop = CacheSnapshot.__new__(CacheSnapshot)
    cdef CuckooSnapshot entries = CuckooSnapshot.__new__(CuckooSnapshot)
    loop.entries, loop.table, loop.shows, entries.table = entries, table, shows, table
    with critical_section(lock_of(table)):
        open_snapshot(table, &entries.state)
        if table.size:
            open_reader(&table.marks, &loop.reader)
    return loop


cdef CacheTable table_of(CacheSnapshot loop):
    if loop.table is None:
        raise TypeError("this snapshot is of no cache")
    return loop.table


cdef void close(CacheSnapshot loop, CacheTable table) noexcept:
    close_reader(&table.marks, &loop.reader)
    close_snapshot(table, &loop.entries.state)


cdef int pass_next(CacheSnapshot loop, CacheTable table, Passed* passed) except -1:
    """Read the next entry, expired or not. Return False at the end. This runs user code."""
    cdef Snapshot* state = &loop.entries.state
    cdef Entry plain
    if state.remaining == 0:
        if state.was_cut_short:
            raise ValueError("this snapshot was closed before its end")
        close(loop, table)
        return False
    cdef uint32_t position = read_entry(OBJECTS, state, state.position, &plain)
    cdef const Entry* cell = read_mark(&loop.reader, position)
    passed.key, passed.value, passed.mark = <PyObject*><uintptr_t>plain.key, plain.value, cell.key
    passed.weight = float_of(cell.cell) if has_weights(&table.marks) else 1
    incref(passed.key)
    incref(passed.value)
    pass_entry(table, state, position)
    return True
