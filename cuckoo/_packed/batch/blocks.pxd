"""Turns rows of a segment into a block of data that a table can take, with no objects made.

A row that needs user code, would raise, or is simply unusual ends the block. It is then taken as
the object that the plain loop would have met.
"""

from cpython.object cimport PyObject
from libc.stdint cimport uint16_t, uint64_t

from cuckoo._base.tuning cimport BLOCK_KEYS
from cuckoo._columns.segment cimport OBJECTS, Segment
from cuckoo._entries.arena cimport Arena, Datum
from cuckoo._entries.packed cimport SHAPE


cdef struct Converted:
    # A value of a dictionary column, converted and hashed once for all the rows that name it
    Datum datum
    uint64_t word
    bint is_there, owns_bytes


cdef struct Block:
    int type  # the table's Type for these rows
    PyObject* shape  # their Shape, if the type is SHAPE
    bint is_key
    bint is_written  # the rows will be stored, and not only looked up
    bint is_hashed  # the rows are keys, and are texts
    Arena secret  # holds only the table's point, so that rows are converted without its lock

    Datum data[BLOCK_KEYS]
    uint64_t words[BLOCK_KEYS]  # only keys need these
    bint is_unchecked  # a string's bytes are a library's, and may not be UTF-8
    # Rows of a lookup that no key can equal, such as nulls. Their data are stand-ins.
    uint16_t unmatchable[BLOCK_KEYS]
    int unmatchable_count

    # What the data borrow from, besides the segment
    PyObject* owners[BLOCK_KEYS]
    int owner_count
    char* scratch
    size_t scratch_used

    Converted* converted  # NULL, or one for each value of the current segment
    Py_ssize_t converted_count


cdef int fill_block(Block* block, Segment segment, Py_ssize_t start, int count) except -1
cdef int fill_from_memory(Block* block, Segment segment, Py_ssize_t start, int count) noexcept nogil
cdef void release_rows(Block* block) noexcept
cdef void leave_segment(Block* block) noexcept
cdef void free_block(Block* block) noexcept


cdef inline bint needs_no_objects(const Block* block, Segment segment) noexcept:
    """Whether fill_from_memory can read the segment."""
    return block.type != SHAPE and segment.layout != OBJECTS and segment.values is None
