"""A packed table's state, and reading its cells.

A value's cell is its 64 bits, or a text's cell. So is a key's, but an integer has no bit to spare:
one that would look like a hole, or like KEPT_MARK, has that mark for its cell, and is itself in the
column of words. That is one integer in two billion.

The ordered table's rules hold here too, though user code is rare: it runs while arguments are
converted, which comes first, and in upkeep only for a signal or a family that must be replaced.
"""

from libc.stdint cimport int32_t, uint8_t, uint32_t, uint64_t

from cuckoo._core.platform cimport likely
from cuckoo._packed.texts cimport Texts
from cuckoo._table.entries cimport HOLE_MARK, Entries, Entry, is_hole, kept_word
from cuckoo._table.table cimport Table


cdef enum Type:
    NO_TYPE  # of a set's values, and of everything until __init__ has run
    INT, FLOAT, STR, BYTES

cdef enum:
    KEPT_MARK = HOLE_MARK - 2


cdef class PackedTable(Table):
    cdef uint8_t keys_are, values_are  # Types. Once they are chosen they never change
    cdef Texts texts


cdef void empty_packed(PackedTable table) noexcept


cdef inline bint is_text(int type) noexcept:
    return type >= STR


cdef inline bint is_reserved(uint64_t number) noexcept:
    return <int32_t>number | 2 == HOLE_MARK


cdef inline uint64_t number_in(
    const Entries* entries, const Entry* entry, uint32_t position
) noexcept:
    """The key of a live entry."""
    return entry.key if likely(<int32_t>entry.key != KEPT_MARK) else kept_word(entries, position)[0]


cdef inline bint holds_number(
    const Entries* entries, const Entry* entry, uint32_t position, uint64_t number
) noexcept:
    """The entry may be a hole."""
    if likely(not is_reserved(number)):
        return entry.key == number
    return not is_hole(entry) and number_in(entries, entry, position) == number
