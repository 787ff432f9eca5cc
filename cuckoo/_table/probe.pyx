from cuckoo._base.tuning cimport MAX_RESTARTS
from cuckoo._entries.array cimport NUMBERS, TEXTS, entry_at
from cuckoo._index.half cimport distance_to_spilled, prefetch_bins
from cuckoo._table.hasher cimport Hasher, call_family
from cuckoo._table.kinds cimport kind_of
from cuckoo._table.table cimport live_serial
from hashfamilies._kernels cimport bins_from_hash, hash_of_run


cdef int find_bins(HalfWithHasher* hashed, uint64_t word, BinPair* bins) except -1:
    """Find a word's bins in one half. This runs user code if the family is Python code."""
    if hashed.half.kernel.kind != NO_KERNEL:
        bins[0] = kernel_bins(&hashed.half.kernel, word, hashed.half.bins)
        return 0
    cdef Hasher held = <Hasher>hashed.hasher
    return call_family(held, word, hashed.half.bins, bins)


cdef int probe_every_record(
    Table table, const void* key, uint64_t word, uint32_t start, uint32_t stop, Location* where
) noexcept nogil:
    """The probe loop: examine each record of where.record_bins that bears the tag, by position."""
    cdef uint32_t record, distance
    cdef int outcome
    while True:
        record = record_of(where.half, word, start)
        distance = distance_to_primary(where.half, where.record_bins, record)
        if where.half.spill != NULL and either_has_spilled(where.half, where.record_bins):
            distance = min(distance, distance_to_spilled(where.half, where.record_bins, record))
        if distance >= stop - start:
            where.entry = NULL
            return NO_MATCH
        outcome = examine(kind_of(table), table, start + distance, key, word, where)
        if outcome:
            return outcome
        start += distance + 1


cdef int find_by_calling_family(
    Table table, const void* key, uint64_t word, Location* where
) except -1:
    cdef BinPair old_bins
    cdef uint64_t serial
    for _ in range(MAX_RESTARTS):
        if table.index == NULL:
            return scan(OBJECTS, table, key, word, where)
        # An old half comes only with a new live one, so one serial vouches for both.
        serial = live_serial(table)
        find_bins(&table.index.live, word, &where.bins)
        if live_serial(table) != serial:
            continue
        outcome = probe_live(OBJECTS, table, key, word, where)
        if outcome or not has_old_records(table.index):
            return outcome
        find_bins(&table.index.other, word, &old_bins)
        if live_serial(table) == serial:
            return probe_both(OBJECTS, table, old_bins, key, word, where)
    raise RuntimeError("the table keeps being rebuilt while its hash family is being called")


cdef int find_record_slowly(Table table, const void* key, uint64_t word, Location* where) except -1:
    """Do as find_record, with an old half or with a family that is Python code."""
    cdef Index* index = table.index
    if index.live.half.kernel.kind == NO_KERNEL or index.other.half.kernel.kind == NO_KERNEL:
        return find_by_calling_family(table, key, word, where)
    return find_in_both(table, key, word, where)


cdef int find_in_both(Table table, const void* key, uint64_t word, Location* where) noexcept nogil:
    """Search the live half and then the old one. The families of both must be compiled."""
    cdef Index* index = table.index
    cdef Half* live = &index.live.half
    cdef Half* old = &index.other.half
    cdef uint64_t run_hash = hash_of_run(&old.kernel, word)
    cdef BinPair old_bins = bins_from_hash(&old.kernel, word, run_hash, old.bins)
    prefetch_bins(old, old_bins)  # so that all four bins arrive together
    if index.live.hasher != index.other.hasher:
        run_hash = hash_of_run(&live.kernel, word)
    where.bins = bins_from_hash(&live.kernel, word, run_hash, live.bins)
    if kind_of(table) == OBJECTS:
        return probe_both(OBJECTS, table, old_bins, key, word, where)
    if kind_of(table) == NUMBERS:
        return probe_both(NUMBERS, table, old_bins, key, word, where)
    return probe_both(TEXTS, table, old_bins, key, word, where)


cdef void locate_position(Table table, uint32_t position, uint64_t word, Location* where) noexcept:
    """Locate an entry's record by its position. Needs a kernel, and no collision groups."""
    cdef Index* index = table.index
    cdef bint is_old
    where.entry, where.half = entry_at(&table.entries, position), NULL
    where.position = where.recorded = position
    if index != NULL:
        is_old = index.cursor <= position < index.boundary
        where.half = &index.other.half if is_old else &index.live.half
        where.record_bins = kernel_bins(&where.half.kernel, word, where.half.bins)
