"""A phase: the gradual move of every record from one half to the other.

The next half is opened and faulted in. Then it takes the inserts, while a cursor runs over the
entries, slides each over the holes before it, and records it there. The old half is then retired.
"""

from cpython.object cimport PyObject
from libc.stdint cimport uint32_t

from cuckoo._table.table cimport Index, Side, Table


cdef int begin_phase(Table table, uint32_t capacity) except -1
cdef void switch_halves(Table table) noexcept
cdef int drain(Table table, uint32_t budget) except -1
cdef PyObject* retire_side(Index* index, Side* side) noexcept
cdef void close_holes(Table table) noexcept
