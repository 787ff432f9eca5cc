cimport cython
from cpython.object cimport PyObject
from cython cimport critical_section
from libc.math cimport INFINITY

from cuckoo._base.allocator cimport release_all
from cuckoo._base.interpreter cimport visitproc
from cuckoo._base.threads cimport lock_of
from cuckoo._base.tuning cimport SCAN_KEYS
from cuckoo._base.type_slots cimport TypeSlots
from cuckoo._dict.collector cimport traverse_table
from cuckoo._dict.mutation cimport empty_table
from cuckoo._table.cleared cimport annex_bytes, finish_plain_clear, release_all_unread, set_aside
from cuckoo._table.resize cimport make_room
from cuckoo._table.snapshot cimport close_snapshots
from cuckoo._table.table cimport ensure_tracked, resident_bytes
from cuckoo.cache._ghosts cimport drop_ghosts
from cuckoo.cache._marks cimport bytes_of_marks, clear_marks, init_marks, move_mark


@cython.final
@cython.no_gc_clear
@cython.trashcan(True)  # a value may be another cache, and so on
cdef class CacheTable(Table):
    def __cinit__(self):
        init_marks(&self.marks, False)
        self.era, self.last_time = 1, -INFINITY
        ensure_tracked(self)

    def __dealloc__(self):
        empty_garbage(self)


cdef void follow_slides(
    void* table, const uint32_t* positions, uint32_t count, uint32_t target
) noexcept:
    cdef Marks* marks = &(<CacheTable>table).marks
    cdef uint32_t i
    for i in range(count):
        if positions[i] != target + i:
            move_mark(marks, positions[i], target + i)
            if mark_at(marks, target + i)[0] & SMALL:
                (<CacheTable>table).small_from = min((<CacheTable>table).small_from, target + i)


cdef void forget_entries(CacheTable table) noexcept:
    clear_marks(&table.marks)
    drop_ghosts(&table.ghosts, &table.marks.retired)
    table.weight = table.small_weight = Total(0, 0)
    table.small_count = table.small_from = 0
    table.writes += 1


cdef int open_table(CacheTable table) except -1:
    """Give the table its bins. This may run user code, after which it may still lack them."""
    if table.index == NULL:
        make_room(table, SCAN_KEYS + 1, 0)
    if table.index != NULL and table.index.follower == NULL:
        forget_entries(table)  # this may be user code in the midst of a clear
        table.index.follower = follow_slides
    return 0


cdef int clear_cache(CacheTable table, bint is_lazy) except -1:
    table.era += 1
    if not set_aside(table, is_lazy):
        forget_entries(table)
        empty_table(table)
    elif not is_open(table):
        forget_entries(table)
    if not is_lazy:
        release_all(&table.marks.retired)
        finish_plain_clear(table)
    return 0


cdef size_t bytes_of_cache(CacheTable table) noexcept:
    cdef size_t ghosts = table.ghosts.region.size if table.ghosts.slots else 0
    return resident_bytes(table) + annex_bytes(table) + bytes_of_marks(&table.marks) + ghosts


cdef void empty_garbage(CacheTable table) noexcept:
    with critical_section(lock_of(table)):
        close_snapshots(table)
        forget_entries(table)
        empty_table(table)
        release_all_unread(table)
        release_all(&table.marks.retired)


cdef int clear_garbage(CacheTable table) noexcept:
    _timer, _on_evict = table.timer, table.on_evict  # so that they are dropped last
    table.timer = table.on_evict = None
    empty_garbage(table)
    return 0


cdef int traverse_cache(CacheTable table, visitproc visit, void* arg) noexcept:
    cdef PyObject* timer = <PyObject*>table.timer
    cdef PyObject* on_evict = <PyObject*>table.on_evict
    return (
        (visit(timer, arg) if timer != NULL else 0)
        or (visit(on_evict, arg) if on_evict != NULL else 0)
        or traverse_table(table, visit, arg)
    )


# Cython cannot see the references that the entries hold.
(<TypeSlots*>CacheTable).tp_traverse = <void*>traverse_cache
(<TypeSlots*>CacheTable).tp_clear = <void*>clear_garbage
