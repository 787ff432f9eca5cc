"""Operations between two packed tables, done on their cells with no objects made.

Each reads its `source` in order, a block at a time, and raises as a loop would if that changes.
can_pair must be true of the tables, and the caller holds the locks of both.
"""

from cuckoo._packed.storage.packed_table cimport PackedTable


cdef enum Test:
    # Asked of a row of the source, beside what the other table has for its key
    IS_SHARED
    IS_UNSHARED
    DIFFERS  # the key is absent, or has another value. Shapes cannot be compared so
    COUNTS_MORE  # in this and the next, an absent key counts 0
    COUNTS_LESS

cdef enum Operation:
    # What becomes of two counts. Of two sets' keys, LESSER keeps the shared, DIFFERENCE the others.
    SUM, DIFFERENCE, GREATER, LESSER, DISTANCE


cdef bint can_pair(PackedTable first, PackedTable second) except -1
cdef bint are_paired(type cls, object first, object second) except -1
cdef bint any_row(PackedTable source, PackedTable other, Test test) except -1
cdef int store_rows(PackedTable table, PackedTable source) except -1
cdef Py_ssize_t add_rows(PackedTable table, PackedTable source, int sign) except -1
cdef int discard_rows(PackedTable table, PackedTable source) except -1
cdef bint combine_into(
    PackedTable empty, Operation operation, PackedTable first, PackedTable second
) except -1
