"""Reading an object entry. The low two bits of its key's cell give its form:

    form         the rest of the cell
    CHEAP_HASH   the key, from which its hash is read
    STORED_HASH  the key; its hash is in the word column
    GROUPED      its Member: see collision_groups.pxd
    3            a hole's mark: see _entries/array.pxd
"""

from cpython.object cimport PyObject
from libc.stdint cimport int64_t, uint32_t, uint64_t, uintptr_t

from cuckoo._base.interpreter cimport equal_inline, equal_without_eq, str_or_int_hash
from cuckoo._base.platform cimport likely, prefetch, unlikely
from cuckoo._base.tuning cimport ITERATION_AHEAD
from cuckoo._entries.array cimport (
    NO_MATCH, OBJECTS, SAME_KEY, SAME_WORD, Entries, Entry, Match, entry_as, entry_fast, is_hole,
    run_stop, stored_word
)
from cuckoo._entries.collision_groups cimport GROUPED, member_of
from hashfamilies._kernels cimport barrier


cdef enum:
    CHEAP_HASH, STORED_HASH


cdef struct Item:
    Py_hash_t hash
    PyObject* key
    PyObject* value


cdef inline uint64_t form_of(const Entry* entry) noexcept nogil:
    return entry.key % 4


cdef inline uint64_t word_of(Py_hash_t hash) noexcept:
    return <uint64_t><int64_t>hash


cdef inline PyObject* ungrouped_key(const Entry* entry) noexcept nogil:
    """Return the key in the cell. For a group's member or a hole, that is no object's address."""
    return <PyObject*><uintptr_t>(entry.key & ~<uint64_t>STORED_HASH)


cdef inline PyObject* key_of(const Entry* entry) noexcept:
    """Return the key of an entry, which must not be a hole."""
    return member_of(entry).key if unlikely(entry.key & GROUPED) else ungrouped_key(entry)


cdef inline Py_hash_t hash_in(
    const Entries* entries, const Entry* entry, uint32_t position
) noexcept nogil:
    """Return the entry's hash, running no user code. A hole gives -1, which is no key's hash."""
    if likely(form_of(entry) == CHEAP_HASH):
        return str_or_int_hash(<PyObject*><uintptr_t>entry.key)
    if form_of(entry) == STORED_HASH:
        return <Py_hash_t>stored_word(entries, position)[0]
    return member_of(entry).group.hash if form_of(entry) == GROUPED else -1


cdef inline bint matches_inline(const Entry* entry, PyObject* cheap_key) noexcept:
    """Return whether the entry, which may be a hole, is seen to hold this key with no call."""
    cdef PyObject* held = <PyObject*><uintptr_t>entry.key
    if likely(held == cheap_key):
        return True
    # The barrier makes the compiler read the key's type again, and not keep it in a register.
    cheap_key = <PyObject*><uintptr_t>barrier(<uintptr_t>cheap_key)
    return likely(form_of(entry) == CHEAP_HASH) and equal_inline(held, cheap_key)


cdef inline bint matches_without_eq(const Entry* entry, PyObject* key) noexcept nogil:
    """Return whether the entry, which may be a hole, holds this object or an equal str or int."""
    return likely(ungrouped_key(entry) == key) or (
        key != NULL and not entry.key & GROUPED and equal_without_eq(ungrouped_key(entry), key)
    )


cdef inline Match compare_object(
    const Entries* entries, const Entry* entry, uint32_t position, PyObject* key, Py_hash_t hash
) noexcept nogil:
    """Compare an entry with a key, as far as is possible without user code. `key` may be NULL."""
    if matches_without_eq(entry, key):
        return SAME_KEY
    return SAME_WORD if hash_in(entries, entry, position) == hash else NO_MATCH


cdef inline void prefetch_key(const Entry* entry) noexcept:
    """Prefetch the key's type, and its str hash or int digits, perhaps in the next cache line."""
    prefetch(<void*>(<uintptr_t>entry.key + sizeof(PyObject) - sizeof(void*)))
    prefetch(<void*>(<uintptr_t>entry.key + sizeof(PyObject) + sizeof(void*)))


cdef inline void prefetch_objects(const Entry* chunk, size_t i, size_t count) noexcept:
    """Prefetch for a loop over a chunk that will write each object's reference count."""
    if i + ITERATION_AHEAD < count:
        prefetch(<void*><uintptr_t>chunk[i + ITERATION_AHEAD].key)
        prefetch(chunk[i + ITERATION_AHEAD].value)


cdef inline Py_hash_t hash_at(const Entries* entries, uint32_t position) noexcept:
    return hash_in(entries, entry_as(OBJECTS, entries, position), position)


cdef inline Entry* next_entry(const Entries* entries, Py_ssize_t* at) noexcept:
    """Return the next live entry, or NULL. As with PyDict_Next, any change meanwhile is safe."""
    cdef uint32_t position = <uint32_t>at[0]
    cdef Entry* entry
    while position < entries.end:
        entry = entry_fast(OBJECTS, entries, position)
        if likely(not is_hole(entry)):
            at[0] = position + 1
            return entry
        position = run_stop(entry, position)
    return NULL


cdef inline bint next_item(const Entries* entries, Py_ssize_t* at, Item* item) noexcept:
    """Borrow the item of the next entry. Return False at the end."""
    cdef const Entry* entry = next_entry(entries, at)
    if entry != NULL:
        item[0] = Item(hash_in(entries, entry, at[0] - 1), key_of(entry), entry.value)
    return entry != NULL
