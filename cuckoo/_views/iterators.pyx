"""Iteration in insertion order, or against it.

A loop never repeats a key, one that ends without an error has given them all, and each step takes
constant time. Within that, it goes on after a change wherever dict's would.

The table's lock guards its iterators too.
"""

cimport cython
from cpython.object cimport PyObject
from cython cimport critical_section
from libc.stdint cimport int64_t, uint32_t, uintptr_t

from cuckoo._base.interpreter cimport TUPLES_REUSABLE, incref, new_int
from cuckoo._base.platform cimport likely, prefetch, unlikely
from cuckoo._base.signals cimport check_signals
from cuckoo._base.threads cimport FREE_THREADED, lock_of
from cuckoo._base.tuning cimport ITERATION_AHEAD, SIGNAL_INTERVAL
from cuckoo._base.type_slots cimport TypeSlots
from cuckoo._entries.array cimport (
    NUMBERS, OBJECTS, Entries, Kind, chunk_end, chunk_start, entry_at, holes_before, is_hole,
    is_hole_in, run_stop
)
from cuckoo._packed.storage.packed_table cimport PackedTable
from cuckoo._packed.storage.verifying cimport (
    are_rows_sound, is_unverified, rows_in_page, verify_or_refuse
)
from cuckoo._table.kinds cimport arena_of, kind_of, plain_entry, word_in
from cuckoo._table.table cimport require_open, version
from cuckoo._views.kinds cimport (
    has_ints, has_shapes, identity_of, is_slow_to_read, key_of, packed_key, packed_value,
    shaped_item
)

from builtins import iter

cdef str KEYS_CHANGED = "dictionary keys changed during iteration"

cdef enum:
    FAILED = -1  # in place of the expected size, so that the error repeats, as dict's does


@cython.final
@cython.no_gc_clear
@cython.freelist(4)
cdef class CuckooIterator:
    def __init__(self, *args, **kwargs):
        raise TypeError("cannot create 'CuckooIterator' instances")

    def __iter__(self):
        return self

    def __next__(self):
        cdef PyObject* table = <PyObject*>self.table
        cdef Entry* entry
        # The table is borrowed, so it may be gone once the loop has ended.
        with critical_section(lock_of(<object>table)):
            if self.is_packed:
                held = self.table
                if has_next_packed(self, held):
                    return next_packed(self, held)
            elif has_next(self, <Table>table):
                entry = take_next(OBJECTS, self, <Table>table)
                if self.shows == ITEMS:
                    return pair_of_entry(self, entry)
                return <object>(key_of(entry) if self.shows == KEYS else entry.value)
        raise StopIteration  # outside the block, Cython makes no exception of this

    def __length_hint__(self):
        with critical_section(self.table):
            return self.at.remaining if self.is_running and self.table.size == self.at.size else 0

    def __reduce__(self):
        cdef CuckooIterator rest = CuckooIterator.__new__(CuckooIterator)
        with critical_section(self.table):
            rest.table, rest.shows, rest.backwards = self.table, self.shows, self.backwards
            rest.at, rest.is_packed, rest.is_running = self.at, self.is_packed, self.is_running
            rest.stride = self.stride
            return iter, (to_list(rest),)


cdef CuckooIterator iterate(Table table, ViewKind shows, bint backwards):
    with critical_section(lock_of(table)):
        return iterate_locked(table, shows, backwards)


