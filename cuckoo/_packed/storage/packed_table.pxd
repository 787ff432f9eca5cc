"""A packed table's state, and reading its cells.

A value's cell is its 64 bits, or a text's cell. So is a key's, but an integer has no bit to spare:
one that would look like a hole, or like STORED_MARK, has that mark for its cell, and lies in the
column of words. That is one integer in two billion. In a file every integer is its own cell.

The ordered table's rules hold here too, though user code is rare: it runs while arguments are
converted, which comes first; while a shape is decoded, which is done from a copy; and in upkeep
only for a signal or a family that must be replaced.

A mapped table is so from birth. Its entries, texts and bins lie in the file, where any byte may be
wrong, or change at any time. Each write begins with require_writable. Closing it is a change like
any other: it leaves the table empty, with a new version. See also duplicate_of.
"""

cimport cython
from libc.stdint cimport int32_t, uint32_t, uint64_t, uint8_t

from cuckoo._base.interpreter cimport visitproc
from cuckoo._base.platform cimport likely, unlikely
from cuckoo._packed.codec.shape cimport Shape
from cuckoo._packed.storage.arena cimport Arena
from cuckoo._table.entries cimport HOLE_MARK, Entries, Entry, Store, is_hole_in, stored_word
from cuckoo._table.table cimport Index, Table, version
from hashfamilies._kernels cimport CompiledKernel


cdef enum Type:
    NO_TYPE  # the type of a set's values, and of everything until __init__ has run
    INT, UINT, FLOAT, STR, BYTES
    SHAPE  # a text that encodes a value of a Shape

cdef enum:
    STORED_MARK = HOLE_MARK - 2


@cython.final
cdef class MappedFile:
    cdef object mapping
    cdef size_t size
    cdef CompiledKernel kernel  # the hash function of the file's index
    cdef object reader
    cdef str pickled_path  # None if a pickle holds the contents
    # If the file of a pickle by path could not be had: that pickle's arguments, and the reason
    cdef tuple stale_pickle
    cdef str why_stale
    # Atomic counts of the tables that point into the file, and of the times the user closed theirs
    cdef uint64_t users, closings


cdef class PackedTable(Table):
    cdef uint8_t keys_are, values_are  # Types. Once they are chosen they never change
    cdef uint8_t has_implied_values  # set for a counter, whose constructor names only a key type
    cdef Shape key_shape, value_shape  # each is None unless its type is SHAPE
    cdef uint64_t overwrites  # with the version, it tells whether the table has changed
    cdef Arena arena
    cdef MappedFile file  # None unless the table is mapped


cdef void empty_packed(PackedTable table) noexcept
cdef int allocate_headers(Store** store, Index** index) except -1
cdef PackedTable duplicate_of(PackedTable table)
cdef void release_file(PackedTable table) noexcept
cdef void close_table(PackedTable table) noexcept
cdef int refuse_if_mapped(PackedTable table) except -1
cdef int traverse_packed(PackedTable table, visitproc visit, void* arg) noexcept
cdef int verify_file(PackedTable table) except -1
cdef int refuse_write(PackedTable table) except -1
cdef int require_types(PackedTable table) except -1


cdef inline int require_writable(PackedTable table) except -1:
    return refuse_write(table) if unlikely(table.entries.in_file) else 0


cdef inline uint64_t changes_to(PackedTable table) noexcept:
    return version(table) + table.overwrites


cdef inline bint is_integer(int type) noexcept nogil:
    return type == INT or type == UINT


cdef inline bint is_text(int type) noexcept nogil:
    return type >= STR


cdef inline bint is_reserved(uint64_t number) noexcept nogil:
    return <int32_t>number | 2 == HOLE_MARK


cdef inline uint64_t number_in(
    const Entries* entries, const Entry* entry, uint32_t position
) noexcept nogil:
    """Return the integer key of a live entry."""
    if likely(<int32_t>entry.key != STORED_MARK) or entries.in_file:
        return entry.key
    return stored_word(entries, position)[0]


cdef inline bint holds_number(
    const Entries* entries, const Entry* entry, uint32_t position, uint64_t number
) noexcept nogil:
    """Whether the entry's key is this integer. The entry may be a hole."""
    if likely(not is_reserved(number)):
        return entry.key == number
    return not is_hole_in(entries, entry) and number_in(entries, entry, position) == number
