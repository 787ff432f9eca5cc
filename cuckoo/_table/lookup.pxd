"""Finding a key: first the record of its hash, then the key among those that share the hash."""

from cpython.object cimport PyObject
from libc.stdint cimport uint32_t, uint64_t

from cuckoo._core.half cimport (
    POSITION_UNIT, Half, distance_to_primary, either_has_spilled, erase, record_of, slot_holding
)
from cuckoo._core.platform cimport likely, unlikely
from cuckoo._table.entries cimport GROUPED, Entries, Entry, entry_at
from cuckoo._table.groups cimport Member
from cuckoo._table.interpreter cimport plainly_equal
from cuckoo._table.items cimport hash_in, ungrouped_key, word_of
from cuckoo._table.scan cimport scan_candidates, take_candidate
from cuckoo._table.table cimport Index, Side, Table
from hashfamilies._kernels cimport NO_KERNEL, BinPair, kernel_bins


cdef enum:
    # A Finding
    NOTHING = 0
    ITS_HASH  # an entry with the hash, which may or may not hold the key
    THE_KEY  # seen to be, without any user code


cdef struct Spot:
    # Where a search ended. Valid until the table's stamp changes.
    Entry* entry  # the key's; if it is absent, one with the same hash; else NULL
    uint32_t position  # of that entry
    uint32_t recorded  # the position in the slot, which differs only within a group
    Half* half  # where the record is; NULL in a table without bins
    BinPair record_bins  # the hash's bins in that half
    BinPair bins  # the hash's bins in the live half


cdef int find_bins(Side* side, Py_hash_t hash, BinPair* bins) except -1
cdef int probe_every_record(
    const Entries* entries, Py_hash_t hash, uint32_t start, uint32_t stop, Spot* spot
) noexcept
cdef int find_record_slowly(Table table, PyObject* key, Py_hash_t hash, Spot* spot) except -1
cdef int compare_keys(Table table, object key, Py_hash_t hash, Spot* spot) except -1


cdef inline int examine(
    const Entries* entries, uint32_t position, PyObject* key, Py_hash_t hash, Spot* spot
) noexcept:
    """The Finding at one entry. Unless that is NOTHING, the spot is aimed at it."""
    cdef Entry* entry = entry_at(entries, position)
    cdef int finding = THE_KEY
    if unlikely(ungrouped_key(entry) != key) and (
        key == NULL or entry.key & GROUPED or not plainly_equal(ungrouped_key(entry), key)
    ):
        if hash_in(entries, entry, position) != hash:
            return NOTHING
        finding = ITS_HASH
    spot.entry = entry
    spot.position = spot.recorded = position
    return finding


cdef inline int probe(
    const Entries* entries, Half* half, BinPair bins, PyObject* key, Py_hash_t hash,
    uint32_t start, uint32_t stop, Spot* spot
) noexcept:
    """Believes only records of positions [start, stop).

    The bounds hide the old half's records of entries that have moved. They also keep the table
    safe from records that a family with changing answers has orphaned.

    The nearest primary nearly always decides, so only that is inline.
    """
    cdef uint32_t distance = distance_to_primary(half, bins, record_of(half, word_of(hash), start))
    cdef int finding
    if distance < stop - start:
        finding = examine(entries, start + distance, key, hash, spot)
        if likely(finding):
            spot.half, spot.record_bins = half, bins
            return finding
    elif likely(not either_has_spilled(half, bins)):
        spot.entry = NULL
        return NOTHING
    spot.half, spot.record_bins = half, bins
    return probe_every_record(entries, hash, start, stop, spot)


cdef inline int probe_live(Table table, PyObject* key, Py_hash_t hash, Spot* spot) noexcept:
    """Look in spot.bins."""
    return probe(
        &table.entries, &table.index.live.half, spot.bins, key, hash, 0, table.entries.end, spot
    )


cdef inline int scan(const Entries* entries, PyObject* key, Py_hash_t hash, Spot* spot) noexcept:
    cdef uint64_t word = word_of(hash)
    cdef uint32_t left = scan_candidates(entries.store, entries.end, word) if entries.end else 0
    cdef int finding
    spot.half = NULL
    while left:
        finding = examine(entries, take_candidate(&left), key, hash, spot)
        if finding:
            return finding
    spot.entry = NULL
    return NOTHING


cdef inline bint has_old_records(const Index* index) noexcept:
    return index.cursor < index.boundary


cdef inline int find_record(Table table, PyObject* key, Py_hash_t hash, Spot* spot) except -1:
    """The Finding for a key and its hash. With a key of NULL, for the hash alone.

    Runs user code only if the family is Python code.
    """
    cdef Index* index = table.index
    if index == NULL:
        return scan(&table.entries, key, hash, spot)
    if unlikely(index.boundary or index.live.half.kernel.kind == NO_KERNEL):
        return find_record_slowly(table, key, hash, spot)
    spot.bins = kernel_bins(&index.live.half.kernel, word_of(hash), index.live.half.bins)
    return probe_live(table, key, hash, spot)


cdef inline int find(Table table, object key, Py_hash_t hash, Spot* spot) except -1:
    """Whether the key is present. The spot is valid on return, whatever user code has done."""
    cdef int finding = find_record(table, <PyObject*>key, hash, spot)
    return compare_keys(table, key, hash, spot) if finding == ITS_HASH else finding == THE_KEY


cdef inline uint32_t record_at(const Spot* spot, Py_hash_t hash) noexcept:
    return record_of(spot.half, word_of(hash), spot.recorded)


cdef inline uint32_t* slot_of(const Spot* spot, Py_hash_t hash) noexcept:
    return slot_holding(spot.half, spot.record_bins, record_at(spot, hash))


cdef inline void repoint(const Spot* spot, Py_hash_t hash, uint32_t position) noexcept:
    slot_of(spot, hash)[0] += (position - spot.recorded) * POSITION_UNIT


cdef inline void erase_record(const Spot* spot, Py_hash_t hash) noexcept:
    erase(spot.half, spot.record_bins, record_at(spot, hash))


cdef inline void aim_at_member(Table table, Member* member, Spot* spot) noexcept:
    spot.position = member.position
    spot.entry = entry_at(&table.entries, member.position)
