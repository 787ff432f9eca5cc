"""Copies or swaps the whole contents of packed tables, in bulk."""

from cuckoo._packed.storage.packed_table cimport PackedTable


cdef int clone_packed(PackedTable target, PackedTable source) except -1
cdef void swap_contents(PackedTable first, PackedTable second) noexcept
