"""The entries with the greatest counts, found with no objects made."""

from cuckoo._packed.table cimport PackedTable


cdef list greatest_items(PackedTable table, Py_ssize_t most)
