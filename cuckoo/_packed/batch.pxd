"""Operations on whole columns, with the results and errors of the plain loop."""

from cuckoo._packed.table cimport PackedTable
from cuckoo._packed.texts cimport Datum


cdef enum Job:
    # What it does with each key, and what it returns
    TEST  # key in d: a byte each
    GET  # d.get(key, operand): a cell each
    INDEX  # d[key]: a cell each
    GET_OBJECT  # d.get(key, operand): a list
    NUMBER  # d.setdefault(key, len(d)): a cell each
    STORE  # d[key] = item of the column `operand`; a set's add
    ADD  # d[key] = d.get(key, 0) + operand
    ADD_EACH  # the same with each item of the column `operand`


cdef object run(PackedTable table, Job job, object keys, object operand, bint by_methods)
cdef int store_block(PackedTable table, const Datum* keys, const Datum* values, int count) except -1
