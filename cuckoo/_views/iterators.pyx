"""Iteration in insertion order, or against it.

A loop never repeats a key, one that ends without an error has given them all, and each step takes
constant time. Within that, it goes on after a change wherever dict's would.

The table's lock guards its iterators too.
"""

cimport cython
from cpython.object cimport PyObject
from cython cimport critical_section
from libc.stdint cimport uint32_t, uint64_t, uintptr_t

from cuckoo._base.interpreter cimport TUPLES_REUSABLE, incref
from cuckoo._base.platform cimport prefetch, unlikely
from cuckoo._base.signals cimport check_signals
from cuckoo._base.threads cimport FREE_THREADED, lock_of
from cuckoo._base.tuning cimport ITERATION_AHEAD, SIGNAL_INTERVAL
from cuckoo._entries.array cimport (
    OBJECTS, Entries, Entry, Kind, chunk_end, entry_after, entry_at, holes_before, is_hole,
    is_hole_in, run_stop
)
from cuckoo._table.kinds cimport arena_of, kind_of
from cuckoo._table.table cimport require_open, version
from cuckoo._views.kinds cimport (
    has_shapes, identity_of, is_slow_to_read, key_of, packed_key, packed_value, shaped_item
)

from builtins import iter

cdef str KEYS_CHANGED = "dictionary keys changed during iteration"

cdef enum:
    FAILED = -1  # in place of the expected size, so that the error repeats, as dict's does


cdef struct LoopState:
    uint32_t position  # entries before it are done; backwards, those from it on
    uint32_t remaining
    uint32_t first_new  # entries from here on were added during the loop
    Py_ssize_t size
    uint64_t edits, relocations  # the table's edits at the start; relocations at the last resume
    uint64_t last_key  # see identity_of


@cython.final
@cython.no_gc_clear
@cython.freelist(4)
cdef class CuckooIterator:
    cdef Table table
    cdef bint is_running  # otherwise the table may be None
    cdef tuple pair  # refilled for as long as nobody else keeps it
    cdef ViewKind shows
    cdef bint backwards, is_packed
    cdef bint was_slow  # the last entry of a packed table had a bulky text
    cdef LoopState at
    # While the table has this version, `stretch` more entries lie right after the last one given.
    cdef uint64_t version
    cdef Entry* entry
    cdef uint32_t stretch

    def __init__(self, *args, **kwargs):
        raise TypeError("cannot create 'CuckooIterator' instances")

    def __iter__(self):
        return self

    def __next__(self):
        cdef PyObject* table = <PyObject*>self.table
        cdef Entry* entry
        with critical_section(lock_of(<object>table)):
            if self.is_packed:
                return next_packed(self, self.table)
            # The table is borrowed, so it may be gone once the loop has ended.
            entry = next_entry(OBJECTS, self, <Table>table)
            if entry == NULL:
                raise StopIteration
            if self.shows == KEYS:
                return <object>key_of(entry)
            if self.shows == VALUES:
                return <object>entry.value
            return make_pair(self, key_of(entry), entry.value)

    def __length_hint__(self):
        with critical_section(self.table):
            return self.at.remaining if self.is_running and self.table.size == self.at.size else 0

    def __reduce__(self):
        cdef CuckooIterator rest = CuckooIterator.__new__(CuckooIterator)
        with critical_section(self.table):
            rest.table, rest.shows, rest.backwards = self.table, self.shows, self.backwards
            rest.at, rest.is_packed, rest.is_running = self.at, self.is_packed, self.is_running
            return iter, (to_list(rest),)


@critical_section
cdef object iterate(Table table, ViewKind shows, bint backwards):
    require_open(table)
    cdef CuckooIterator iterator = CuckooIterator.__new__(CuckooIterator)
    iterator.table, iterator.shows, iterator.backwards = table, shows, backwards
    iterator.is_running = True
    iterator.is_packed = kind_of(table) != OBJECTS
    iterator.at.position = table.entries.end if backwards else 0
    iterator.at.first_new = table.entries.end
    iterator.at.remaining = iterator.at.size = table.size
    iterator.at.edits = table.entries.edits
    iterator.at.relocations = table.entries.relocations
    return iterator


cdef list to_list(object iterator):
    """Make a list without list(), whose lock would make the next step give up the table's."""
    return [each for each in iterator]


cdef int resume(LoopState* at, Table table, bint backwards) except -1:
    """Go on after a relocation, or raise. Keys keep their order, so only the last must stay put."""
    cdef const Entries* entries = &table.entries
    cdef uint32_t last = last_position(at, backwards)
    require_open(table)
    if table.size != at.size:
        at.size = FAILED
        raise RuntimeError("dictionary changed size during iteration")
    if entries.edits != at.edits:
        raise RuntimeError(KEYS_CHANGED)
    if at.remaining == at.size:
        at.position = entries.end if backwards else 0
    elif (
        last >= entries.end
        or is_hole_in(entries, entry_at(entries, last))
        or identity_of(kind_of(table), table, entry_at(entries, last), last) != at.last_key
    ):
        raise RuntimeError(KEYS_CHANGED)
    at.relocations, at.first_new = entries.relocations, entries.end
    return 0


