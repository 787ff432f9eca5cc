cimport cython
from cpython.object cimport PyObject
from cython cimport critical_section
from libc.stdint cimport uint32_t, uintptr_t

from cuckoo._base.interpreter cimport TUPLES_REUSABLE, adopt, incref, type_of, visitproc
from cuckoo._base.platform cimport prefetch
from cuckoo._base.signals cimport check_signals, yield_after
from cuckoo._base.threads cimport lock_of
from cuckoo._base.tuning cimport ITERATION_AHEAD, SIGNAL_INTERVAL
from cuckoo._base.type_slots cimport TypeSlots
from cuckoo._entries.array cimport KEY_ONLY, OBJECTS, Entry, entry_as
from cuckoo._table.kinds cimport kind_of
from cuckoo._table.snapshot cimport (
    close_snapshot, open_snapshot, pass_entry, read_entry, visit_saved
)
from cuckoo._table.table cimport require_open
from cuckoo._views.iterators cimport can_refill, refill
from cuckoo._views.kinds cimport (
    finished_key, finished_value, is_slow_to_read, raw_key, raw_value, verify_row
)

from types import GenericAlias


@cython.final
@cython.no_gc_clear
@cython.trashcan(True)  # a saved value may be another snapshot, and so on
cdef class CuckooSnapshot:
    """An iterator over a table as it was at one instant. Any thread may use it."""

    def __init__(self, *args, **kwargs):
        raise TypeError("cannot create 'CuckooSnapshot' instances: call a table's snapshot()")

    def __dealloc__(self):
        close(self)

    @classmethod
    def __class_getitem__(cls, arguments, /):
        return GenericAlias(cls, arguments)

    def __iter__(self):
        return self

    def __next__(self):
        cdef Table table = table_behind(self)
        if table is not None:
            with critical_section(lock_of(table)):
                if self.state.remaining and self.state.arena == NULL:
                    return next_of_objects(self, table)
                if self.was_slow or (self.state.remaining + 1) % SIGNAL_INTERVAL == 0:
                    check_signals()
                if self.state.remaining:
                    verify_row(table, self.state.position)
                if self.state.remaining:  # again, since that may have run user code
                    return next_of_packed(self, table)
            close(self)
        if self.state.was_cut_short:
            raise ValueError("this snapshot was closed before its end")
        raise StopIteration

    def __length_hint__(self):
        return state_of(self).remaining

    def close(self):
        """Release all that the snapshot holds. If items were unread, reading then raises."""
        close(self)

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        close(self)

    def __sizeof__(self):
        """Return its own bytes, without the objects and texts that it keeps alive."""
        return type_of(<PyObject*>self).tp_basicsize + state_of(self).nbytes

    def __reduce__(self):
        raise TypeError("cannot pickle or copy a snapshot: take a list of its items")

    @property
    def _saved(self):
        """For tests: the number of entries that it holds."""
        return state_of(self).held


cdef CuckooSnapshot snapshot_of(Table table):
    cdef CuckooSnapshot snapshot = CuckooSnapshot.__new__(CuckooSnapshot)
    snapshot.table = table
    with critical_section(lock_of(table)):
        require_open(table)
        open_snapshot(table, &snapshot.state)
    return snapshot


cdef Snapshot state_of(CuckooSnapshot snapshot) noexcept:
    cdef Table table = table_behind(snapshot)
    if table is None:
        return snapshot.state  # a closed snapshot's state no longer changes, so it needs no lock
    with critical_section(lock_of(table)):
        return snapshot.state


cdef int close(CuckooSnapshot snapshot) noexcept:
    cdef Table table = table_behind(snapshot)
    if table is not None:
        with critical_section(lock_of(table)):
            _pair, snapshot.pair = snapshot.pair, None
            close_snapshot(table, &snapshot.state)
        with critical_section(lock_of(snapshot)):
            _table, snapshot.table = snapshot.table, None
    return 0


cdef int close_in_steps(CuckooSnapshot snapshot) except -1:
    """Close a packed table's snapshot, and let other threads run while it gives things up."""
    cdef Table table = table_behind(snapshot)
    cdef Snapshot* state = &snapshot.state
    cdef Entry plain
    try:
        with critical_section(table):
            while state.remaining and (state.held or state.cleared != NULL):
                pass_entry(table, state, read_entry(kind_of(table), state, state.position, &plain))
                yield_after(state.remaining)
    finally:
        close(snapshot)
    return 0


cdef inline object make_pair(CuckooSnapshot snapshot, PyObject* key, PyObject* value):
    """Return a pair of two owned references."""
    if can_refill(<PyObject*>snapshot.pair):
        return refill(<PyObject*>snapshot.pair, key, value, True)
    pair = adopt(key), adopt(value)
    if TUPLES_REUSABLE and snapshot.pair is None and snapshot.state.entries != NULL:
        snapshot.pair = pair
    return pair


cdef inline object next_of_objects(CuckooSnapshot snapshot, Table table):
    cdef Snapshot* state = &snapshot.state
    cdef Entry plain
    cdef uint32_t position = read_entry(OBJECTS, state, state.position, &plain)
    cdef const Entry* ahead
    if position + ITERATION_AHEAD < state.entries.end:
        # Handing an object out writes its reference count: in a large table, a cache miss.
        ahead = entry_as(OBJECTS, state.entries, position + ITERATION_AHEAD)
        prefetch(<void*><uintptr_t>ahead.key)
        prefetch(ahead.value)
    incref(<PyObject*><uintptr_t>plain.key)
    incref(plain.value)
    pass_entry(table, state, position)
    return make_pair(snapshot, <PyObject*><uintptr_t>plain.key, plain.value)


cdef object next_of_packed(CuckooSnapshot snapshot, Table table):
    """Copy the texts out before moving on, and only then decode shapes, which runs user code."""
    cdef Snapshot* state = &snapshot.state
    cdef Entry plain
    require_open(table)
    cdef uint32_t position = read_entry(kind_of(table), state, state.position, &plain)
    snapshot.was_slow = is_slow_to_read(table, state.arena, &plain)
    key = raw_key(table, state.arena, &plain)
    if table.entries.shift == KEY_ONLY:
        pass_entry(table, state, position)
        return finished_key(table, key)
    value = raw_value(table, state.arena, &plain)
    pass_entry(table, state, position)
    key, value = finished_key(table, key), finished_value(table, value)
    incref(<PyObject*>key)
    incref(<PyObject*>value)
    return make_pair(snapshot, <PyObject*>key, <PyObject*>value)


cdef int traverse_snapshot(CuckooSnapshot snapshot, visitproc visit, void* arg) noexcept:
    cdef PyObject* table = <PyObject*>snapshot.table
    cdef PyObject* pair = <PyObject*>snapshot.pair
    return (
        (visit(table, arg) if table != NULL else 0)
        or (visit(pair, arg) if pair != NULL else 0)
        or visit_saved(&snapshot.state, visit, arg)
    )


# Cython cannot see the references that saved entries hold.
(<TypeSlots*>CuckooSnapshot).tp_traverse = <void*>traverse_snapshot
(<TypeSlots*>CuckooSnapshot).tp_clear = <void*>close
