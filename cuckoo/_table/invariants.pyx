"""Recounts from scratch everything that the other modules keep up step by step."""

from cpython.object cimport PyObject
from libc.stdint cimport UINT32_MAX, uint32_t, uint64_t

from cuckoo._core.half cimport (
    HALF_SLOTS, NODE_STRIDE, PRIMARIES, Half, bin_slot, count_stashed, far_ends, has_spilled, holds,
    is_free, position_in, position_limit, record_of
)
from cuckoo._core.policy cimport keeps_ranks
from cuckoo._core.rank_forest cimport FIRST_PARENT, find_root, read_link
from cuckoo._core.tuning cimport SCAN_KEYS
from cuckoo._table.collector cimport is_atom
from cuckoo._table.entries cimport (
    GROUPED, LEAN, Entries, Entry, entry_at, has_hash_column, is_hole, kind_of, next_live,
    run_start, run_stop
)
from cuckoo._table.fingerprint cimport NOT_PLAIN
from cuckoo._table.groups cimport Group, Member, find_plain, first_member, member_of, next_in_ring
from cuckoo._table.hasher cimport Hasher
from cuckoo._table.interpreter cimport is_exact_str, is_lean, is_tracked
from cuckoo._table.items cimport hash_at, key_of, word_of
from cuckoo._table.lookup cimport Spot, find_bins, find_record
from cuckoo._table.table cimport DRAINING, PREPARING, RELEASING, SETTLED, Index, Table, stamp
from cuckoo._table.upkeep cimport appends_before_phase
from hashfamilies._kernels cimport NO_KERNEL, BinPair


cdef inline int require(bint is_true, str invariant) except -1:
    if not is_true:
        raise AssertionError(f"broken invariant: {invariant}")
    return 0


cdef inline int require_unchanged(Table table, uint64_t seen) except -1:
    if stamp(table) != seen:
        raise RuntimeError("CuckooDict changed during check()")
    return 0


cdef int check_run(const Entries* entries, uint32_t start, uint32_t stop) except -1:
    cdef uint32_t position
    cdef const Entry* hole
    for position in range(start, stop):
        hole = entry_at(entries, position)
        require(position < run_stop(hole) <= stop, "a hole leads forward within its run")
        require(
            start < position < stop - 1 or run_start(hole) == start and run_stop(hole) == stop,
            "the ends of a run of holes know its bounds",
        )
    return 0


cdef int check_entries(Table table) except -1:
    cdef uint32_t position = 0, live = 0, start, end = table.entries.end
    cdef Entry* entry
    require(end + table.room <= table.entries.capacity, "entries and their room are allocated")
    require(table.room <= appends_before_phase(table), "the room ends where a phase is due")
    while position < end:
        start = position
        while position < end and is_hole(entry_at(&table.entries, position)):
            position += 1
        if position > start:
            check_run(&table.entries, start, position)
        if position < end:
            entry = entry_at(&table.entries, position)
            require(
                table.may_cycle or is_atom(key_of(entry)) and is_atom(entry.value),
                "the collector sees every container",
            )
            require(
                kind_of(entry) == GROUPED
                or (kind_of(entry) == LEAN) == is_lean(key_of(entry))
                and (kind_of(entry) == LEAN or has_hash_column(&table.entries)),
                "a hash is kept for every key that is not lean",
            )
            require(
                table.had_other_keys or is_exact_str(key_of(entry)), "the collector sees every key"
            )
            live += 1
            position += 1
    require(live == table.size, "size counts the live entries")
    require(
        is_tracked(<PyObject*>table) or not table.may_cycle and table.index == NULL,
        "a table with containers or bins is tracked",
    )
    return 0


cdef size_t check_group(Table table, Group* group) except 0:
    """Returns its bytes."""
    cdef size_t nbytes = sizeof(Group)
    cdef Member* member
    cdef Entry* entry
    for member in group.rings[:2]:
        while member != NULL:
            require(member.position < table.entries.end, "a member has an entry")
            entry = entry_at(&table.entries, member.position)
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
            found = find_record(table, NULL, hash_at(&table.entries, position), &spot)
            require_unchanged(table, seen)
            require(found, "every hash has a record in one of its bins, or in the stash")
            if member == NULL:
                require(spot.entry == entry, "keys with one hash are in one group")
            else:
                require(
                    member_of(spot.entry) != NULL and member_of(spot.entry).group == member.group,
                    "keys with one hash are in one group",
                )
                group_bytes += check_group(table, member.group)
            live_records += table.index != NULL and spot.half == &table.index.live.half
        position = next_live(&table.entries, position + 1)
    require(
        table.entries.store == NULL or group_bytes == table.entries.store.group_bytes,
        "the groups' bytes are counted",
    )
    return live_records


cdef int check_record(Table table, uint32_t bin, uint32_t slot) except -1:
    cdef uint64_t seen = stamp(table)
    cdef Half* half = &table.index.live.half
    cdef uint32_t record = bin_slot(half, bin, slot)[0], position = position_in(half, record)
    cdef BinPair bins
    require(position < table.entries.end, "a record names an entry")
    cdef Py_hash_t hash = hash_at(&table.entries, position)
    require(hash != -1, "a record names a live entry")
    require(holds(record, record_of(half, word_of(hash), position)), "a record bears its tag")
    find_bins(&table.index.live, hash, &bins)
    require_unchanged(table, seen)
    require(bin == bins.first or bin == bins.second, "a record is in one of its two bins")
    require(
        half.nodes == NULL
        or find_root(half.nodes, NODE_STRIDE, bins.first)
        == find_root(half.nodes, NODE_STRIDE, bins.second),
        "the rank forest joins a record's bins",
    )
    if half.kernel.kind == NO_KERNEL and slot < PRIMARIES:
        require(
            far_ends(half, bin)[slot] == bins.first ^ bins.second ^ bin,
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
    cdef Py_ssize_t records = count_stashed(half, 0, UINT32_MAX)
    require(
        (half.nodes != NULL) == keeps_ranks((<Hasher>table.index.live.hasher).load),
        "a half has a rank forest at the paper's loads",
    )
    if half.nodes != NULL:
        check_rank_forest(half)
    for bin in range(half.bins):
        # Unflagged cold slots stay unread, or checking would map their pages.
        for slot in range(HALF_SLOTS if has_spilled(half, bin) else PRIMARIES):
            if not is_free(half, bin, slot):
                check_record(table, bin, slot)
                records += 1
    require(records == expected_records, "there is one record for each hash")
    return 0


cdef int check_stage(Table table) except -1:
    cdef Index* index = table.index
    cdef uint32_t end = table.entries.end
    cdef bint in_phase = index.stage in (PREPARING, DRAINING)
    require(end <= position_limit(&index.live.half), "a slot can name every position")
    require((index.other.half.hot != NULL) == in_phase, "the other half has memory only in a phase")
    require(
        in_phase or (index.retired.first != NULL) == (index.stage == RELEASING),
        "retired memory is being released",
    )
    require(
        index.stage == SETTLED or table.room == 0 and index.floor == UINT32_MAX,
        "work in hand gets a step from every insert and delete",
    )
    require(index.dancer.max_kickouts <= index.dancer.walker.limit, "no chain is over the limit")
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
        check_stage(table)
        check_live_half(table, check_lookups(table))
