"""The code that factorize gives a new key: above every value, and at least the table's size.

No write pays for this. A table's CodeBound is brought up to date when a code is needed, from the
newest entries if keys have only come, gone and moved since, and otherwise from all.
"""

from libc.stdint cimport INT64_MAX, int64_t, uint64_t

from cuckoo._base.platform cimport likely
from cuckoo._entries.array cimport Entry
from cuckoo._packed.storage.packed_table cimport PackedTable


cdef int64_t bound_of_values(PackedTable table, uint64_t least) except -1


cdef inline uint64_t arrivals_in(PackedTable table) noexcept:
    """Return a count that rises by 2 when one key is added or moved, and stays on a delete."""
    return table.entries.edits + table.size


cdef inline bint has_bound_after(PackedTable table, uint64_t arrivals) noexcept:
    """Whether the table has had so many arrivals, and no overwrite, since its bound was set."""
    return (
        table.codes is not None
        and table.codes.arrivals + arrivals == arrivals_in(table)
        and table.codes.overwrites == table.overwrites
    )


cdef inline int64_t next_code(PackedTable table) except -1:
    """Return the code for a key that is about to be added. Only an error runs user code."""
    if likely(has_bound_after(table, 0) and table.size <= table.codes.bound <= <uint64_t>INT64_MAX):
        return table.codes.bound
    return bound_of_values(table, table.size)


cdef inline int confirm_code(PackedTable table, Entry* entry) except -1:
    """Call this once the key is added with its next_code. Another thread may have taken that."""
    if likely(has_bound_after(table, 2) and entry.cell == table.codes.bound):
        table.codes.arrivals += 2
    else:
        entry.cell = <uint64_t>-1
        entry.cell = bound_of_values(table, table.size - 1)
    table.codes.bound += 1
    return 0
