"""The bodies of save and load, for a path or a file object."""

from cuckoo._packed.storage.packed_table cimport PackedTable


cdef int save_table(PackedTable table, object target) except -1
cdef int save_by(PackedTable table, object save, object target) except -1
cdef object load_table(object cls, object source, tuple wanted, bint maps, bint pickles_path)
