"""The iterator that snapshot() returns. _table/snapshot.pxd keeps what it reads unchanged."""

cimport cython
from cython cimport critical_section

from cuckoo._base.threads cimport lock_of
from cuckoo._table.annex cimport Snapshot
from cuckoo._table.table cimport Table


@cython.final
cdef class CuckooSnapshot:
    cdef Table table  # None once it is closed. The snapshot's own lock guards only this field
    cdef Snapshot state  # the table's lock guards the rest
    cdef bint was_slow  # the last entry of a packed table had a bulky text
    cdef tuple pair  # refilled for as long as nobody else keeps it


cdef CuckooSnapshot snapshot_of(Table table)
cdef int close_in_steps(CuckooSnapshot snapshot) except -1


cdef inline Table table_behind(CuckooSnapshot snapshot):
    """Return the table, or None. Once it is locked, the snapshot may still prove to be closed."""
    with critical_section(lock_of(snapshot)):
        return snapshot.table
