"""The entries, in insertion order. This layer moves pointers and never counts references.

Chunk 0 holds the first SCAN_KEYS positions, and every later chunk as many as all before it, so
growing copies nothing. A deleted entry leaves a hole. The first and last hole of a run know its
exact bounds, so any run is crossed in one step. A hole in between knows bounds that were right
when it was written, and that stay safe to follow.
"""

from cpython.object cimport PyObject
from libc.stdint cimport uint32_t, uintptr_t

from cuckoo._core.memory cimport Retired
from cuckoo._core.platform cimport highest_bit
from cuckoo._core.tuning cimport SCAN_KEYS


cdef enum:
    HOLE = -1  # no Python hash has this value
    MAX_CHUNKS = 28


cdef struct Entry:
    Py_hash_t hash
    PyObject* key  # see groups.pxd for shared hashes. In a hole: where its run starts
    PyObject* value  # in a hole: where its run stops


cdef struct Directory:
    uintptr_t origins[MAX_CHUNKS]
    uint32_t mapped  # a bit for each chunk
    uint32_t highest_end  # positions below it have been written


cdef struct Entries:
    # For each chunk, the address that position 0 would have in it. Points into a Directory, or
    # while there is one chunk at first_origin, so the struct is moved only by take_entries.
    uintptr_t* origins
    uintptr_t first_origin
    uint32_t end, capacity


cdef bint extend_entries(Entries* entries, uint32_t capacity) noexcept
cdef void retire_chunks(Entries* entries, uint32_t needed, Retired* retired) noexcept
cdef void trim_holes(Entries* entries) noexcept
cdef void free_entries(Entries* entries) noexcept
cdef size_t resident_entry_bytes(const Entries* entries) noexcept


cdef inline void init_entries(Entries* entries) noexcept:
    entries[0] = Entries(&entries.first_origin, 0, 0, 0)


cdef inline void take_entries(Entries* target, Entries* source) noexcept:
    target[0] = source[0]
    if source.origins == &source.first_origin:
        target.origins = &target.first_origin
    init_entries(source)


cdef inline size_t chunk_of(uint32_t position) noexcept:
    return <size_t>highest_bit(position | (SCAN_KEYS - 1)) - highest_bit(SCAN_KEYS - 1)


cdef inline uint32_t chunk_end(const Entries* entries, uint32_t position) noexcept:
    """Where the entries in this position's chunk stop."""
    return min(entries.end, <uint32_t>SCAN_KEYS << chunk_of(position))


cdef inline Entry* entry_at(const Entries* entries, uint32_t position) noexcept:
    return <Entry*>(entries.origins[chunk_of(position)] + <uintptr_t>position * sizeof(Entry))


cdef inline uint32_t next_live(const Entries* entries, uint32_t position) noexcept:
    """The first live position at or after this one. At or past `end` if there is none."""
    while position < entries.end and entry_at(entries, position).hash == HOLE:
        position = <uint32_t><uintptr_t>entry_at(entries, position).value
    return position


cdef inline uint32_t holes_before(const Entries* entries, uint32_t position) noexcept:
    """Where the holes just before this position start: the position itself if there are none."""
    while position > 0 and entry_at(entries, position - 1).hash == HOLE:
        position = <uint32_t><uintptr_t>entry_at(entries, position - 1).key
    return position


cdef inline uint32_t punch(Entries* entries, uint32_t start, uint32_t position) noexcept:
    """Make `position` a hole, in a run from `start` on. Returns where the run stops."""
    cdef uint32_t stop = next_live(entries, position + 1)
    cdef Entry hole = Entry(HOLE, <PyObject*><uintptr_t>start, <PyObject*><uintptr_t>stop)
    entry_at(entries, position)[0] = hole
    entry_at(entries, start)[0] = hole
    entry_at(entries, stop - 1)[0] = hole
    return stop
