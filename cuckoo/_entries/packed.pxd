"""Reading a packed entry.

A value's cell is its 64 bits, or a text's cell. So is a key's, but an integer has no bit to spare:
one that would look like a hole, or like STORED_MARK, has that mark for its cell, and lies in the
column of words. That is one integer in two billion. In a file every integer is its own cell.
"""

from libc.stdint cimport int32_t, uint32_t, uint64_t

from cuckoo._base.platform cimport likely
from cuckoo._entries.array cimport HOLE_MARK, Entries, Entry, is_hole_in, stored_word


cdef enum Type:
    NO_TYPE  # the type of a set's values, and of everything until __init__ has run
    INT, UINT, FLOAT, STR, BYTES
    SHAPE  # a text that encodes a value of a Shape

cdef enum:
    STORED_MARK = HOLE_MARK - 2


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
