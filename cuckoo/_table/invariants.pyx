from libc.stdint cimport UINT32_MAX, uint32_t

from cuckoo._base.tuning cimport SCAN_KEYS
from cuckoo._entries.array cimport (
    Entries, capacity_of, entry_at, has_word_column, is_hole, next_live, other_end_of
)
from cuckoo._index.half cimport (
    HALF_SLOTS, NODE_STRIDE, PRIMARIES, Half, bin_slot, count_stashed, far_ends, has_spilled, holds,
    is_free, position_in, position_limit, record_of
)
from cuckoo._index.policy cimport keeps_ranks
from cuckoo._index.rank_forest cimport FIRST_PARENT, find_root, read_link
from cuckoo._table.hasher cimport Hasher
from cuckoo._table.kinds cimport kind_of, stores_word, word_at
from cuckoo._table.probe cimport find_bins
from cuckoo._table.resize cimport appends_before_phase
from cuckoo._table.table cimport MIGRATING, PREPARING, RELEASING, SETTLED, Index
from hashfamilies._kernels cimport NO_KERNEL, BinPair


cdef int check_run(const Entries* entries, uint32_t start, uint32_t stop) except -1:
    cdef uint32_t position
    for position in range(start, stop):
        require(other_end_of(entry_at(entries, position)) < stop, "no hole leads beyond its run")
    require(
        other_end_of(entry_at(entries, start)) == stop - 1
        and other_end_of(entry_at(entries, stop - 1)) == start,
        "the ends of a run of holes name each other",
    )
    return 0


cdef int check_order(Table table) except -1:
    """Check the entries and the stage, on which a lookup relies."""
    cdef const Entries* entries = &table.entries
    cdef uint32_t position = 0, live = 0, start, end = entries.end
    require(end + table.insert_budget <= capacity_of(entries), "the budget is allocated")
    require(
        table.insert_budget <= appends_before_phase(table), "the budget ends where a phase is due"
    )
    while position < end:
        start = position
        while position < end and is_hole(entry_at(entries, position)):
            position += 1
        if position > start:
            check_run(entries, start, position)
        if position < end:
            require(
                has_word_column(entries)
                or not stores_word(kind_of(table), entry_at(entries, position)),
                "a word that is kept has its column",
            )
            live += 1
            allow_ctrl_c(table, live, False)
            position += 1
    require(live == table.size, "size counts the live entries")
    if table.index == NULL:
        return require(end <= SCAN_KEYS, "only a small table has no bins")
    return check_stage(table)


cdef int check_record(Table table, uint32_t bin, uint32_t slot) except -1:
    cdef uint64_t seen = version(table)
    cdef Half* half = &table.index.live.half
    cdef uint32_t record = bin_slot(half, bin, slot)[0], position = position_in(half, record)
    cdef BinPair bins
    require(position < table.entries.end, "a record names an entry")
    require(not is_hole(entry_at(&table.entries, position)), "a record names a live entry")
    cdef uint64_t word = word_at(table, position)
    require(holds(record, record_of(half, word, position)), "a record bears its tag")
    find_bins(&table.index.live, word, &bins)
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


cdef int check_index(Table table, Py_ssize_t live_records) except -1:
    """Check the live half, in which the lookups of all keys have found `live_records` records."""
    if table.index == NULL:
        return 0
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
                allow_ctrl_c(table, records, False)
    require(records == live_records, "every record is found by a lookup")
    return 0


cdef int check_stage(Table table) except -1:
    cdef Index* index = table.index
    cdef uint32_t end = table.entries.end
    cdef bint in_phase = index.stage in (PREPARING, MIGRATING)
    require(end <= position_limit(&index.live.half), "a slot can name every position")
    require((index.other.half.hot != NULL) == in_phase, "the other half has memory only in a phase")
    require(
        in_phase or (index.retired.first != NULL) == (index.stage == RELEASING),
        "retired memory is being released",
    )
    require(
        index.stage == SETTLED or table.insert_budget == 0 and index.upkeep_size == UINT32_MAX,
        "work in hand gets a step from every insert and delete",
    )
    require(index.walks.max_kickouts <= index.walks.walker.limit, "no chain is over the limit")
    if index.stage == MIGRATING:
        require(index.boundary <= end, "the old half covers only existing entries")
        require(
            index.cursor <= end and next_live(&table.entries, index.cursor) == index.cursor,
            "the cursor is at a live entry, or at the end",
        )
    else:
        require(index.boundary == 0, "there is an old half only during migration")
    return 0
