"""All that the ordered table asks of an entry, answered for each kind.

Everything here is inline. A caller that is itself inline passes its `kind` on, so that a kind is
chosen once for an operation or a batch of moves.
"""

from cpython.object cimport PyObject
from libc.stdint cimport uint32_t, uint64_t

from cuckoo._core.platform cimport unlikely
from cuckoo._objects.groups cimport first_member, member_of
from cuckoo._objects.items cimport HASHED, compare_object, form_of, hash_in, prefetch_key, word_of
from cuckoo._table.entries cimport (
    OBJECTS, Entry, Kind, entry_as, entry_at, keep_word, kept_word, write_entry
)
from cuckoo._table.table cimport Finding, Table


cdef inline Kind kind_of(Table table) noexcept:
    return <Kind>table.entries.kind


cdef inline uint64_t word_in(
    Kind kind, Table table, const Entry* entry, uint32_t position
) noexcept:
    """Runs no user code."""
    return word_of(hash_in(&table.entries, entry, position))


cdef inline uint64_t word_at(Table table, uint32_t position) noexcept:
    return word_in(kind_of(table), table, entry_at(&table.entries, position), position)


cdef inline Finding compare_entry(
    Kind kind, Table table, const Entry* entry, uint32_t position, const void* key, uint64_t word
) noexcept:
    """The entry may be a hole. `key` is an object, or NULL to look for the word alone."""
    return compare_object(&table.entries, entry, position, <PyObject*>key, <Py_hash_t>word)


cdef inline void prefetch_word(Kind kind, Table table, const Entry* entry) noexcept:
    """Ask for what word_in and compare_entry read beyond the entry. It may be a hole."""
    prefetch_key(entry)


cdef inline bint keeps_word(Kind kind, const Entry* entry) noexcept:
    """Whether its word is in the second column."""
    return form_of(entry) == HASHED


cdef inline bint shares_record(Kind kind, const Entry* entry) noexcept:
    """Whether other entries may have its word, and one record stands for them all."""
    return kind == OBJECTS and member_of(entry) != NULL


cdef inline bint leads_its_sharers(Kind kind, const Entry* entry) noexcept:
    """True of one entry for each record."""
    return not shares_record(kind, entry) or (
        member_of(entry) == first_member(member_of(entry).group)
    )


cdef inline void copy_to(
    Kind kind, Table table, const Entry* entry, uint32_t position, uint32_t target
) noexcept:
    """Half of a move. The caller makes a hole of the entry."""
    write_entry(kind, &table.entries, entry_as(kind, &table.entries, target), entry)
    if keeps_word(kind, entry):
        keep_word(&table.entries, target, kept_word(&table.entries, position)[0])
    elif unlikely(shares_record(kind, entry)):
        member_of(entry).position = target
