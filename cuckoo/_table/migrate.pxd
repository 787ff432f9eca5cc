"""Migration: the cursor slides each entry over earlier holes, and records it in the live half."""

from libc.stdint cimport uint32_t

from cuckoo._entries.array cimport holes_before
from cuckoo._table.table cimport Table


cdef int migrate_batch(Table table, uint32_t most) except -1
cdef int save_all(Table table) except -1
cdef int close_holes(Table table) except -1


cdef inline bint is_migrated(Table table) noexcept:
    """Return whether the cursor is done. It goes past the boundary only to close a gap."""
    if table.index.cursor >= table.entries.end:
        return True
    return (
        table.index.cursor >= table.index.boundary
        and holes_before(&table.entries, table.index.cursor) == table.index.cursor
    )
