"""Iteration in insertion order, or against it."""

cimport cython
from cpython.object cimport PyObject
from libc.stdint cimport uint32_t, uint64_t

from cuckoo._core.platform cimport prefetch
from cuckoo._core.tuning cimport ITERATION_AHEAD
from cuckoo._table.entries cimport (
    HOLE, Entries, Entry, chunk_end, entry_at, holes_before, next_live
)
from cuckoo._table.groups cimport key_of
from cuckoo._table.interpreter cimport (
    TUPLES_REUSABLE, decref, incref, is_tracked, items_of, reference_count, track
)
from cuckoo._table.table cimport stamp

cdef enum:
    FAILED = -1  # in place of the expected size, so that the error repeats, as dict's does


@cython.final
@cython.no_gc_clear
@cython.freelist(4)
cdef class CuckooIterator:
    cdef Table table  # None when exhausted
    cdef tuple pair  # refilled for as long as nobody else keeps it
    cdef Part part
    cdef bint backwards
    cdef uint32_t position  # entries before it are done; backwards, those from it on
    cdef uint32_t remaining
    cdef Py_ssize_t size
    cdef uint64_t shuffles
    cdef const void* last_key  # only ever compared
    # While the table has this stamp, `stretch` more entries lie right after the last one given.
    cdef uint64_t stamp
    cdef Entry* entry
    cdef uint32_t stretch

    def __init__(self, *args, **kwargs):
        raise TypeError("cannot create 'CuckooIterator' instances")

    def __iter__(self):
        return self

    def __next__(self):
        cdef Entry* entry = next_entry(self)
        if entry == NULL:
            raise StopIteration
        if self.part == KEYS:
            return <object>key_of(entry)
        if self.part == VALUES:
            return <object>entry.value
        return make_pair(self, key_of(entry), entry.value)

    def __length_hint__(self):
        return self.remaining if self.table is not None and self.table.size == self.size else 0

    def __reduce__(self):
        cdef CuckooIterator rest = CuckooIterator.__new__(CuckooIterator)
        rest.table, rest.part, rest.backwards = self.table, self.part, self.backwards
        rest.position, rest.remaining, rest.size = self.position, self.remaining, self.size
        rest.shuffles, rest.last_key = self.shuffles, self.last_key
        return iter, (list(rest),)


cdef object iterate(Table table, Part part, bint backwards):
    cdef CuckooIterator iterator = CuckooIterator.__new__(CuckooIterator)
    iterator.table, iterator.part, iterator.backwards = table, part, backwards
    iterator.position = table.entries.end if backwards else 0
    iterator.remaining = iterator.size = table.size
    iterator.shuffles = table.shuffles
    return iterator


cdef int resume(CuckooIterator iterator) except -1:
    """Entries that move keep their order, so all is well if the last one given stayed."""
    cdef Table table = iterator.table
    cdef uint32_t last = iterator.position - (not iterator.backwards)
    if table.size != iterator.size:
        iterator.size = FAILED
        raise RuntimeError("dictionary changed size during iteration")
    if iterator.last_key == NULL:
        iterator.position = table.entries.end if iterator.backwards else 0
    elif (
        last >= table.entries.end
        or entry_at(&table.entries, last).hash == HOLE
        or key_of(entry_at(&table.entries, last)) != iterator.last_key
    ):
        raise RuntimeError("dictionary keys changed during iteration")
    iterator.shuffles = table.shuffles
    return 0


cdef void finish(CuckooIterator iterator) noexcept:
    _dropped_last = iterator.table  # Cython 3.3.0 would drop it before it stores the None
    iterator.table = None


cdef Entry* seek(CuckooIterator iterator) except? NULL:
    """The next entry, wherever it is. Moves the position past it."""
    iterator.stretch = 0
    if iterator.table is None:
        return NULL
    if iterator.table.size != iterator.size or iterator.table.shuffles != iterator.shuffles:
        resume(iterator)
    cdef const Entries* entries = &iterator.table.entries
    cdef uint32_t position
    if iterator.backwards:
        # With nothing left this wraps round, to beyond the end.
        position = holes_before(entries, min(iterator.position, entries.end)) - 1U
    else:
        position = next_live(entries, iterator.position)
    if position >= entries.end:
        finish(iterator)
        return NULL
    if iterator.remaining == 0:
        finish(iterator)
        raise RuntimeError("dictionary keys changed during iteration")
    iterator.position = position + (not iterator.backwards)
    if not iterator.backwards:
        iterator.stretch = min(chunk_end(entries, position) - position, iterator.remaining) - 1
        iterator.stamp = stamp(iterator.table)
    return entry_at(entries, position)


cdef inline Entry* next_entry(CuckooIterator iterator) except? NULL:
    cdef Entry* entry = iterator.entry
    if iterator.stretch and stamp(iterator.table) == iterator.stamp and entry[1].hash != HOLE:
        entry += 1
        iterator.position += 1
        iterator.stretch -= 1
        if iterator.stretch >= ITERATION_AHEAD:
            # Handing an object out writes its reference count: in a large table, a cache miss.
            prefetch(entry[ITERATION_AHEAD].key)
            prefetch(entry[ITERATION_AHEAD].value)
    else:
        entry = seek(iterator)
        if entry == NULL:
            return NULL
    iterator.entry, iterator.last_key = entry, key_of(entry)
    iterator.remaining -= 1
    return entry


cdef inline object make_pair(CuckooIterator iterator, PyObject* key, PyObject* value):
    cdef PyObject* pair = <PyObject*>iterator.pair
    if not TUPLES_REUSABLE or iterator.pair is None or reference_count(pair) != 1:
        # Own them first: making a tuple can run the collector, and so user code.
        owned_key, owned_value = <object>key, <object>value
        result = (owned_key, owned_value)
        if TUPLES_REUSABLE and iterator.pair is None:
            iterator.pair = <tuple>result
        return result
    cdef PyObject** items = items_of(pair)
    cdef PyObject* old_key = items[0]
    cdef PyObject* old_value = items[1]
    incref(key)
    incref(value)
    items[0], items[1] = key, value
    # The collector drops tuples of atoms from its lists.
    if iterator.table.may_cycle and not is_tracked(pair):
        track(pair)
    result = <object>pair
    decref(old_key)
    decref(old_value)
    return result
