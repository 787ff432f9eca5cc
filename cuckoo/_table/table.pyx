cimport cython
from cpython.object cimport Py_TPFLAGS_HEAPTYPE
from libc.string cimport memset

from cuckoo._core.half cimport resident_half_bytes
from cuckoo._core.kickout cimport seed_dancer
from cuckoo._core.memory cimport deallocate, release, release_all
from cuckoo._table.entries cimport free_entries, init_entries, resident_entry_bytes, take_entries
from cuckoo._table.groups cimport leave_group, member_of
from cuckoo._table.hasher cimport DEFAULT_HASHER
from cuckoo._table.interpreter cimport (
    decref, is_collectable, is_exact_tuple, is_tracked, items_of, length_of, track, type_of,
    untrack, xdecref
)

cdef enum:
    MAX_INSPECTED_ITEMS = 16  # of a tuple, so that an insert does bounded work


@cython.no_gc_clear
cdef class Table:
    """The storage of a CuckooDict."""

    def __cinit__(self):
        init_entries(&self.entries)
        self.hasher = DEFAULT_HASHER
        # An instance of a Python subclass has attributes, which may close a cycle unseen.
        if not type_of(<PyObject*>self).tp_flags & Py_TPFLAGS_HEAPTYPE:
            untrack(<void*>self)

    def __dealloc__(self):
        empty_table(self)


cdef uint64_t word_at(void* entries, uint32_t position) noexcept:
    if position >= (<Entries*>entries).end:
        return 0  # an orphaned record: see probe
    return word_of(entry_at(<Entries*>entries, position).hash)


cdef void init_dancer(Table table, Dancer* dancer) noexcept:
    memset(dancer, 0, sizeof(Dancer))
    seed_dancer(dancer)
    dancer.entries, dancer.word_at = &table.entries, word_at


cdef void free_index(Index* index) noexcept:
    release(&index.live.half.region)
    release(&index.other.half.region)
    release_all(&index.retired)
    xdecref(index.live.hasher)
    xdecref(index.other.hasher)
    deallocate(index, sizeof(Index))


cdef void empty_table(Table table) noexcept:
    """Detaches everything first, since dropping a reference may run code that uses the table."""
    cdef Index* index = table.index
    cdef size_t group_bytes = table.group_bytes
    cdef Entries entries
    cdef Entry* entry
    cdef PyObject* key
    take_entries(&entries, &table.entries)
    table.index = NULL
    table.size = table.room = table.floor = 0
    table.group_bytes = 0
    table.may_cycle = False
    table.edits += 1
    table.shuffles += 1
    table.switches += 1

    if index != NULL:
        free_index(index)
    cdef uint32_t position = next_live(&entries, 0)
    while position < entries.end:
        entry = entry_at(&entries, position)
        key = key_of(entry)
        if member_of(entry) != NULL:
            leave_group(member_of(entry), &group_bytes)
        decref(key)
        decref(entry.value)
        position = next_live(&entries, position + 1)
    free_entries(&entries)


cdef inline void ensure_tracked(Table table) noexcept:
    if not is_tracked(<PyObject*>table):
        track(<void*>table)


cdef void set_hasher(Table table, Hasher hasher) noexcept:
    """May run user code, by dropping the family before."""
    if hasher is not DEFAULT_HASHER:
        ensure_tracked(table)
    _dropped_last = table.hasher  # Cython 3.3.0 would drop it before it stores the new one
    table.hasher = hasher


cdef bint is_atom(PyObject* obj) noexcept:
    """Whether it can never be part of a cycle."""
    cdef Py_ssize_t i
    if not is_exact_tuple(obj):
        return not is_collectable(type_of(obj))
    if length_of(obj) > MAX_INSPECTED_ITEMS:
        return not is_tracked(obj)
    for i in range(length_of(obj)):
        if is_collectable(type_of(items_of(obj)[i])):
            return not is_tracked(obj)
    return True


cdef void show_to_collector(Table table) noexcept:
    table.may_cycle = True
    ensure_tracked(table)


cdef int traverse_table(Table table, visitproc visit, void* arg) noexcept:
    cdef int stop = visit(<PyObject*>table.hasher, arg) if <PyObject*>table.hasher else 0
    if not stop and table.index != NULL:
        stop = visit(table.index.live.hasher, arg)
        if not stop and table.index.other.hasher != NULL:
            stop = visit(table.index.other.hasher, arg)
    if not table.may_cycle:
        return stop

    cdef Py_ssize_t at = 0
    cdef Entry item
    while not stop and next_item(table, &at, &item):
        stop = visit(item.key, arg) or visit(item.value, arg)
    return stop


cdef size_t resident_bytes(Table table) noexcept:
    """Without the keys and values, and without pages that were never touched."""
    cdef Index* index = table.index
    cdef size_t total = type_of(<PyObject*>table).tp_basicsize
    total += resident_entry_bytes(&table.entries) + table.group_bytes
    if index != NULL:
        total += sizeof(Index) + index.retired.resident
        total += resident_half_bytes(&index.live.half) + resident_half_bytes(&index.other.half)
    return total
