"""A file's index, and a table that is used straight from its file.

The index is the primaries of one half, whose records name rows. Nothing in it has spilled.
"""

from cuckoo._packed.table cimport PackedTable
from cuckoo._table.hasher cimport Hasher


cdef PackedTable map_table(
    type base, type cls, object reader, tuple types, Hasher hasher, str path
)
cdef void close_table(PackedTable table) noexcept
