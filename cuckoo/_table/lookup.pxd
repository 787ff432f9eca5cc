"""Finding a key: first the record of its hash, then the key among those that share the hash."""

from cpython.object cimport PyObject
from libc.stdint cimport uint32_t

from cuckoo._core.half cimport Half, distance_to_record, slot_holding, tag_of
from cuckoo._table.entries cimport Entries, Entry, entry_at
from cuckoo._table.groups cimport Member, member_of
from cuckoo._table.interpreter cimport plainly_equal
from cuckoo._table.table cimport Index, Side, Table, word_of
from hashfamilies._kernels cimport NO_KERNEL, BinPair, kernel_bins


cdef struct Spot:
    # Where a search ended. Valid until the table's stamp changes.
    Entry* entry  # the key's; if it is absent, one with the same hash; else NULL
    uint32_t position  # of that entry
    uint32_t recorded  # the position in the slot, which differs only within a group
    Half* half  # where the record is; NULL in a table without bins
    BinPair record_bins  # the hash's bins in that half
    BinPair bins  # the hash's bins in the live half


cdef int find_bins(Side* side, Py_hash_t hash, BinPair* bins) except -1
cdef int find_record_slowly(Table table, Py_hash_t hash, Spot* spot) except -1
cdef int compare_keys(Table table, object key, Py_hash_t hash, Spot* spot) except -1


cdef inline bint probe(
    const Entries* entries, Half* half, BinPair bins, Py_hash_t hash,
    uint32_t start, uint32_t stop, Spot* spot
) noexcept:
    """The probe loop. Believes only records of positions [start, stop).

    The bounds hide the old half's records of entries that have moved. They also keep the table
    safe from records that a family with changing answers has orphaned.
    """
    cdef uint32_t tag = tag_of(half, word_of(hash)), distance
    cdef Entry* entry
    while start < stop:
        distance = distance_to_record(half, bins, tag + start)
        if distance >= stop - start:
            break
        start += distance
        entry = entry_at(entries, start)
        if entry.hash == hash:
            spot.entry, spot.half, spot.record_bins = entry, half, bins
            spot.position = spot.recorded = start
            return True
        start += 1
    spot.entry = NULL
    return False


cdef inline bint probe_live(Table table, Py_hash_t hash, Spot* spot) noexcept:
    """Look in spot.bins."""
    return probe(
        &table.entries, &table.index.live.half, spot.bins, hash, 0, table.entries.end, spot
    )


cdef inline bint scan(const Entries* entries, Py_hash_t hash, Spot* spot) noexcept:
    cdef Entry* first = <Entry*>entries.first_origin
    cdef uint32_t position
    for position in range(entries.end):
        if first[position].hash == hash:
            spot.entry, spot.half = first + position, NULL
            spot.position = spot.recorded = position
            return True
    spot.entry = NULL
    return False


cdef inline int find_record(Table table, Py_hash_t hash, Spot* spot) except -1:
    """Whether any key has this hash. Runs user code only if the family is Python code."""
    cdef Index* index = table.index
    if index == NULL:
        return scan(&table.entries, hash, spot)
    if index.live.half.kernel.kind != NO_KERNEL:
        spot.bins = kernel_bins(&index.live.half.kernel, word_of(hash), index.live.half.bins)
        if probe_live(table, hash, spot):
            return True
        if index.cursor >= index.boundary:
            return False
    return find_record_slowly(table, hash, spot)


cdef inline int find(Table table, object key, Py_hash_t hash, Spot* spot) except -1:
    """Whether the key is present. The spot is valid on return, whatever user code has done."""
    if not find_record(table, hash, spot):
        return False
    if spot.entry.key == <PyObject*>key:
        return True
    if member_of(spot.entry) == NULL and plainly_equal(spot.entry.key, <PyObject*>key):
        return True
    return compare_keys(table, key, hash, spot)


cdef inline uint32_t* slot_of(const Spot* spot) noexcept:
    """The slot of the record that was found."""
    cdef uint32_t record = tag_of(spot.half, word_of(spot.entry.hash)) + spot.recorded
    return slot_holding(spot.half, spot.record_bins, record)


cdef inline void repoint(const Spot* spot, uint32_t position) noexcept:
    slot_of(spot)[0] += position - spot.recorded


cdef inline void aim_at_member(Table table, Member* member, Spot* spot) noexcept:
    spot.position = member.position
    spot.entry = entry_at(&table.entries, member.position)
