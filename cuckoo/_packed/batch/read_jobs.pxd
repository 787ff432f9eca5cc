"""The jobs that only read. `by_methods` makes them call a subclass's methods for each row."""

from cuckoo._entries.array cimport Entry
from cuckoo._packed.batch.blocks cimport Block
from cuckoo._packed.batch.loop cimport Rows
from cuckoo._packed.storage.packed_table cimport PackedTable


cdef enum Question:
    TEST  # key in d: a byte each
    INDEX  # d[key]: a cell each
    GET  # d.get(key, default): a cell each
    GET_OBJECT  # d.get(key, default): a list


cdef object look_up(
    PackedTable table, Question question, object keys, object default, bint by_methods
)
cdef void find_block(
    PackedTable table, const Block* keys, Rows* rows, Entry** found
) noexcept nogil
