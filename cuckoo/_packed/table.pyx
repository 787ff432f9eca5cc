cimport cython

from cuckoo._packed.texts cimport free_texts, init_texts
from cuckoo._table.entries cimport NUMBERS, free_entries
from cuckoo._table.table cimport detach


@cython.no_gc_clear
cdef class PackedTable(Table):
    """The storage of a PackedDict or a PackedSet."""

    def __cinit__(self):
        self.entries.kind = NUMBERS
        init_texts(&self.texts)

    def __dealloc__(self):
        empty_packed(self)


cdef void empty_packed(PackedTable table) noexcept:
    """May run user code, by dropping a family, but only once the table is empty."""
    free_texts(&table.texts)
    cdef Entries entries = detach(table)
    free_entries(&entries)
