"""Finds one packed key, by any object that would find it in a dict."""

from libc.stdint cimport uint64_t

from cuckoo._base.platform cimport likely
from cuckoo._entries.arena cimport Datum, word_of_text
from cuckoo._entries.array cimport NUMBERS, TEXTS, Entry, Kind
from cuckoo._entries.packed cimport INT, SHAPE, STR, UINT
from cuckoo._packed.storage.cells cimport read_fast
from cuckoo._packed.storage.packed_table cimport PackedTable
from cuckoo._packed.storage.verifying cimport vouch_for
from cuckoo._table.fast_path cimport (
    FastProbe, candidate_of, fast_probe, has_candidate, has_fast_path, proves_absence
)
from cuckoo._table.kinds cimport compare_entry
from cuckoo._table.probe cimport Location


cdef uint64_t any_word(PackedTable table, const Datum* key) noexcept
cdef bint find_word(
    PackedTable table, const Datum* key, uint64_t word, Location* where
) noexcept nogil
cdef Entry* entry_of_word(PackedTable table, Datum key, uint64_t word) noexcept
cdef object convert_for_lookup(PackedTable table, object key, Datum* datum)
cdef object convert_and_find(
    PackedTable table, object key, Datum* datum, uint64_t* word, Location* where
)
cdef int find_tuple(PackedTable table, object key, Entry** entry) except -1
cdef int find_object(PackedTable table, object key, Location* where) except -1


cdef inline uint64_t word_for(Kind kind, PackedTable table, const Datum* key) noexcept:
    return key.cell if kind == NUMBERS else word_of_text(&table.arena, key)


cdef inline Entry* entry_with(
    Kind kind, PackedTable table, const Datum* key, uint64_t word
) noexcept:
    """Return the key's entry, or NULL if it is absent. Try the fast path first."""
    cdef FastProbe fast
    cdef Entry* candidate
    if has_fast_path(table):
        fast = fast_probe(table, word)
        if likely(has_candidate(table, fast)):
            candidate = candidate_of(kind, table, fast)
            if likely(compare_entry(kind, table, candidate, fast.position, key, word)):
                return candidate
        elif proves_absence(table, fast):
            return NULL
    return entry_of_word(table, key[0], word)


cdef inline Entry* entry_of(Kind kind, PackedTable unmapped, const Datum* key) noexcept:
    return entry_with(kind, unmapped, key, word_for(kind, unmapped, key))


cdef inline int find_datum(Kind kind, PackedTable table, const Datum* key, Entry** entry) except -1:
    """Set `entry` to the key's, or NULL, and return whether it is present."""
    cdef uint64_t word = word_for(kind, table, key)
    entry[0] = entry_with(kind, table, key, word)
    vouch_for(table, entry[0], word)
    return entry[0] != NULL


cdef inline int find_entry(PackedTable table, object key, Entry** entry) except -1:
    """Do as find_datum for an object. Usual keys go inline."""
    cdef Datum datum
    cdef Location where
    entry[0] = NULL
    if table.keys_are == INT and read_fast(INT, key, &datum):
        return find_datum(NUMBERS, table, &datum, entry)
    if table.keys_are == STR and read_fast(STR, key, &datum):
        return find_datum(TEXTS, table, &datum, entry)
    if table.keys_are == UINT and read_fast(UINT, key, &datum):
        return find_datum(NUMBERS, table, &datum, entry)
    if table.keys_are != SHAPE or not find_tuple(table, key, entry):
        entry[0] = where.entry if find_object(table, key, &where) else NULL
    return entry[0] != NULL
