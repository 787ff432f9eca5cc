from cpython.object cimport PyObject_RichCompareBool, Py_EQ
from libc.stdint cimport uint64_t, uintptr_t

from cuckoo._base.interpreter cimport incref, xdecref
from cuckoo._entries.collision_groups cimport Group, find_in_tree, member_of, next_in_ring
from cuckoo._entries.fingerprint cimport NO_FINGERPRINT, take_fingerprint
from cuckoo._entries.objects cimport ungrouped_key
from cuckoo._table.table cimport version


cdef enum:
    # A comparison's outcome is False, True or:
    TABLE_CHANGED = 2


cdef int compare(Table table, PyObject* stored, object key, PyObject** verdicts) except -1:
    """Return stored == key, or TABLE_CHANGED.

    A verdict that changed the table is kept, in a dict made on demand, so that the search gets
    past it next time, even if this __eq__ changes the table whenever it runs.
    """
    if verdicts[0] != NULL and <uintptr_t>stored in <dict>verdicts[0]:
        return (<dict>verdicts[0])[<uintptr_t>stored][0]
    cdef uint64_t before = version(table)
    held = <object>stored
    equal = PyObject_RichCompareBool(held, key, Py_EQ)
    if version(table) == before:
        held = None  # now, since another thread may get its turn here
        return equal if version(table) == before else TABLE_CHANGED
    if verdicts[0] == NULL:
        empty = {}
        verdicts[0] = <PyObject*>empty
        incref(verdicts[0])
    (<dict>verdicts[0])[<uintptr_t>stored] = (equal, held)
    return TABLE_CHANGED


cdef int compare_ring(
    Table table, Member* member, object key, Location* where, PyObject** verdicts
) except -1:
    cdef int outcome
    while member != NULL:
        outcome = compare(table, member.key, key, verdicts)
        if outcome:
            if outcome != TABLE_CHANGED:
                locate_member(table, member, where)
            return outcome
        member = next_in_ring(member)
    return False


cdef int compare_candidates(
    Table table, object key, Location* where, PyObject** verdicts
) except -1:
    cdef Member* member = member_of(where.entry)
    if member == NULL:
        return compare(table, ungrouped_key(where.entry), key, verdicts)
    cdef Group* group = member.group
    cdef uint64_t fingerprint
    cdef int outcome
    take_fingerprint(key, &fingerprint)
    if fingerprint == NO_FINGERPRINT:
        outcome = compare_ring(table, group.rings[1], key, where, verdicts)
        if outcome:
            return outcome
    else:
        member = find_in_tree(group, key, fingerprint)
        if member != NULL:
            locate_member(table, member, where)
            return True
    return compare_ring(table, group.rings[0], key, where, verdicts)


cdef int compare_keys(Table table, object key, Py_hash_t hash, Location* where) except -1:
    """Finish find, once `where` points at an entry with the key's hash."""
    cdef PyObject* verdicts = NULL
    cdef uint64_t before
    cdef int outcome
    while True:
        try:
            outcome = compare_candidates(table, key, where, &verdicts)
            while outcome == TABLE_CHANGED:
                outcome = find_without_eq(table, key, hash, where)
                if outcome:
                    outcome = compare_candidates(table, key, where, &verdicts)
            before = version(table)
        finally:
            xdecref(verdicts)  # may hold the last reference to a deleted key
            verdicts = NULL
        if version(table) == before:
            return outcome
        if not find_without_eq(table, key, hash, where):
            return False
