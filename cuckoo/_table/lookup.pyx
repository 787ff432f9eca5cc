from cpython.object cimport Py_EQ, PyObject_RichCompareBool
from libc.stdint cimport uintptr_t

from cuckoo._core.half cimport distance_to_spilled, prefetch_bins
from cuckoo._core.tuning cimport MAX_RESTARTS
from cuckoo._table.fingerprint cimport NOT_PLAIN, take_fingerprint
from cuckoo._table.groups cimport Group, find_plain, member_of, next_in_ring
from cuckoo._table.hasher cimport Hasher, call_family
from cuckoo._table.interpreter cimport incref, xdecref
from cuckoo._table.table cimport live_serial, stamp
from hashfamilies._kernels cimport bins_from_hash, hash_of_run


cdef enum:
    # A comparison's outcome is False, True or:
    TABLE_CHANGED = 2


cdef int find_bins(Side* side, Py_hash_t hash, BinPair* bins) except -1:
    """Runs user code if the family is Python code."""
    if side.half.kernel.kind != NO_KERNEL:
        bins[0] = kernel_bins(&side.half.kernel, word_of(hash), side.half.bins)
        return 0
    cdef Hasher held = <Hasher>side.hasher
    return call_family(held, word_of(hash), side.half.bins, bins)


cdef int probe_every_record(
    const Entries* entries, Py_hash_t hash, uint32_t start, uint32_t stop, Spot* spot
) noexcept:
    """The probe loop: through the records in spot.record_bins that bear the tag, by position."""
    cdef uint32_t record, distance
    while True:
        record = record_of(spot.half, word_of(hash), start)
        distance = distance_to_primary(spot.half, spot.record_bins, record)
        if either_has_spilled(spot.half, spot.record_bins):
            distance = min(distance, distance_to_spilled(spot.half, spot.record_bins, record))
        if distance >= stop - start:
            spot.entry = NULL
            return NOTHING
        if examine(entries, start + distance, NULL, hash, spot):
            return ITS_HASH
        start += distance + 1


cdef inline int probe_both(
    Table table, BinPair old_bins, PyObject* key, Py_hash_t hash, Spot* spot
) noexcept:
    cdef Index* index = table.index
    cdef int finding = probe_live(table, key, hash, spot)
    if finding or not has_old_records(index):
        return finding
    return probe(
        &table.entries, &index.other.half, old_bins, key, hash, index.cursor, index.boundary, spot
    )


cdef int find_by_calling_family(Table table, PyObject* key, Py_hash_t hash, Spot* spot) except -1:
    cdef BinPair old_bins
    cdef uint64_t serial
    for _ in range(MAX_RESTARTS):
        if table.index == NULL:
            return scan(&table.entries, key, hash, spot)
        # An old half comes only with a new live one, so one serial vouches for both.
        serial = live_serial(table)
        find_bins(&table.index.live, hash, &spot.bins)
        if live_serial(table) != serial:
            continue
        finding = probe_live(table, key, hash, spot)
        if finding or not has_old_records(table.index):
            return finding
        find_bins(&table.index.other, hash, &old_bins)
        if live_serial(table) == serial:
            return probe_both(table, old_bins, key, hash, spot)
    raise RuntimeError("the table keeps being rebuilt while its hash family is being called")


cdef int find_record_slowly(Table table, PyObject* key, Py_hash_t hash, Spot* spot) except -1:
    """find_record with an old half, or with a family that is Python code."""
    cdef Index* index = table.index
    cdef Half* live = &index.live.half
    cdef Half* old = &index.other.half
    if live.kernel.kind == NO_KERNEL or old.kernel.kind == NO_KERNEL:
        return find_by_calling_family(table, key, hash, spot)
    cdef uint64_t word = word_of(hash), run_hash = hash_of_run(&old.kernel, word)
    cdef BinPair old_bins = bins_from_hash(&old.kernel, word, run_hash, old.bins)
    prefetch_bins(old, old_bins)  # so that all four bins arrive together
    if index.live.hasher != index.other.hasher:
        run_hash = hash_of_run(&live.kernel, word)
    spot.bins = bins_from_hash(&live.kernel, word, run_hash, live.bins)
    return probe_both(table, old_bins, key, hash, spot)


cdef int compare(Table table, PyObject* stored, object key, PyObject** verdicts) except -1:
    """stored == key, or TABLE_CHANGED.

    A verdict that changed the table is kept, in a dict made on demand, so that the search gets
    past it next time, even if this __eq__ changes the table whenever it runs.
    """
    if verdicts[0] != NULL and <uintptr_t>stored in <dict>verdicts[0]:
        return (<dict>verdicts[0])[<uintptr_t>stored][0]
    cdef uint64_t before = stamp(table)
    held = <object>stored
    equal = PyObject_RichCompareBool(held, key, Py_EQ)
    if stamp(table) == before:
        return equal
    if verdicts[0] == NULL:
        empty = {}
        verdicts[0] = <PyObject*>empty
        incref(verdicts[0])
    (<dict>verdicts[0])[<uintptr_t>stored] = (equal, held)
    return TABLE_CHANGED


cdef int compare_ring(
    Table table, Member* member, object key, Spot* spot, PyObject** verdicts
) except -1:
    cdef int outcome
    while member != NULL:
        outcome = compare(table, member.key, key, verdicts)
        if outcome:
            if outcome != TABLE_CHANGED:
                aim_at_member(table, member, spot)
            return outcome
        member = next_in_ring(member)
    return False


cdef int compare_sharers(Table table, object key, Spot* spot, PyObject** verdicts) except -1:
    cdef Member* member = member_of(spot.entry)
    if member == NULL:
        return compare(table, ungrouped_key(spot.entry), key, verdicts)
    cdef Group* group = member.group
    cdef uint64_t fingerprint
    cdef int outcome
    take_fingerprint(key, &fingerprint)
    if fingerprint == NOT_PLAIN:
        outcome = compare_ring(table, group.rings[1], key, spot, verdicts)
        if outcome:
            return outcome
    else:
        member = find_plain(group, key, fingerprint)
        if member != NULL:
            aim_at_member(table, member, spot)
            return True
    return compare_ring(table, group.rings[0], key, spot, verdicts)


cdef int compare_keys(Table table, object key, Py_hash_t hash, Spot* spot) except -1:
    """The rest of find, once the spot has an entry with the key's hash."""
    cdef PyObject* verdicts = NULL
    cdef uint64_t before
    cdef int outcome
    while True:
        try:
            outcome = compare_sharers(table, key, spot, &verdicts)
            while outcome == TABLE_CHANGED:
                outcome = find_record(table, <PyObject*>key, hash, spot)
                if outcome:
                    outcome = compare_sharers(table, key, spot, &verdicts)
            before = stamp(table)
        finally:
            xdecref(verdicts)  # may hold the last reference to a deleted key
            verdicts = NULL
        if stamp(table) == before:
            return outcome
        if not find_record(table, <PyObject*>key, hash, spot):
            return False
