"""A table that is used straight from its file."""

from cuckoo._packed.storage.packed_table cimport PackedTable


cdef PackedTable map_table(type base, type cls, object reader, tuple types, str pickled_path)
cdef PackedTable twin_of(PackedTable table, type base, type cls)
