"""Finds the entries with the greatest or nonpositive counts, and makes no objects for the rest."""

from cuckoo._packed.storage.packed_table cimport PackedTable


cdef list greatest_items(PackedTable table, Py_ssize_t most)
cdef list nonpositive_keys(PackedTable table)
cdef object sum_of_counts(PackedTable table)
