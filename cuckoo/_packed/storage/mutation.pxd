"""Inserting, overwriting, removing and moving one packed key."""

from libc.stdint cimport uint64_t

from cuckoo._base.platform cimport unlikely
from cuckoo._entries.arena cimport Datum, append_text
from cuckoo._entries.array cimport KEY_AND_VALUE, NUMBERS, TEXTS, Entry, Kind, append_entry
from cuckoo._entries.packed cimport is_reserved, is_text
from cuckoo._packed.storage.lookup cimport word_for
from cuckoo._packed.storage.packed_table cimport PackedTable, require_writable
from cuckoo._table.order cimport try_record
from cuckoo._table.probe cimport Location, find_record
from cuckoo._table.table cimport has_annex


cdef int store_objects(PackedTable table, object key, object value) except -1
cdef int lock_and_store(PackedTable table, object key, object value) except -1
cdef int find_or_insert(PackedTable table, object key, object value, Location* where) except -1
cdef object pop_key(PackedTable table, object key, object if_absent, bint wants_value)
cdef int discard_datum(PackedTable table, const Datum* key) except -1
cdef object pop_at_end(PackedTable table, bint last)
cdef int move_to_end(PackedTable table, object key) except -1

cdef int insert_datum(
    PackedTable table, const Datum* key, uint64_t word, const Datum* value, Location* where
) except -1
cdef int insert_slowly(
    PackedTable table, const Datum* key, uint64_t word, const Datum* value, Location* where
) except -1
cdef int serve_annex(PackedTable table, const Entry* entry) except -1
cdef int overwrite_text(PackedTable table, Entry* entry, const Datum* value) except -1


cdef inline void append(
    PackedTable table, uint64_t key_cell, uint64_t value_cell, Location* where
) noexcept:
    where.position = table.entries.end
    where.entry = append_entry(NUMBERS, &table.entries)
    where.entry.key = key_cell
    if table.entries.shift == KEY_AND_VALUE:
        where.entry.cell = value_cell
    table.size += 1


cdef inline int insert(
    Kind kind, PackedTable table, const Datum* key, uint64_t word, const Datum* value,
    Location* where
) except -1:
    """Insert a key that was just found absent, and set `where` to its entry.

    Return False if user code inserted it in the meantime. A set's value is a datum of length 0.
    """
    if unlikely(
        table.insert_budget == 0
        or kind == NUMBERS and is_reserved(word)
        or (key.length if kind == TEXTS else 0) + value.length > table.arena.space
        or not try_record(table, word, where)
    ):
        return insert_slowly(table, key, word, value, where)
    table.insert_budget -= 1
    cdef uint64_t key_cell = append_text(&table.arena, key) if kind == TEXTS else word
    append(table, key_cell, append_text(&table.arena, value), where)
    return True


cdef inline int before_overwrite(PackedTable table, const Entry* entry) except -1:
    """Call this before changing a value. It runs no user code, and moves nothing."""
    return serve_annex(table, entry) if has_annex(table) else 0


cdef inline int overwrite(PackedTable table, Entry* entry, const Datum* value) except -1:
    require_writable(table)
    if not table.values_are:
        return 0
    before_overwrite(table, entry)
    table.overwrites += 1
    if is_text(table.values_are):
        return overwrite_text(table, entry, value)
    entry.cell = value.cell
    return 0


cdef inline int store(Kind kind, PackedTable table, const Datum* key, const Datum* value) except -1:
    cdef uint64_t word = word_for(kind, table, key)
    cdef Location where
    if not find_record(kind, table, key, word, &where):
        if insert(kind, table, key, word, value, &where):
            return 0
    return overwrite(table, where.entry, value)
