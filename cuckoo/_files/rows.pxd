"""Between a table and the rows of its file, a block at a time. See docs/file-format.md."""

from libc.stdint cimport uint64_t

from cuckoo._packed.table cimport PackedTable
from cuckoo._table.table cimport stamp


cdef inline uint64_t changes_to(PackedTable table) noexcept:
    return stamp(table) + table.overwrites


cdef inline int require_no_changes(PackedTable table, uint64_t seen) except -1:
    """Whenever user code may have run, and with it another thread."""
    if changes_to(table) != seen:
        raise RuntimeError("the table changed while it was being saved")
    return 0
