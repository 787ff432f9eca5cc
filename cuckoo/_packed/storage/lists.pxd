"""Appending to a value that is a sequence, whose encoding is its count and then its items.

A short list is copied. A longer one has room to spare, in a text that no encoding can look like:

    | 0x80 0x00 | start | stop, 4 bytes | count, at the end of 4 bytes | items ... | room ... |
                                                       ^ start                      ^ stop

Such a text never leaves the table: a file or a pickle gets only its contents.
"""

from cuckoo._base.raw_numbers cimport read_bits
from cuckoo._entries.arena cimport Datum
from cuckoo._entries.packed cimport SHAPE
from cuckoo._packed.codec.shape cimport SEQUENCE
from cuckoo._packed.storage.packed_table cimport PackedTable
from cuckoo._packed.storage.types cimport VALUE, Role


cdef enum:
    START_AT = 2
    STOP_AT = 3
    ITEMS_AT = 11


cdef inline bint has_lists(PackedTable table) noexcept:
    return table.values_are == SHAPE and table.value_shape.form == SEQUENCE


cdef inline bint has_spare_room(const Datum* text) noexcept:
    return text.length > ITEMS_AT and text.bytes[0] == <char>0x80 and text.bytes[1] == 0


cdef inline Datum contents_of(PackedTable table, Role role, Datum text) noexcept:
    """Return a text without any room that it has to spare."""
    if role == VALUE and has_lists(table) and not table.entries.in_file and has_spare_room(&text):
        text.length = read_bits(text.bytes + STOP_AT, 4) - text.bytes[START_AT]
        text.bytes += text.bytes[START_AT]
    return text
