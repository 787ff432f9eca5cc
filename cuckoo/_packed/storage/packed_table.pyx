cimport cython
from cpython.object cimport PyObject
from cython cimport critical_section

from cuckoo._base.allocator cimport allocate, deallocate
from cuckoo._base.mmap cimport Mapping, unmap
from cuckoo._base.threads cimport add_shared, lock_of
from cuckoo._entries.arena cimport free_arena, init_arena
from cuckoo._entries.array cimport CLOSED, MAPPED, NUMBERS, Entries, free_entries
from cuckoo._entries.packed cimport SHAPE
from cuckoo._packed.storage.page_checks cimport close_checks
from cuckoo._table.cleared cimport release_all_unread
from cuckoo._table.table cimport detach, require_open, visit_hashers


@cython.final
@cython.no_gc
cdef class MappedFile:
    """Keeps alive all that a mapped table points to."""

    def __dealloc__(self):
        close_checks(&self.checks)

    def __call__(self, cause):
        """Return the error for damage to the file."""
        return self.reader.damage(cause)


@cython.final
@cython.no_gc
cdef class CodeBound:
    pass


@cython.no_gc_clear
cdef class PackedTable(CellTable):
    """The storage of a PackedDict or a PackedSet."""

    def __cinit__(self):
        self.entries.kind = NUMBERS
        init_arena(&self.arena)

    def __dealloc__(self):
        with critical_section(lock_of(self)):
            if self.entries.in_file:
                leave_file(self)
            else:
                empty_packed(self)
                release_all_unread(self)

    @critical_section
    def _why_closed(self):
        return self.file.why_stale if self.entries.in_file else None


cdef void empty_packed(PackedTable table) noexcept:
    """Free all contents. Dropping a family may run user code, but only once the table is empty."""
    free_arena(&table.arena)
    cdef Entries entries = detach(table)
    free_entries(&entries)


cdef void leave_file(PackedTable table) noexcept:
    """Drop every pointer into the file, so that it can be unmapped."""
    if table.entries.in_file == MAPPED:
        deallocate(table.entries.store, sizeof(Store))
        table.entries.store, table.index.live.half.hot = NULL, NULL
        table.entries.in_file, table.arena.file = CLOSED, NULL
        empty_packed(table)


@critical_section
cdef int refuse_if_mapped(PackedTable table) except -1:
    """Take the table's lock and call require_writable."""
    return require_writable(table)


cdef int refuse_write(PackedTable table) except -1:
    require_open(table)
    raise TypeError(f"a mapped {type(table).__name__} is read-only: write to its copy()")


cdef int require_types(PackedTable table) except -1:
    require_open(table)
    if not table.keys_are:
        raise TypeError(f"this {type(table).__name__} has no types: its __init__ was not called")
    return 0


cdef int allocate_headers(Store** store, Index** index) except -1:
    store[0] = <Store*>allocate(sizeof(Store), True)
    index[0] = <Index*>allocate(sizeof(Index), True)
    if store[0] == NULL or index[0] == NULL:
        deallocate(store[0], sizeof(Store))
        deallocate(index[0], sizeof(Index))
        raise MemoryError
    return 0


cdef PackedTable duplicate_of(PackedTable table):
    """Return a second table on a mapped table's file, which stays mapped until release_file.

    Only the batch that has it can close it, or wait for its lock, so it can be read with no GIL.
    """
    cdef PackedTable duplicate = PackedTable.__new__(PackedTable)
    cdef Store* store
    cdef Index* index
    with critical_section(lock_of(duplicate), lock_of(table)):
        require_open(table)
        allocate_headers(&store, &index)
        store[0], index[0] = table.entries.store[0], table.index[0]
        index.live.hasher = NULL
        duplicate.entries, duplicate.size, duplicate.arena = table.entries, table.size, table.arena
        duplicate.entries.store, duplicate.index, duplicate.file = store, index, table.file
        duplicate.keys_are, duplicate.values_are = table.keys_are, table.values_are
        duplicate.key_shape, duplicate.value_shape = table.key_shape, table.value_shape
        add_shared(&duplicate.file.users, 1)
    return duplicate


@critical_section
cdef void release_file(PackedTable table) noexcept:
    """Detach the table from its file, and unmap that if no other table uses it."""
    if table.entries.in_file == MAPPED:
        leave_file(table)
        if add_shared(&table.file.users, <uint64_t>-1) == 0:
            close_checks(&table.file.checks)
            unmap(<Mapping>table.file.mapping)


cdef void close_table(PackedTable table) noexcept:
    if table.entries.in_file:
        add_shared(&table.file.closings, 1)
        release_file(table)


cdef int traverse_packed(PackedTable table, visitproc visit, void* arg) noexcept:
    """Visit the families of the halves, and the shapes, which hold the classes of named tuples."""
    cdef int stop = visit_hashers(table, visit, arg)
    # Cython tracks a table again while it frees it, by when these are NULL.
    if not stop and table.keys_are == SHAPE and <PyObject*>table.key_shape != NULL:
        stop = visit(<PyObject*>table.key_shape, arg)
    if not stop and table.values_are == SHAPE and <PyObject*>table.value_shape != NULL:
        stop = visit(<PyObject*>table.value_shape, arg)
    return stop
