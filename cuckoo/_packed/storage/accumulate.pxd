"""Changing a key's value in one probe: adding to a number, and appending to a sequence."""

from libc.stdint cimport int64_t, uint64_t

from cuckoo._base.platform cimport likely
from cuckoo._base.raw_numbers cimport bits_of, float_of
from cuckoo._entries.arena cimport Datum
from cuckoo._entries.packed cimport FLOAT, INT
from cuckoo._packed.storage.packed_table cimport PackedTable


cdef int require_numbers(PackedTable table, str method) except -1
cdef int require_lists(PackedTable table, str method) except -1
cdef object as_step(PackedTable table, object step)
cdef object step_for(PackedTable table, object step)
cdef object increment_key(PackedTable table, object key, object step)
cdef int append_datum(PackedTable table, const Datum* key, Datum item, bint is_list) except -1
cdef int append_objects(PackedTable table, object key, object item) except -1


cdef inline bint add_to(int cell_type, uint64_t* cell, uint64_t step) noexcept:
    """Add the step to the cell. Return False, with nothing changed, if the sum is out of range."""
    cdef uint64_t total = cell[0] + step
    if likely(cell_type == INT):
        if not likely(<int64_t>((cell[0] ^ total) & (step ^ total)) >= 0):
            return False
    elif cell_type == FLOAT:
        total = bits_of(float_of(cell[0]) + float_of(step))
    elif total < step:
        return False
    cell[0] = total
    return True
