"""Recounts from scratch everything that the other modules keep up step by step."""

from cpython.object cimport PyObject
from libc.stdint cimport uint32_t, uint64_t, uintptr_t

from cuckoo._core.half cimport (
    HALF_SLOTS, NODE_STRIDE, PRIMARIES, Half, bin_slot, count_stashed, has_cold, tag_of
)
from cuckoo._core.kickout cimport chain_limit
from cuckoo._core.rank_forest cimport FIRST_PARENT, find_root, read_link
from cuckoo._core.tuning cimport SCAN_KEYS
from cuckoo._table.entries cimport HOLE, Entry, entry_at, next_live
from cuckoo._table.groups cimport (
    NOT_PLAIN, Group, Member, find_plain, first_member, key_of, member_of, next_in_ring
)
from cuckoo._table.interpreter cimport is_tracked
from cuckoo._table.lookup cimport Spot, find_bins, find_record
from cuckoo._table.table cimport DRAINING, IDLE, Index, Table, is_atom, stamp, word_of
from hashfamilies._kernels cimport BinPair


cdef inline int require(bint holds, str invariant) except -1:
    if not holds:
        raise AssertionError(f"broken invariant: {invariant}")
    return 0


cdef inline int require_unchanged(Table table, uint64_t seen) except -1:
    if stamp(table) != seen:
        raise RuntimeError("CuckooDict changed during check()")
    return 0


cdef int check_entries(Table table) except -1:
    cdef uint32_t position = 0, live = 0, start, end = table.entries.end
    cdef Entry* entry
    require(end + table.room <= table.entries.capacity, "entries and their room are allocated")
    while position < end:
        start = position
        while position < end and entry_at(&table.entries, position).hash == HOLE:
            position += 1
        if position > start:
            require(
                <uintptr_t>entry_at(&table.entries, start).value == position
                and <uintptr_t>entry_at(&table.entries, position - 1).key == start,
                "the ends of a run of holes know its bounds",
            )
        if position < end:
            entry = entry_at(&table.entries, position)
            require(
                table.may_cycle or is_atom(key_of(entry)) and is_atom(entry.value),
                "the collector sees every container",
            )
            live += 1
            position += 1
    require(live == table.size, "size counts the live entries")
    require(not table.may_cycle or is_tracked(<PyObject*>table), "a table of containers is tracked")
    return 0


cdef size_t check_group(Table table, Group* group, Py_hash_t hash) except 0:
    """Returns its bytes."""
    cdef size_t nbytes = sizeof(Group)
    cdef Member* member
    cdef Entry* entry
    for member in group.rings[:2]:
        while member != NULL:
            require(member.position < table.entries.end, "a member has an entry")
            entry = entry_at(&table.entries, member.position)
            require(entry.hash == hash, "a group's keys share their hash")
            require(member_of(entry) == member, "a member knows its position")
            require(member.group == group and member.next.previous == member, "rings are linked")
            require(
                member.fingerprint == NOT_PLAIN
                or find_plain(group, <object>member.key, member.fingerprint) == member,
                "a plain key is in its group's tree",
            )
            nbytes += sizeof(Member)
            member = next_in_ring(member)
    return nbytes


cdef Py_ssize_t check_lookups(Table table) except -1:
    """Returns how many records the live half must hold."""
    cdef uint64_t seen = stamp(table)
    cdef uint32_t position = next_live(&table.entries, 0)
    cdef Py_ssize_t live_records = 0
    cdef size_t group_bytes = 0
    cdef Entry* entry
    cdef Member* member
    cdef Spot spot
    while position < table.entries.end:
        entry = entry_at(&table.entries, position)
        member = member_of(entry)
        if member == NULL or member == first_member(member.group):
            found = find_record(table, entry.hash, &spot)
            require_unchanged(table, seen)
            require(found, "every hash has a record in one of its bins, or in the stash")
            if member == NULL:
                require(spot.entry == entry, "keys with one hash are in one group")
            else:
                require(
                    member_of(spot.entry) != NULL and member_of(spot.entry).group == member.group,
                    "keys with one hash are in one group",
                )
                group_bytes += check_group(table, member.group, entry.hash)
            live_records += table.index != NULL and spot.half == &table.index.live.half
        position = next_live(&table.entries, position + 1)
    require(group_bytes == table.group_bytes, "the groups' bytes are counted")
    return live_records


cdef int check_record(Table table, uint32_t bin, uint32_t slot) except -1:
    cdef uint64_t seen = stamp(table)
    cdef Half* half = &table.index.live.half
    cdef uint32_t record = bin_slot(half, bin, slot)[0], position = record & half.position_mask
    cdef BinPair bins
    require(position < table.entries.end, "a record names an entry")
    cdef Py_hash_t hash = entry_at(&table.entries, position).hash
    require(hash != HOLE, "a record names a live entry")
    require(record == tag_of(half, word_of(hash)) | position, "a record bears its hash's tag")
    find_bins(&table.index.live, hash, &bins)
    require_unchanged(table, seen)
    require(bin == bins.first or bin == bins.second, "a record is in one of its two bins")
    require(
        find_root(half.nodes, NODE_STRIDE, bins.first)
        == find_root(half.nodes, NODE_STRIDE, bins.second),
        "the rank forest joins a record's bins",
    )
    if half.far_ends != NULL and slot < PRIMARIES:
        require(
            half.far_ends[<size_t>bin * PRIMARIES + slot] == bins.first ^ bins.second ^ bin,
            "a primary edge knows its far end",
        )
    return 0


cdef int check_rank_forest(Half* half) except -1:
    cdef uint32_t bin, link, depth
    for bin in range(half.bins):
        link, depth = read_link(half.nodes, NODE_STRIDE, bin), 0
        while link >= FIRST_PARENT:
            depth += 1
            require(link - FIRST_PARENT < half.bins and depth < FIRST_PARENT, "a node has a root")
            link = read_link(half.nodes, NODE_STRIDE, link - FIRST_PARENT)
        require(depth <= link, "a rank tree is no deeper than its rank")
    return 0


cdef int check_live_half(Table table, Py_ssize_t expected_records) except -1:
    cdef Half* half = &table.index.live.half
    cdef uint32_t bin
    cdef int slot
    cdef Py_ssize_t records = count_stashed(half)
    check_rank_forest(half)
    for bin in range(half.bins):
        # Unflagged cold slots stay unread, or checking would map their pages.
        for slot in range(HALF_SLOTS if has_cold(half, bin) else PRIMARIES):
            if bin_slot(half, bin, slot)[0]:
                check_record(table, bin, slot)
                records += 1
    require(records == expected_records, "there is one record for each hash")
    return 0


cdef int check_phase(Table table) except -1:
    cdef Index* index = table.index
    cdef uint32_t end = table.entries.end
    require(end <= index.live.half.position_mask, "a slot can name every position")
    require((index.other.half.hot == NULL) == (index.stage == IDLE), "an idle half has no memory")
    require(index.dancer.max_kickouts <= chain_limit(&index.dancer), "no chain is over the limit")
    if index.stage == DRAINING:
        require(index.boundary <= end, "the old half covers only existing entries")
        require(
            index.cursor <= end and next_live(&table.entries, index.cursor) == index.cursor,
            "the cursor is at a live entry, or at the end",
        )
    else:
        require(index.boundary == 0, "there is an old half only while it is drained")
    return 0


def check(Table table not None):
    check_entries(table)
    if table.index == NULL:
        require(table.entries.end <= SCAN_KEYS, "only a small table has no bins")
        check_lookups(table)
    else:
        check_phase(table)
        check_live_half(table, check_lookups(table))
