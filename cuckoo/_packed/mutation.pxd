"""Finding, inserting, overwriting, removing and moving one packed key."""

from libc.stdint cimport uint64_t

from cuckoo._core.platform cimport likely, unlikely
from cuckoo._packed.data cimport read_plainly
from cuckoo._packed.table cimport INT, STR, PackedTable, is_reserved, is_text, require_writable
from cuckoo._packed.texts cimport Datum, append_text, word_of_text
from cuckoo._table.entries cimport KEY_AND_VALUE, NUMBERS, TEXTS, Entry, Kind, append_entry
from cuckoo._table.front cimport (
    Glance, can_glance, candidate_of, glance_at, saw_candidate, saw_every_record
)
from cuckoo._table.kinds cimport compare_entry
from cuckoo._table.order cimport record_at_once
from cuckoo._table.probe cimport Spot, find_record


cdef int find_object(PackedTable table, object key, Spot* spot) except -1
cdef int store_objects(PackedTable table, object key, object value) except -1
cdef int find_or_insert(PackedTable table, object key, object value, Spot* spot) except -1
cdef object take(PackedTable table, object key, object if_absent, bint wants_value)
cdef object take_at_end(PackedTable table, bint last)
cdef int move_to_end(PackedTable table, object key) except -1
cdef int clone_packed(PackedTable target, PackedTable source) except -1

cdef int find_word(PackedTable table, const Datum* key, uint64_t word, Spot* spot) except -1
cdef Entry* entry_of_word(PackedTable table, Datum key, uint64_t word) noexcept
cdef int insert_slowly(
    PackedTable table, const Datum* key, uint64_t word, const Datum* value, Spot* spot
) except -1
cdef int overwrite_text(PackedTable table, Entry* entry, const Datum* value) except -1


cdef inline uint64_t word_for(Kind kind, PackedTable table, const Datum* key) noexcept:
    return key.cell if kind == NUMBERS else word_of_text(&table.texts, key)


cdef inline Entry* entry_of(Kind kind, PackedTable table, const Datum* key) noexcept:
    """NULL if the key is absent."""
    cdef uint64_t word = word_for(kind, table, key)
    cdef Glance glance
    cdef Entry* candidate
    if can_glance(table):
        glance = glance_at(table, word)
        if likely(saw_candidate(table, glance)):
            candidate = candidate_of(kind, table, glance)
            if likely(compare_entry(kind, table, candidate, glance.position, key, word)):
                return candidate
        elif saw_every_record(table, glance):
            return NULL
    return entry_of_word(table, key[0], word)


cdef inline int find_entry(PackedTable table, object key, Entry** entry) except -1:
    """find_object for a reader, with the usual keys inline."""
    cdef Datum datum
    cdef Spot spot
    entry[0] = NULL
    if table.keys_are == INT and read_plainly(INT, key, &datum):
        entry[0] = entry_of(NUMBERS, table, &datum)
    elif table.keys_are == STR and read_plainly(STR, key, &datum):
        entry[0] = entry_of(TEXTS, table, &datum)
    elif find_object(table, key, &spot):
        entry[0] = spot.entry
    return entry[0] != NULL


cdef inline void append(
    PackedTable table, uint64_t key_cell, uint64_t value_cell, Spot* spot
) noexcept:
    spot.position = table.entries.end
    spot.entry = append_entry(NUMBERS, &table.entries)
    spot.entry.key = key_cell
    if table.entries.shift == KEY_AND_VALUE:
        spot.entry.cell = value_cell
    table.size += 1


cdef inline int insert(
    Kind kind, PackedTable table, const Datum* key, uint64_t word, const Datum* value, Spot* spot
) except -1:
    """Insert a key that was just found absent, and aim the spot at its entry.

    False if user code inserted it in the meantime. A set's value is a datum of length 0.
    """
    if unlikely(
        table.room == 0
        or kind == NUMBERS and is_reserved(word)
        or (key.length if kind == TEXTS else 0) + value.length > table.texts.space
        or not record_at_once(table, word, spot)
    ):
        return insert_slowly(table, key, word, value, spot)
    table.room -= 1
    cdef uint64_t key_cell = append_text(&table.texts, key) if kind == TEXTS else word
    append(table, key_cell, append_text(&table.texts, value), spot)
    return True


cdef inline int overwrite(PackedTable table, Entry* entry, const Datum* value) except -1:
    require_writable(table)
    if not table.values_are:
        return 0
    table.overwrites += 1
    if is_text(table.values_are):
        return overwrite_text(table, entry, value)
    entry.cell = value.cell
    return 0


cdef inline int store(Kind kind, PackedTable table, const Datum* key, const Datum* value) except -1:
    cdef uint64_t word = word_for(kind, table, key)
    cdef Spot spot
    if not find_record(kind, table, key, word, &spot):
        if insert(kind, table, key, word, value, &spot):
            return 0
    return overwrite(table, spot.entry, value)