cdef bint may_repeat(const LoopState* at, const Entries* entries, uint32_t position) noexcept:
    """Return whether going on among the new entries could repeat a key.

    More lie ahead than remain only if a key that was given has gone. Holes between them count too,
    since telling the two apart would take a scan.
    """
    return holes_before(entries, entries.end) - position != at.remaining


cdef uint32_t next_position(const Entries* entries, uint32_t position, bint backwards) noexcept:
    """Return the next position, crossing at most one run of holes as it was at the last key.

    That ends on a hole only if a key has gone since whose loss will fail the loop.
    """
    if backwards:
        return holes_before(entries, position) - 1U  # with none left, beyond the end
    if position < entries.end and is_hole_in(entries, entry_at(entries, position)):
        return run_stop(entry_at(entries, position), position)
    return position


cdef void finish(CuckooIterator iterator) noexcept:
    iterator.is_running = False
    if not FREE_THREADED:  # or another thread may be about to lock the table
        _dropped_last = iterator.table  # Cython 3.3.0 would drop it before it stores the None
        iterator.table = None


cdef Entry* seek(CuckooIterator iterator, Table table) except? NULL:
    """Return the next entry, wherever it is, or NULL at the end. Move the position past it."""
    cdef LoopState* at = &iterator.at
    iterator.stretch = 0
    if not iterator.is_running:
        return NULL
    cdef const Entries* entries = &table.entries
    if table.size != at.size or entries.relocations != at.relocations:
        resume(at, table, iterator.backwards)
    cdef uint32_t position = next_position(entries, at.position, iterator.backwards), stop
    if position >= entries.end and at.remaining == 0:
        finish(iterator)
        return NULL
    if (
        position >= entries.end
        or is_hole_in(entries, entry_at(entries, position))
        or position >= at.first_new and may_repeat(at, entries, position)
    ):
        finish(iterator)
        raise RuntimeError(KEYS_CHANGED)
    at.position = position + (not iterator.backwards)
    if not iterator.backwards:
        stop = at.first_new if position < at.first_new else entries.end
        iterator.stretch = min(chunk_end(entries, position), stop) - at.position
        iterator.version = version(table)
    return entry_at(entries, position)


cdef inline uint32_t last_position(const LoopState* at, bint backwards) noexcept:
    return at.position - (not backwards)


cdef inline Entry* next_entry(Kind kind, CuckooIterator iterator, Table table) except? NULL:
    cdef Entry* entry = NULL
    if iterator.stretch and version(table) == iterator.version:
        entry = entry_after(kind, &table.entries, iterator.entry, 1)
    if entry != NULL and not is_hole(entry):
        iterator.at.position += 1
        iterator.stretch -= 1
        if kind == OBJECTS and iterator.stretch >= ITERATION_AHEAD:
            # Handing an object out writes its reference count: in a large table, a cache miss.
            prefetch(<void*><uintptr_t>entry[ITERATION_AHEAD].key)
            prefetch(entry[ITERATION_AHEAD].value)
    else:
        entry = seek(iterator, table)
        if entry == NULL:
            return NULL
    cdef uint32_t position = last_position(&iterator.at, iterator.backwards)
    iterator.entry, iterator.at.last_key = entry, identity_of(kind, table, entry, position)
    iterator.at.remaining -= 1
    return entry


cdef object next_packed(CuckooIterator iterator, Table table):
    """Give the next item. Every loop over a packed table comes here, so this answers Ctrl-C."""
    if unlikely(iterator.was_slow or (iterator.at.remaining + 1) % SIGNAL_INTERVAL == 0):
        check_signals()
    cdef Entry* entry = next_entry(kind_of(table), iterator, table) if iterator.is_running else NULL
    if entry == NULL:
        raise StopIteration
    iterator.was_slow = is_slow_to_read(table, arena_of(table), entry)
    cdef uint32_t position = last_position(&iterator.at, iterator.backwards)
    if iterator.shows == KEYS:
        return packed_key(table, entry, position)
    if iterator.shows == VALUES:
        return packed_value(table, entry)
    if has_shapes(table):  # user code may end the loop, and make_pair needs the iterator's table
        return shaped_item(table, entry, position)
    key, value = packed_key(table, entry, position), packed_value(table, entry)
    return make_pair(iterator, <PyObject*>key, <PyObject*>value)


cdef inline object make_pair(CuckooIterator iterator, PyObject* key, PyObject* value):
    cdef PyObject* pair = <PyObject*>iterator.pair
    if not can_refill(pair):
        # Own them first: making a tuple can run the collector, and so user code.
        owned_key, owned_value = <object>key, <object>value
        result = (owned_key, owned_value)
        if TUPLES_REUSABLE and iterator.pair is None:
            iterator.pair = <tuple>result
        return result
    incref(key)
    incref(value)
    return refill(pair, key, value, iterator.table.may_cycle)
