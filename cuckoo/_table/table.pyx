cimport cython
from cpython.object cimport PyTypeObject
from cpython.type cimport PyType_IsSubtype

from cuckoo._base.allocator cimport allocate, deallocate, release_all
from cuckoo._base.interpreter cimport (
    decref, has_collectable_instances, incref, type_of, untrack, xdecref
)
from cuckoo._entries.array cimport KEY_AND_VALUE, resident_entry_bytes, take_entries
from cuckoo._index.half cimport block_bytes, resident_spill_bytes, retire_half
from cuckoo._table.hasher cimport DEFAULT_HASHER


cdef class Table:
    """The storage of a table. Each subclass empties it, in its own way, when it is freed."""

    def __cinit__(self):
        start_table(self)
        # An instance of a Python subclass has attributes, which may close a cycle unseen.
        if has_collectable_instances(type_of(<PyObject*>self)) and not is_of_subclass(self):
            untrack(<void*>self)

    def __dealloc__(self):
        xdecref(<PyObject*>self.hasher_or_annex)


@cython.no_gc_clear
cdef class CellTable(Table):
    """A table whose cells hold its keys and values themselves, and no objects."""


cdef void start_table(Table table) noexcept:
    """Make zeroed memory an empty table."""
    table.hasher_or_annex, table.entries.shift = <void*>DEFAULT_HASHER, KEY_AND_VALUE
    incref(<PyObject*>DEFAULT_HASHER)


cpdef type compiled_base(object cls):
    """Return the package's own class that a class of tables derives from, and for others None."""
    cdef PyTypeObject* base = <PyTypeObject*>cls
    if not (isinstance(cls, type) and PyType_IsSubtype(<type>cls, Table)):
        return None
    while base.tp_flags & Py_TPFLAGS_HEAPTYPE:
        base = base.tp_base
    return <type>base


cdef void free_index(Index* index) noexcept:
    """Free the index, if there is one."""
    if index == NULL:
        return
    retire_half(&index.live.half, NULL)
    retire_half(&index.other.half, NULL)
    release_all(&index.retired)
    xdecref(index.live.hasher)
    xdecref(index.other.hasher)
    deallocate(index, sizeof(Index))


cdef Entries detach(Table table) noexcept:
    """Empty the table, and return its entries to be freed. Dropping a family may run user code."""
    cdef Index* index = table.index
    cdef Entries entries = take_entries(&table.entries)
    table.index = NULL
    table.size = table.insert_budget = table.may_cycle = table.had_non_str_keys = 0
    if index != NULL:
        free_index(index)
    return entries


cdef void set_hasher(Table table, Hasher hasher) noexcept:
    """Replace the table's hasher. Dropping the old family may run user code."""
    if hasher.may_cycle:
        ensure_tracked(table)
    cdef PyObject* replaced = hasher_of(table)
    incref(<PyObject*>hasher)
    if has_annex(table):
        annex_of(table).hasher = <PyObject*>hasher
    else:
        table.hasher_or_annex = <void*>hasher
    decref(replaced)


cdef Annex* open_annex(Table table) noexcept:
    """Return the table's annex, after making one if need be. Without memory, return NULL."""
    if has_annex(table):
        return annex_of(table)
    cdef Annex* annex = <Annex*>allocate(sizeof(Annex), True)
    if annex != NULL:
        annex.hasher = hasher_of(table)
        table.hasher_or_annex, table.entries.has_annex = annex, True
    return annex


cdef void close_annex_if_unused(Table table) noexcept:
    cdef Annex* annex = annex_of(table)
    if has_annex(table) and not (annex.snapshots or annex.cleared or annex.releasing):
        table.hasher_or_annex, table.entries.has_annex = annex.hasher, False
        deallocate(annex, sizeof(Annex))


cdef size_t resident_bytes(Table table) noexcept:
    """Return the table's bytes, without its objects, its annex, or pages never touched."""
    cdef Index* index = table.index
    cdef size_t total = type_of(<PyObject*>table).tp_basicsize
    if table.entries.store != NULL:
        total += resident_entry_bytes(&table.entries) + table.entries.store.group_bytes
    if index != NULL:
        total += sizeof(Index) + index.retired.resident
        total += block_bytes(&index.live.half) + resident_spill_bytes(&index.live.half)
        total += index.prepared if index.stage == PREPARING else block_bytes(&index.other.half)
        total += resident_spill_bytes(&index.other.half)
    return total


cdef int refuse_closed(Table table) except -1:
    raise ValueError(table._why_closed() or f"this {type(table).__name__} is closed")


cdef inline bint may_lead_back(PyObject* hasher) noexcept:
    return hasher != NULL and (<Hasher>hasher).may_cycle


cdef int visit_hashers(Table table, visitproc visit, void* arg) noexcept:
    cdef PyObject* hashers[3]
    cdef PyObject* hasher
    cdef int stop = 0
    hashers = [hasher_of(table), NULL, NULL]
    if table.index != NULL:
        hashers[1], hashers[2] = table.index.live.hasher, table.index.other.hasher
    for hasher in hashers:
        if not stop and may_lead_back(hasher):
            stop = visit(hasher, arg)
    return stop
