cimport cython
from cpython.buffer cimport PyBuffer_Release

from cuckoo._core.memory cimport deallocate
from cuckoo._packed.texts cimport free_texts, init_texts
from cuckoo._table.entries cimport NUMBERS, Store, free_entries
from cuckoo._table.table cimport detach


@cython.final
@cython.no_gc
cdef class MappedFile:
    """Keeps alive all that a mapped table points to."""

    def __dealloc__(self):
        PyBuffer_Release(&self.buffer)


@cython.no_gc_clear
cdef class PackedTable(Table):
    """The storage of a PackedDict or a PackedSet."""

    def __cinit__(self):
        self.entries.kind = NUMBERS
        init_texts(&self.texts)

    def __dealloc__(self):
        if self.entries.in_file:
            deallocate(self.entries.store, sizeof(Store))
            self.entries.store, self.index.live.half.hot = NULL, NULL
        empty_packed(self)


cdef void empty_packed(PackedTable table) noexcept:
    """May run user code, by dropping a family, but only once the table is empty."""
    free_texts(&table.texts)
    cdef Entries entries = detach(table)
    free_entries(&entries)


cdef int refuse_write(PackedTable table) except -1:
    raise TypeError(f"a mapped {type(table).__name__} is read-only: write to its copy()")


cdef int require_types(PackedTable table) except -1:
    if not table.keys_are:
        raise TypeError(f"this {type(table).__name__} has no types: its __init__ was not called")
    return 0
