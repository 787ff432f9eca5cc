"""The entries, in insertion order. This layer moves them, and knows only which are holes.

The first chunk grows by copying, up to FIRST_CHUNK_KEYS. Every later one has as many positions as
all before it, so growing a large table copies nothing. A chunk has two columns: the entries, and
their words. The second exists once a key has needed it, and is written only for such keys.

An entry is a cell of 64 bits for its key, and except in a set another for its value. The low half
of the key's cell is HOLE_MARK in a hole, and in no live entry of any kind:

    63 ........................... 32 31 ............ 0
    | the other end of its hole run   |    HOLE_MARK    |

The first and last hole of a run name each other, so any run is crossed in one step. A hole in
between names what it did when it was written. If that lies ahead, it is still within the run. If
it lies behind, entries may since have slid over it, so it is good only until the next relocation.

Entries in a mapped file are only read. They have no holes, and their cells may be anything.

A `kind` that is a constant lets the compiler drop what the other kinds need.
"""

from cpython.object cimport PyObject
from libc.stdint cimport UINT32_MAX, int32_t, uint32_t, uint64_t, uint8_t, uintptr_t

from cuckoo._base.allocator cimport Retired
from cuckoo._base.platform cimport choose, highest_bit, likely, unlikely
from cuckoo._base.tuning cimport FIRST_CHUNK_KEYS


cdef enum Kind:
    # What a table's keys are. _table/kinds.pxd has all that depends on it.
    OBJECTS, NUMBERS, TEXTS

cdef enum Match:
    NO_MATCH
    SAME_WORD  # an entry with the word, which only user code can compare with the key
    SAME_KEY

cdef enum:
    HOLE_MARK = -0x2E31A159  # any rare number will do whose low two bits are set

cdef enum:
    MAPPED = 1
    CLOSED = 2  # it was mapped, and is now empty

cdef enum:
    ENTRY_COLUMN, WORD_COLUMN, COLUMNS

cdef enum:
    MAX_CHUNKS = 19
    # Each is log2 of an entry's size in bytes.
    KEY_ONLY = 3
    KEY_AND_VALUE = 4


cdef extern from *:
    """
    typedef struct { uint64_t key; union { PyObject *value; uint64_t cell; }; } cuckoo_entry;
    """
    ctypedef struct Entry "cuckoo_entry":
        uint64_t key
        # These two are a union. An entry of a set has neither.
        PyObject* value
        uint64_t cell


cdef struct Store:
    # The first chunk's entries follow this header. Under CLOSE_FIT_KEYS it ends after origins[0].
    uint64_t scan_tags[2]  # see linear_scan.pxd
    size_t group_bytes  # the memory of the collision groups: see _entries/collision_groups.pxd
    uint32_t capacity
    uint32_t words_written  # bounds the word column's resident pages, and saturates
    uintptr_t origins[MAX_CHUNKS][COLUMNS]  # the address that position 0 would have in a chunk
    uint32_t mapped[COLUMNS]  # a bit for each chunk
    uint32_t highest_end  # positions below it have been written or faulted in


cdef struct Entries:
    Store* store  # NULL while the capacity is 0
    uint32_t end
    uint8_t kind, shift  # a Kind, and KEY_ONLY or KEY_AND_VALUE
    uint8_t in_file  # 0, MAPPED or CLOSED
    uint8_t has_annex  # see annex.pxd. This is the table's flag, and here it costs no memory
    # Only this module increments these two, whose sum is the table's version.
    uint64_t edits  # keys came, went or changed their order
    uint64_t relocations  # a position, or a pointer into the table, may have lost its meaning


cdef bint extend_entries(Entries* entries, uint32_t capacity) noexcept
cdef uint32_t fault_in_ahead(Entries* entries) noexcept
cdef bint add_word_column(Entries* entries) noexcept
cdef void shrink_entries(Entries* entries, uint32_t needed, Retired* retired) noexcept
cdef void fit_entries(Entries* entries) noexcept
cdef void trim_holes(Entries* entries) noexcept
cdef bint copy_entries(Entries* empty, const Entries* source) noexcept
cdef Entries take_entries(Entries* entries) noexcept
cdef void swap_entries(Entries* first, Entries* second) noexcept
cdef void free_entries(Entries* taken) noexcept
cdef size_t discard_entries(Entries* taken, uint32_t stop) noexcept
cdef uint32_t position_of(const Entries* entries, const Entry* entry) noexcept
cdef size_t resident_entry_bytes(const Entries* entries) noexcept


cdef inline uint32_t capacity_of(const Entries* entries) noexcept:
    return entries.store.capacity if entries.store != NULL else 0


cdef inline bint is_hole(const Entry* entry) noexcept nogil:
    return <int32_t>entry.key == HOLE_MARK


cdef inline bint is_hole_in(const Entries* entries, const Entry* entry) noexcept nogil:
    """Test for a hole where the entries may be a mapped file's, whose hole marks mean nothing."""
    return is_hole(entry) and not entries.in_file


cdef inline void make_hole(Entry* entry, uint32_t other_end) noexcept:
    entry.key = <uint64_t>other_end << 32 | <uint32_t>HOLE_MARK


cdef inline uint32_t other_end_of(const Entry* hole) noexcept nogil:
    return <uint32_t>(hole.key >> 32)


cdef inline uint32_t run_start(const Entry* hole, uint32_t position) noexcept:
    return min(other_end_of(hole), position)


cdef inline uint32_t run_stop(const Entry* hole, uint32_t position) noexcept nogil:
    return max(other_end_of(hole), position) + 1


cdef inline size_t chunk_of(uint32_t position) noexcept nogil:
    return (
        <size_t>highest_bit(position | (FIRST_CHUNK_KEYS - 1)) - highest_bit(FIRST_CHUNK_KEYS - 1)
    )


