"""All that the ordered table asks of an entry, answered for each kind.

Everything here is inline. A caller that is itself inline passes its `kind` on, so that a kind is
chosen once for an operation or a batch of moves.
"""

from cpython.object cimport PyObject
from libc.stdint cimport int32_t, uint32_t, uint64_t, uintptr_t

from cuckoo._base.allocator cimport Retired
from cuckoo._base.interpreter cimport decref, incref
from cuckoo._base.platform cimport unlikely
from cuckoo._entries.arena cimport (
    Arena, Datum, delete_arena, drop_long_text, holds_text, is_long, move_arena, pin_text,
    prefetch_text, resident_arena_bytes, text_in, unpin_text, word_of_text
)
from cuckoo._entries.array cimport (
    KEY_AND_VALUE, NO_MATCH, NUMBERS, OBJECTS, SAME_KEY, TEXTS, Entries, Entry, Kind, Match,
    entry_as, entry_at, shift_for, store_word, stored_word, write_entry
)
from cuckoo._entries.collision_groups cimport first_member, leave_group, member_of
from cuckoo._entries.objects cimport (
    STORED_HASH, compare_object, form_of, hash_in, key_of, prefetch_key, word_of
)
from cuckoo._entries.packed cimport STORED_MARK, holds_number, is_text, number_in
from cuckoo._table.table cimport CellTable, Table


cdef inline Kind kind_of(Table table) noexcept nogil:
    return <Kind>table.entries.kind


cdef inline const Arena* arena_of(Table table) noexcept nogil:
    return &(<CellTable>table).arena


cdef inline uint64_t word_in(
    Kind kind, Table table, const Entry* entry, uint32_t position
) noexcept:
    """Return the word of an entry's key. This runs no user code."""
    cdef Datum text
    if kind == OBJECTS:
        return word_of(hash_in(&table.entries, entry, position))
    if kind == NUMBERS:
        return number_in(&table.entries, entry, position)
    text = text_in(arena_of(table), entry.key)
    return word_of_text(arena_of(table), &text)


cdef inline uint64_t word_at(Table table, uint32_t position) noexcept:
    return word_in(kind_of(table), table, entry_at(&table.entries, position), position)


cdef inline Match compare_entry(
    Kind kind, Table table, const Entry* entry, uint32_t position, const void* key, uint64_t word
) noexcept nogil:
    """Compare an entry or a hole with `key`: a Datum, an object, or NULL for any with the word."""
    if kind == OBJECTS:
        return compare_object(&table.entries, entry, position, <PyObject*>key, <Py_hash_t>word)
    if kind == NUMBERS:
        return SAME_KEY if holds_number(&table.entries, entry, position, word) else NO_MATCH
    return SAME_KEY if holds_text(arena_of(table), entry.key, <const Datum*>key) else NO_MATCH


cdef inline void prefetch_word(Kind kind, Table table, const Entry* entry) noexcept:
    """Prefetch what word_in and compare_entry read beyond the entry, which may be a hole."""
    if kind == OBJECTS:
        prefetch_key(entry)
    elif kind == TEXTS:
        prefetch_text(arena_of(table), entry.key)


cdef inline bint stores_word(Kind kind, const Entry* entry) noexcept:
    """Return whether the entry's word is stored in the word column."""
    if kind == OBJECTS:
        return form_of(entry) == STORED_HASH
    return kind == NUMBERS and <int32_t>entry.key == STORED_MARK


cdef inline bint is_in_group(Kind kind, const Entry* entry) noexcept:
    """Return whether the entry is in a collision group, for all of which one record stands."""
    return kind == OBJECTS and member_of(entry) != NULL


cdef inline bint owns_record(Kind kind, const Entry* entry) noexcept:
    """Return True for exactly one entry of each record: in a collision group, the first member."""
    return not is_in_group(kind, entry) or (
        member_of(entry) == first_member(member_of(entry).group)
    )


cdef inline void copy_to(
    Kind kind, Table table, const Entry* entry, uint32_t position, uint32_t target
) noexcept:
    """Copy the entry to position `target`. The caller makes a hole of the original."""
    write_entry(kind, &table.entries, entry_as(kind, &table.entries, target), entry)
    if stores_word(kind, entry):
        store_word(&table.entries, target, stored_word(&table.entries, position)[0])
    elif unlikely(is_in_group(kind, entry)):
        member_of(entry).position = target


# The rest serves snapshots and cleared entries. Their `arena` is NULL if they are objects.


cdef inline Entry plain_entry(
    Kind kind, const Entries* entries, const Entry* entry, uint32_t position
) noexcept:
    """Return a live entry with its very key in the cell, so that it needs no position or group."""
    cdef Entry plain
    plain.key = entry.key
    if kind == OBJECTS:
        plain.key = <uintptr_t>key_of(entry)
    elif kind == NUMBERS:
        plain.key = number_in(entries, entry, position)
    plain.cell = entry.cell if shift_for(kind, entries) == KEY_AND_VALUE else 0
    return plain


cdef inline bint has_long_key(Table table, const Entry* entry) noexcept:
    return kind_of(table) == TEXTS and is_long(entry.key)


cdef inline bint has_long_value(Table table, const Entry* entry) noexcept:
    return is_text((<CellTable>table).values_are) and is_long(entry.cell)


cdef inline void hold(Table table, void* arena, const Entry* plain) noexcept:
    """Keep a plain entry's objects or texts alive, whatever becomes of the table's own entry."""
    if arena == NULL:
        incref(<PyObject*><uintptr_t>plain.key)
        incref(plain.value)
        return
    if has_long_key(table, plain):
        pin_text(<Arena*>arena, plain.key)
    if has_long_value(table, plain):
        pin_text(<Arena*>arena, plain.cell)


cdef inline void let_go(Table table, void* arena, const Entry* plain) noexcept:
    """Undo hold. For objects this runs user code."""
    if arena == NULL:
        decref(<PyObject*><uintptr_t>plain.key)
        decref(plain.value)
        return
    if has_long_key(table, plain):
        unpin_text(<Arena*>arena, plain.key)
    if has_long_value(table, plain):
        unpin_text(<Arena*>arena, plain.cell)


cdef inline size_t dismantle(Table table, Entries* entries, void* arena, Entry* entry) noexcept:
    """Free a cleared entry's texts, and return their bytes. Its objects are left to let_go."""
    cdef size_t freed = 0
    if arena == NULL:
        if member_of(entry) != NULL:
            leave_group(member_of(entry), &entries.store.group_bytes)
        return 0
    if has_long_key(table, entry):
        freed += drop_long_text(<Arena*>arena, entry.key)
    if has_long_value(table, entry):
        freed += drop_long_text(<Arena*>arena, entry.cell)
    return freed


cdef inline void* arena_if_packed(Table table) noexcept:
    return NULL if kind_of(table) == OBJECTS else <void*>arena_of(table)


cdef inline bint take_arena(Table table, void** taken) noexcept:
    """Move a packed table's texts out, for free_taken_arena. Return False without memory."""
    taken[0] = NULL if kind_of(table) == OBJECTS else move_arena(<Arena*>arena_of(table))
    return kind_of(table) == OBJECTS or taken[0] != NULL


cdef inline void free_taken_arena(void* arena) noexcept:
    if arena != NULL:
        delete_arena(<Arena*>arena)


cdef inline size_t bytes_in_arena(const void* arena) noexcept:
    return sizeof(Arena) + resident_arena_bytes(<const Arena*>arena) if arena != NULL else 0


cdef inline Retired* retired_in_arena(void* arena) noexcept:
    return &(<Arena*>arena).retired if arena != NULL else NULL
