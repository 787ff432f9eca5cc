"""The two ends of the insertion order: taking a key from either, and moving one to the last."""

from cuckoo._table.items cimport Item
from cuckoo._table.table cimport Table


cdef int remove_at_end(Table table, bint last, Item* removed) except -1
cdef int move_to_end(Table table, object key, Py_hash_t hash) except -1