cdef CuckooIterator iterate_locked(Table table, ViewKind shows, bint backwards):
    require_open(table)
    cdef CuckooIterator iterator = CuckooIterator.__new__(CuckooIterator)
    iterator.table, iterator.shows, iterator.backwards = table, shows, backwards
    iterator.is_running = True
    iterator.is_packed = kind_of(table) != OBJECTS
    iterator.gives_ints = iterator.is_packed and shows != ITEMS and has_ints(table, shows == KEYS)
    iterator.at.position = table.entries.end if backwards else 0
    iterator.at.first_new = table.entries.end
    iterator.at.remaining = iterator.at.size = table.size
    iterator.at.edits = table.entries.edits
    iterator.at.relocations = table.entries.relocations
    iterator.at.may_slide = table.entries.end != table.size
    iterator.stride = (-1 if backwards else 1) * (1 << table.entries.shift)
    if table.size and not table.entries.in_file:  # a file's rows have yet to be verified
        begin_stretch(iterator, table, iterator.at.position - backwards)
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
    elif at.may_slide and (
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


cdef inline void begin_stretch(CuckooIterator iterator, Table table, uint32_t position) noexcept:
    cdef const Entries* entries = &table.entries
    cdef uint32_t stop = iterator.at.first_new if position < iterator.at.first_new else entries.end
    if iterator.backwards:
        iterator.stretch = position + 1 - chunk_start(position)
    else:
        iterator.stretch = min(chunk_end(entries, position), stop) - position
    iterator.upcoming, iterator.version = entry_at(entries, position), version(table)


cdef int seek(CuckooIterator iterator, Table table) except -1:
    """Begin a stretch at the next entry, wherever it is. Return False at the end."""
    cdef LoopState* at = &iterator.at
    iterator.stretch = 0
    if not iterator.is_running:
        return False
    cdef const Entries* entries = &table.entries
    if table.size != at.size or entries.relocations != at.relocations:
        resume(at, table, iterator.backwards)
    cdef uint32_t position = next_position(entries, at.position, iterator.backwards)
    if position >= entries.end and at.remaining == 0:
        finish(iterator)
        return False
    if (
        position >= entries.end
        or is_hole_in(entries, entry_at(entries, position))
        or position >= at.first_new and may_repeat(at, entries, position)
    ):
        finish(iterator)
        raise RuntimeError(KEYS_CHANGED)
    at.position = position + iterator.backwards
    begin_stretch(iterator, table, position)
    return verify_stretch(iterator, <PackedTable>table, position) if entries.in_file else True


cdef int verify_stretch(CuckooIterator iterator, PackedTable mapped, uint32_t position) except -1:
    """Verify the stretch's first row, and end the stretch with that row's page."""
    if not is_unverified(mapped):
        return True
    if are_rows_sound(mapped, position, 1):
        iterator.stretch = min(iterator.stretch, rows_in_page(mapped, position, iterator.backwards))
        return True
    iterator.stretch = 0
    verify_or_refuse(mapped)
    return seek(iterator, mapped)  # again, since another thread may have moved the loop on


cdef inline uint32_t last_position(const LoopState* at, bint backwards) noexcept:
    return at.position - (not backwards)


cdef inline bint is_in_stretch(CuckooIterator iterator, Table table) noexcept:
    return likely(
        iterator.stretch and version(table) == iterator.version and not is_hole(iterator.upcoming)
    )


cdef inline int has_next(CuckooIterator iterator, Table table) except -1:
    return is_in_stretch(iterator, table) or seek(iterator, table)


cdef inline Entry* pass_next(CuckooIterator iterator) noexcept:
    """Move past the entry that has_next found. The caller sets last_key."""
    cdef Entry* entry = iterator.upcoming
    iterator.upcoming = <Entry*>(<uintptr_t>entry + iterator.stride)
    iterator.at.position += 1 - 2 * iterator.backwards
    iterator.at.remaining -= 1
    iterator.stretch -= 1
    return entry


cdef inline Entry* take_next(Kind kind, CuckooIterator iterator, Table table) noexcept:
    cdef Entry* entry = pass_next(iterator)
    cdef const Entry* ahead = <Entry*>(<uintptr_t>entry + ITERATION_AHEAD * iterator.stride)
    if kind == OBJECTS and iterator.stretch >= ITERATION_AHEAD:
        # Handing an object out writes its reference count: in a large table, a cache miss.
        prefetch(<void*><uintptr_t>ahead.key)
        prefetch(ahead.value)
    cdef uint32_t position = last_position(&iterator.at, iterator.backwards)
    if kind == OBJECTS or iterator.at.may_slide:
        iterator.at.last_key = identity_of(kind, table, entry, position)
    return entry


cdef PyObject* step(CuckooIterator iterator) noexcept:
    """The type's slot. It takes the usual steps, and leaves the rest to __next__."""
    cdef PyObject* table = <PyObject*>iterator.table
    cdef PyObject* given
    cdef Entry* entry
    if not iterator.is_packed:
        with critical_section(lock_of(<object>table)):
            if is_in_stretch(iterator, <Table>table):
                entry = take_next(OBJECTS, iterator, <Table>table)
                if iterator.shows == ITEMS:
                    return step_to_pair(iterator, entry)
                given = key_of(entry) if iterator.shows == KEYS else entry.value
                incref(given)
                return given
    elif iterator.gives_ints:
        with critical_section(lock_of(<object>table)):
            if is_in_stretch(iterator, <Table>table) and not is_check_due(iterator):
                return step_to_int(iterator, <Table>table)
    return step_in_general(iterator)


cdef PyObject* next_int(CuckooIterator iterator, Table table) noexcept:
    cdef const Entry* entry = take_next(kind_of(table), iterator, table)
    if iterator.shows == VALUES:
        return new_int(<int64_t>entry.cell)
    cdef uint32_t position = last_position(&iterator.at, iterator.backwards)
    return new_int(<int64_t>word_in(NUMBERS, table, entry, position))


cdef inline bint is_check_due(CuckooIterator iterator) noexcept:
    return unlikely(iterator.was_slow or (iterator.at.remaining + 1) % SIGNAL_INTERVAL == 0)


cdef inline int has_next_packed(CuckooIterator iterator, Table table) except -1:
    """Every loop over a packed table comes here, so this answers Ctrl-C."""
    if is_check_due(iterator):
        check_signals()
    return has_next(iterator, table)


cdef inline object next_packed(CuckooIterator iterator, Table table):
    cdef const Entry* entry = take_next(kind_of(table), iterator, table)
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


cdef int next_cells(CuckooIterator iterator, Table table, Entry* plain, int most) except -1:
    """Copy the next entries of a loop over a packed table, as plain_entry does. Return how many.

    A bulky entry is the last. The texts are good until user code runs.
    """
    cdef Entry* entry = NULL
    cdef uint32_t position = 0
    cdef int count = 0
    most = max(1, min(<uint32_t>most, iterator.at.remaining))  # the end may let the table go
    iterator.was_slow = False
    while count < most and not iterator.was_slow and has_next(iterator, table):
        entry = pass_next(iterator)
        position = iterator.at.position - 1
        plain[count] = plain_entry(kind_of(table), &table.entries, entry, position)
        iterator.was_slow = is_slow_to_read(table, arena_of(table), entry)
        count += 1
    if count and iterator.at.may_slide:
        iterator.at.last_key = identity_of(kind_of(table), table, entry, position)
    return count


cdef object pair_of_entry(CuckooIterator iterator, const Entry* entry):
    return make_pair(iterator, key_of(entry), entry.value)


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


# These are variables so that step can jump to them, with no stack frame: see _dict/access.pyx.
ctypedef PyObject* (*Stepper)(CuckooIterator) noexcept
ctypedef PyObject* (*PairMaker)(CuckooIterator, Entry*) noexcept
ctypedef PyObject* (*IntMaker)(CuckooIterator, Table) noexcept
cdef Stepper step_in_general = <Stepper>(<TypeSlots*>CuckooIterator).tp_iternext
cdef IntMaker step_to_int = next_int
cdef PairMaker step_to_pair = <PairMaker>pair_of_entry
(<TypeSlots*>CuckooIterator).tp_iternext = <void*>step
