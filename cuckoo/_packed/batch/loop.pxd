"""Looks up or writes a block of rows in a table.

The entries are guessed first, all together. The rows are then taken in order, and a key whose guess
was wrong goes to the general lookup.
"""

from libc.stdint cimport uint64_t

from cuckoo._entries.arena cimport Datum
from cuckoo._entries.array cimport Entry
from cuckoo._packed.storage.packed_table cimport PackedTable
from cuckoo._table.prefetch cimport Memo


cdef enum Action:
    STORE  # d[key] = value, or a set's add
    ADD  # d[key] = d.get(key, 0) + value
    NUMBER  # answer = d.setdefault(key, len(d))


cdef struct Rows:
    const Datum* keys
    const uint64_t* words
    const Datum* values
    bint has_one_value  # values[0] serves all the rows
    bint checks_keys, checks_values  # check them for UTF-8 before they are stored
    uint64_t* answers
    Memo* memo  # the whole batch's memo, or NULL
    int count
    int done  # the rows done so far, which is right even after an error


cdef bint is_valid_utf8(Datum text) noexcept
cdef int find_rows(PackedTable table, const Rows* rows, Entry** found) noexcept nogil
cdef int write_rows(PackedTable table, Action action, Rows* rows) except -1
cdef int store_data(PackedTable table, const Datum* keys, const Datum* values, int count) except -1
