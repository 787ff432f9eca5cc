"""The entries, in insertion order. This layer moves pointers and never counts references.

The first chunk grows by copying, up to FIRST_CHUNK_KEYS. Every later one has as many positions as
all before it, so growing a large table copies nothing. A chunk has two columns: the entries, and
hashes. The second exists once a key has needed it, and is written only for such keys.

    kind      key, above the kind's two bits    value
    LEAN      the key, which has its hash       the value
    HASHED    the key; see the hash column      the value
    GROUPED   its Member, in groups.pxd         the value
    HOLE      where its run of holes starts     where the run stops

The first and last hole of a run know its exact bounds, so any run is crossed in one step. A hole
in between knows the bounds of when it was written. Its stop still lies ahead within the run, but
entries may since have slid over its start, which is therefore good only until the next shuffle.
"""

from cpython.object cimport PyObject
from libc.stdint cimport uint32_t, uint64_t, uintptr_t

from cuckoo._core.memory cimport Retired
from cuckoo._core.platform cimport highest_bit, unlikely
from cuckoo._core.tuning cimport FIRST_CHUNK_KEYS


cdef enum:
    LEAN, HASHED, GROUPED, HOLE, KINDS

cdef enum:
    ENTRY_COLUMN, HASH_COLUMN, COLUMNS

cdef enum:
    MAX_CHUNKS = 24


cdef struct Entry:
    uintptr_t key
    PyObject* value


cdef struct Store:
    # The first chunk's entries follow it. While that chunk is short, they follow origins[0].
    uint64_t scan_tags[2]  # see scan.pxd
    size_t group_bytes
    uint64_t hashes_written
    uintptr_t origins[MAX_CHUNKS][COLUMNS]  # the address that position 0 would have in a chunk
    uint32_t mapped[COLUMNS]  # a bit for each chunk
    uint32_t highest_end  # positions below it have been written


cdef struct Entries:
    Store* store  # NULL while the capacity is 0
    uint32_t end, capacity
    # Only this module counts these.
    uint64_t edits  # keys came, went or changed their order
    uint64_t shuffles  # a position, or a pointer into the table, may have lost its meaning


cdef bint extend_entries(Entries* entries, uint32_t capacity) noexcept
cdef bint add_hash_column(Entries* entries) noexcept
cdef void retire_chunks(Entries* entries, uint32_t needed, Retired* retired) noexcept
cdef void trim_holes(Entries* entries) noexcept
cdef bint copy_entries(Entries* empty, const Entries* source) noexcept
cdef Entries take_entries(Entries* entries) noexcept
cdef void free_entries(Entries* taken) noexcept
cdef size_t resident_entry_bytes(const Entries* entries) noexcept


cdef inline uintptr_t kind_of(const Entry* entry) noexcept:
    return entry.key % <uintptr_t>KINDS


cdef inline bint is_hole(const Entry* entry) noexcept:
    return kind_of(entry) == HOLE


cdef inline Entry hole(uint32_t start, uint32_t stop) noexcept:
    return Entry(<uintptr_t>start * KINDS + HOLE, <PyObject*><uintptr_t>stop)


cdef inline uint32_t run_start(const Entry* hole) noexcept:
    return <uint32_t>(hole.key // <uintptr_t>KINDS)


cdef inline uint32_t run_stop(const Entry* hole) noexcept:
    return <uint32_t><uintptr_t>hole.value


cdef inline size_t chunk_of(uint32_t position) noexcept:
    return (
        <size_t>highest_bit(position | (FIRST_CHUNK_KEYS - 1)) - highest_bit(FIRST_CHUNK_KEYS - 1)
    )


cdef inline uint32_t chunk_end(const Entries* entries, uint32_t position) noexcept:
    """Where the entries in this position's chunk stop."""
    return min(entries.end, <uint32_t>FIRST_CHUNK_KEYS << chunk_of(position))


cdef inline Entry* entry_at(const Entries* entries, uint32_t position) noexcept:
    cdef uintptr_t origin = entries.store.origins[chunk_of(position)][<int>ENTRY_COLUMN]
    return <Entry*>(origin + <uintptr_t>position * sizeof(Entry))


cdef inline bint has_hash_column(const Entries* entries) noexcept:
    return entries.store.origins[0][<int>HASH_COLUMN] != 0


cdef inline Py_hash_t* kept_hash(const Entries* entries, uint32_t position) noexcept:
    cdef uintptr_t origin = entries.store.origins[chunk_of(position)][<int>HASH_COLUMN]
    return <Py_hash_t*>(origin + <uintptr_t>position * sizeof(Py_hash_t))


cdef inline void keep_hash(Entries* entries, uint32_t position, Py_hash_t hash) noexcept:
    kept_hash(entries, position)[0] = hash
    entries.store.hashes_written += 1


cdef inline uint32_t next_live(const Entries* entries, uint32_t position) noexcept:
    """The first live position at or after this one. At or past `end` if there is none."""
    while position < entries.end and is_hole(entry_at(entries, position)):
        position = run_stop(entry_at(entries, position))
    return position


cdef inline uint32_t holes_before(const Entries* entries, uint32_t position) noexcept:
    """Where the holes just before a live position, or the end, start. With none, it is that."""
    if position > 0 and is_hole(entry_at(entries, position - 1)):
        return run_start(entry_at(entries, position - 1))
    return position


cdef inline void note_shuffle(Entries* entries) noexcept:
    entries.shuffles += 1


cdef inline void append_entry(Entries* entries, Entry entry) noexcept:
    entry_at(entries, entries.end)[0] = entry
    entries.end += 1
    entries.edits += 1


cdef inline uint32_t vacate(Entries* entries, Entry* entry, uint32_t position) noexcept:
    """Make a live entry a hole. Returns where its run stops."""
    cdef uint32_t start = position, stop = position + 1
    cdef Entry* before = entry - 1
    cdef Entry* after = entry + 1
    if unlikely(stop % <uint32_t>FIRST_CHUNK_KEYS <= 1):  # a chunk may start or end here
        before = entry_at(entries, position - 1) if position else entry
        after = entry_at(entries, stop) if stop < entries.end else entry
    if is_hole(before):
        start = run_start(before)
    if stop < entries.end and is_hole(after):
        stop = run_stop(after)
        entry_at(entries, stop - 1)[0] = hole(start, stop)
    entry[0] = hole(start, stop)
    entry_at(entries, start)[0] = hole(start, stop)
    entries.edits += 1
    return stop


cdef inline void slide(Entries* entries, Entry* entry, uint32_t position, uint32_t target) noexcept:
    """Move an entry down into a hole. After a row of these, mark_gap mends the runs."""
    entry_at(entries, target)[0] = entry[0]
    if kind_of(entry) == HASHED:
        keep_hash(entries, target, kept_hash(entries, position)[0])
    entry[0] = hole(position, position + 1)


cdef inline void mark_gap(Entries* entries, uint32_t start, uint32_t stop) noexcept:
    if start < stop:
        entry_at(entries, start)[0] = hole(start, stop)
        entry_at(entries, stop - 1)[0] = hole(start, stop)
    note_shuffle(entries)


cdef inline uint32_t move_last(Entries* entries, Entry* entry, uint32_t position) noexcept:
    """Move an entry to the end, where there must be room. Returns as vacate does."""
    if kind_of(entry) == HASHED:
        keep_hash(entries, entries.end, kept_hash(entries, position)[0])
    append_entry(entries, entry[0])
    note_shuffle(entries)
    return vacate(entries, entry, position)
