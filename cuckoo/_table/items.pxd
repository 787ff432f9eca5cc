"""Reading an entry of any kind."""

from cpython.object cimport PyObject
from libc.stdint cimport int64_t, uint32_t, uint64_t, uintptr_t

from cuckoo._core.platform cimport likely, prefetch, unlikely
from cuckoo._table.entries cimport (
    GROUPED, HASHED, LEAN, Entries, Entry, entry_at, kept_hash, kind_of, next_live
)
from cuckoo._table.groups cimport member_of
from cuckoo._table.interpreter cimport quiet_hash


cdef struct Item:
    Py_hash_t hash
    PyObject* key
    PyObject* value


cdef inline uint64_t word_of(Py_hash_t hash) noexcept:
    return <uint64_t><int64_t>hash


cdef inline PyObject* ungrouped_key(const Entry* entry) noexcept:
    """For a member of a group or a hole, this is no object's address."""
    return <PyObject*>(entry.key & ~<uintptr_t>HASHED)


cdef inline PyObject* key_of(const Entry* entry) noexcept:
    """Of a live entry."""
    return member_of(entry).key if unlikely(entry.key & GROUPED) else ungrouped_key(entry)


cdef inline Py_hash_t hash_in(
    const Entries* entries, const Entry* entry, uint32_t position
) noexcept:
    """Runs no user code. For a hole it is -1, which no key's hash is."""
    if likely(kind_of(entry) == LEAN):
        return quiet_hash(<PyObject*>entry.key)
    if kind_of(entry) == HASHED:
        return kept_hash(entries, position)[0]
    return member_of(entry).group.hash if kind_of(entry) == GROUPED else -1


cdef inline void prefetch_key(const Entry* entry) noexcept:
    """Its type, and the word with a str's hash or an int's digits, which may be a line further."""
    prefetch(<void*>(entry.key + sizeof(void*)))
    prefetch(<void*>(entry.key + 3 * sizeof(void*)))


cdef inline Py_hash_t hash_at(const Entries* entries, uint32_t position) noexcept:
    return hash_in(entries, entry_at(entries, position), position)


cdef inline bint next_item(const Entries* entries, Py_ssize_t* at, Item* item) noexcept:
    """Like PyDict_Next: borrows the next item, and stays safe however the table changes."""
    cdef uint32_t position = next_live(entries, <uint32_t>at[0])
    if position >= entries.end:
        return False
    cdef Entry* entry = entry_at(entries, position)
    item[0] = Item(hash_in(entries, entry, position), key_of(entry), entry.value)
    at[0] = position + 1
    return True