cdef inline uint32_t chunk_start(uint32_t position) noexcept:
    return 1U << highest_bit(position) if position >= FIRST_CHUNK_KEYS else 0


cdef inline uint32_t chunk_end(const Entries* entries, uint32_t position) noexcept:
    """Return the position at which the entries of this position's chunk stop."""
    return min(entries.end, <uint32_t>FIRST_CHUNK_KEYS << chunk_of(position))


cdef inline uint32_t shift_for(Kind kind, const Entries* entries) noexcept nogil:
    return <uint32_t>KEY_AND_VALUE if kind == OBJECTS else entries.shift


cdef inline Entry* shifted_entry(
    const Entries* entries, uint32_t position, int shift
) noexcept nogil:
    cdef uintptr_t origin = entries.store.origins[chunk_of(position)][<int>ENTRY_COLUMN]
    return <Entry*>(origin + (<uintptr_t>position << shift))


cdef inline Entry* entry_at(const Entries* entries, uint32_t position) noexcept nogil:
    return shifted_entry(entries, position, entries.shift)


cdef inline Entry* entry_as(Kind kind, const Entries* entries, uint32_t position) noexcept nogil:
    return shifted_entry(entries, position, shift_for(kind, entries))


cdef inline Entry* entry_fast(Kind kind, const Entries* entries, uint32_t position) noexcept nogil:
    """Do as entry_as, but faster for a lookup that waits on the position.

    Finding the chunk would be a tenth of a lookup in a table that is in the cache. Which way this
    branches depends only on the table, so the processor goes ahead without the position.
    """
    cdef const Store* store = entries.store
    cdef uintptr_t origin = store.origins[0][<int>ENTRY_COLUMN]
    if not likely(store.capacity <= FIRST_CHUNK_KEYS):
        if store.capacity > 2 * FIRST_CHUNK_KEYS:
            return entry_as(kind, entries, position)
        origin = choose(position < FIRST_CHUNK_KEYS, origin, store.origins[1][<int>ENTRY_COLUMN])
    return <Entry*>(origin + (<uintptr_t>position << shift_for(kind, entries)))


cdef inline Entry* entry_after(
    Kind kind, const Entries* entries, const Entry* entry, Py_ssize_t count
) noexcept:
    """Return the entry `count` positions further on, which must be in the same chunk."""
    return <Entry*>(<char*>entry + count * (<Py_ssize_t>1 << shift_for(kind, entries)))


cdef inline void write_entry(
    Kind kind, const Entries* entries, Entry* target, const Entry* source
) noexcept:
    target.key = source.key
    if shift_for(kind, entries) == KEY_AND_VALUE:
        target.cell = source.cell


cdef inline bint has_word_column(const Entries* entries) noexcept:
    return entries.store.origins[0][<int>WORD_COLUMN] != 0


cdef inline uint64_t* stored_word(const Entries* entries, uint32_t position) noexcept nogil:
    cdef uintptr_t origin = entries.store.origins[chunk_of(position)][<int>WORD_COLUMN]
    return <uint64_t*>(origin + <uintptr_t>position * sizeof(uint64_t))


cdef inline void store_word(Entries* entries, uint32_t position, uint64_t word) noexcept:
    stored_word(entries, position)[0] = word
    entries.store.words_written += entries.store.words_written < UINT32_MAX


cdef inline uint32_t next_live(const Entries* entries, uint32_t position) noexcept nogil:
    """Return the first live position from this one on. With none, the result is `end` or more."""
    while position < entries.end and is_hole_in(entries, entry_at(entries, position)):
        position = run_stop(entry_at(entries, position), position)
    return position


cdef inline uint32_t holes_before(const Entries* entries, uint32_t position) noexcept:
    """Return where the holes before a live position, or the end, start; with none, `position`."""
    if position > 0 and is_hole_in(entries, entry_at(entries, position - 1)):
        return run_start(entry_at(entries, position - 1), position - 1)
    return position


cdef inline void note_relocation(Entries* entries) noexcept:
    entries.relocations += 1


cdef inline Entry* append_entry(Kind kind, Entries* entries) noexcept:
    """Add an entry at the end, and return it for the caller to fill in."""
    cdef Entry* entry = entry_fast(kind, entries, entries.end)
    entries.end += 1
    entries.edits += 1
    return entry


cdef inline uint32_t vacate(Kind kind, Entries* entries, Entry* entry, uint32_t position) noexcept:
    """Make a live entry a hole. Return the position after its run of holes."""
    cdef bint is_last = position + 1 == entries.end
    cdef Entry* before = entry_after(kind, entries, entry, -1)
    cdef Entry* after = entry_after(kind, entries, entry, not is_last)
    if unlikely((position + 1) % <uint32_t>FIRST_CHUNK_KEYS <= 1):  # a chunk may start or end here
        before = entry_at(entries, position - 1) if position else entry
        after = entry if is_last else entry_at(entries, position + 1)
    cdef uint32_t first = <uint32_t>choose(is_hole(before), other_end_of(before), position)
    cdef uint32_t last = <uint32_t>choose(is_hole(after), other_end_of(after), position)
    make_hole(entry, first)
    make_hole(entry_fast(kind, entries, last), first)
    make_hole(entry_fast(kind, entries, first), last)
    entries.edits += 1
    return last + 1


cdef inline void mark_gap(Entries* entries, uint32_t start, uint32_t stop) noexcept:
    """Join the holes at positions [start, stop) into one run."""
    if start < stop:
        make_hole(entry_at(entries, start), stop - 1)
        make_hole(entry_at(entries, stop - 1), start)
    note_relocation(entries)
