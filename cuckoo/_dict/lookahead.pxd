"""Reading ahead in the input of a loop, to prefetch for the keys that it is about to meet.

The loop still handles one key at a time, so user code that changes the table or the input can make
a hint useless, but never make a result wrong.
"""

cimport cython
from cpython.object cimport PyObject

from cuckoo._base.interpreter cimport hash_of
from cuckoo._base.tuning cimport LOOKAHEAD_KEYS
from cuckoo._table.prefetch cimport Purpose
from cuckoo._table.table cimport Table


@cython.final
cdef class Lookahead:
    cdef Table table
    cdef Purpose purpose
    cdef bint reads_pairs
    cdef object items  # the input, until the table is large enough for a look at it to pay
    cdef object sequence  # the list or tuple that the input runs through, from `offset` on
    cdef object second_iterator  # or else a second iterator over the input, if that is harmless
    cdef Py_ssize_t offset, taken
    cdef Py_ssize_t length  # of the input as it began, or 0 if that is not known
    cdef bint has_leapt  # the loop has made room on the strength of that
    cdef bint holds_keys
    # The block in hand. Keys are owned, so a later key that is the same object has this hash.
    cdef PyObject* keys[LOOKAHEAD_KEYS]
    cdef Py_hash_t hashes[LOOKAHEAD_KEYS]


cdef Lookahead look_ahead(Table table, object items, Purpose purpose, bint reads_pairs)
cdef int next_block(Lookahead ahead) except -1


cdef inline int advance(Lookahead ahead) except -1:
    """Count one item of the input. Call this once for each, before current_hash."""
    if <size_t>ahead.taken % LOOKAHEAD_KEYS == 0:
        next_block(ahead)
    ahead.taken += 1
    return 0


cdef inline Py_hash_t current_hash(Lookahead ahead, object key) except -1:
    cdef size_t i = <size_t>(ahead.taken - 1) % LOOKAHEAD_KEYS
    return ahead.hashes[i] if ahead.keys[i] == <PyObject*>key else hash_of(key)
