"""All that views and iterators ask of an entry, answered inline for each kind."""

from cpython.object cimport PyObject
from cython cimport critical_section
from libc.stdint cimport uint32_t, uint64_t, uintptr_t

from cuckoo._base.interpreter cimport hash_of
from cuckoo._base.threads cimport lock_of
from cuckoo._entries.arena cimport Arena, never_moves
from cuckoo._entries.array cimport OBJECTS, TEXTS, Entry, Kind
from cuckoo._entries.objects cimport key_of
from cuckoo._entries.packed cimport INT, SHAPE
from cuckoo._packed.codec.decoder cimport is_alike
from cuckoo._packed.storage.cells cimport (
    finished_object, is_bulky, key_object, raw_object, shaped_pair, value_object
)
from cuckoo._packed.storage.lookup cimport find_entry
from cuckoo._packed.storage.packed_table cimport PackedTable
from cuckoo._packed.storage.types cimport KEY, VALUE
from cuckoo._packed.storage.verifying cimport verify_rows
from cuckoo._table.kinds cimport kind_of, word_in
from cuckoo._table.object_lookup cimport PRESENT, UNDECIDED, FastResult, fast_find, find
from cuckoo._table.probe cimport Location
from cuckoo._table.table cimport Table


cdef inline int find_key(Table table, object key, Entry** entry) except -1:
    """Return whether the key is present, and if so set `entry` to its own."""
    cdef Location where
    if kind_of(table) != OBJECTS:
        return find_entry(<PackedTable>table, key, entry)
    cdef FastResult result = fast_find(table, key, entry)
    if result != UNDECIDED:
        return result == PRESENT
    if not find(table, key, hash_of(key), &where):
        return False
    entry[0] = where.entry
    return True


cdef inline object packed_key(Table table, const Entry* entry, uint32_t position):
    return key_object(<PackedTable>table, entry, position)


cdef inline object packed_value(Table table, const Entry* entry):
    return value_object(<PackedTable>table, entry)


cdef inline bint has_ints(Table packed, bint as_keys) noexcept:
    return ((<PackedTable>packed).keys_are if as_keys else (<PackedTable>packed).values_are) == INT


cdef inline bint have_like_keys(Table first, Table second) noexcept:
    """Return whether one finds a key of the other just where a set would: with no conversion."""
    with critical_section(lock_of(first), lock_of(second)):
        if kind_of(first) == OBJECTS or kind_of(second) == OBJECTS:
            return kind_of(first) == kind_of(second)
        return (<PackedTable>first).keys_are == (<PackedTable>second).keys_are != SHAPE


cdef inline bint has_shapes(Table packed) noexcept:
    """Return whether making a key or a value of this packed table may run user code."""
    return (<PackedTable>packed).keys_are == SHAPE or (<PackedTable>packed).values_are == SHAPE


cdef inline object shaped_item(Table table, const Entry* entry, uint32_t position):
    """Return the pair of a table that has shapes. The entry is read before any user code runs."""
    if (<PackedTable>table).keys_are == SHAPE:
        return shaped_pair(<PackedTable>table, entry)
    return packed_key(table, entry, position), packed_value(table, entry)


cdef inline int verify_row(Table table, uint32_t position) except -1:
    """Verify the row if it is in a mapped file. That runs user code."""
    return verify_rows(<PackedTable>table, position, position + 1) if table.entries.in_file else 0


cdef inline bint is_slow_to_read(Table packed, const void* arena, const Entry* entry) noexcept:
    return is_bulky(<PackedTable>packed, <const Arena*>arena, entry)


cdef inline bint are_alike(object first, object second) except -1:
    """Compare two values that packed tables have made, as those tables do."""
    return is_alike(first, second)


cdef inline object raw_key(Table table, const void* arena, const Entry* plain):
    """Return a plain entry's key with no user code run. It then goes through finished_key."""
    if arena == NULL:
        return <object><PyObject*><uintptr_t>plain.key
    return raw_object(<PackedTable>table, <const Arena*>arena, KEY, plain.key)


cdef inline object raw_value(Table packed, const void* arena, const Entry* plain):
    return raw_object(<PackedTable>packed, <const Arena*>arena, VALUE, plain.cell)


cdef inline object finished_key(Table packed, object raw):
    return finished_object(<PackedTable>packed, KEY, raw)


cdef inline object finished_value(Table packed, object raw):
    return finished_object(<PackedTable>packed, VALUE, raw)


cdef inline uint64_t identity_of(
    Kind kind, Table table, const Entry* entry, uint32_t position
) noexcept:
    """Return a number that tells a table's keys apart, and stays the same while a key is in it."""
    if kind == TEXTS and never_moves(entry.key):
        return entry.key  # the word of so long a text would be slow to find
    return <uintptr_t>key_of(entry) if kind == OBJECTS else word_in(kind, table, entry, position)
