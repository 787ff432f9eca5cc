from cpython.object cimport Py_EQ, PyObject_RichCompareBool
from libc.stdint cimport uint64_t, uintptr_t

from cuckoo._core.tuning cimport MAX_RESTARTS
from cuckoo._table.groups cimport (
    NOT_PLAIN, Group, find_plain, next_in_ring, take_fingerprint
)
from cuckoo._table.hasher cimport Hasher, call_family
from cuckoo._table.interpreter cimport incref, xdecref
from cuckoo._table.table cimport stamp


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


cdef int find_record_slowly(Table table, Py_hash_t hash, Spot* spot) except -1:
    """find_record in general: with an old half, and with families that are Python code."""
    cdef Index* index
    cdef BinPair old_bins
    cdef uint64_t switches
    for _ in range(MAX_RESTARTS):
        index, switches = table.index, table.switches
        if index == NULL:
            return scan(&table.entries, hash, spot)
        # Bins stay right for as long as their half lasts, however its records change.
        find_bins(&index.live, hash, &spot.bins)
        if table.switches != switches:
            continue
        if probe_live(table, hash, spot):
            return True
        if index.cursor >= index.boundary:
            return False
        find_bins(&index.other, hash, &old_bins)
        if table.switches != switches:
            continue
        return probe_live(table, hash, spot) or probe(
            &table.entries, &index.other.half, old_bins, hash, index.cursor, index.boundary, spot
        )
    raise RuntimeError("the table keeps being rebuilt while its hash family is being called")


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
        return compare(table, spot.entry.key, key, verdicts)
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
                outcome = find_record(table, hash, spot)
                if outcome:
                    outcome = compare_sharers(table, key, spot, &verdicts)
            before = stamp(table)
        finally:
            xdecref(verdicts)  # may hold the last reference to a deleted key
            verdicts = NULL
        if stamp(table) == before:
            return outcome
        if not find_record(table, hash, spot):
            return False
