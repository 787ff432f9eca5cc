"""Finding a key: first the record of its hash, then the key among those that share the hash."""

from cpython.object cimport PyObject

from cuckoo._base.interpreter cimport inline_hash
from cuckoo._base.platform cimport likely
from cuckoo._entries.array cimport OBJECTS, SAME_KEY, SAME_WORD, Entry, entry_as
from cuckoo._entries.collision_groups cimport Member
from cuckoo._entries.objects cimport matches_inline, matches_without_eq, word_of
from cuckoo._table.fast_path cimport (
    FastProbe, candidate_of, fast_probe, has_candidate, has_fast_path, proves_absence
)
from cuckoo._table.probe cimport Location, find_record
from cuckoo._table.table cimport Table


cdef enum FastResult:
    UNDECIDED, PRESENT, ABSENT


cdef int compare_keys(Table table, object key, Py_hash_t hash, Location* where) except -1


cdef inline FastResult fast_find(Table table, object key, Entry** candidate) noexcept:
    """Search by the fast path. `candidate` is the entry that it met, or NULL."""
    cdef Py_hash_t hash = inline_hash(<PyObject*>key)
    candidate[0] = NULL
    if not (likely(hash != -1) and has_fast_path(table)):
        return UNDECIDED
    cdef FastProbe fast = fast_probe(table, word_of(hash))
    if not likely(has_candidate(table, fast)):
        return ABSENT if proves_absence(table, fast) else UNDECIDED
    candidate[0] = candidate_of(OBJECTS, table, fast)
    return PRESENT if matches_inline(candidate[0], <PyObject*>key) else UNDECIDED


cdef inline bint candidate_matches(const Entry* candidate, object key) noexcept:
    return candidate != NULL and matches_without_eq(candidate, <PyObject*>key)


cdef inline int find_hash(Table table, Py_hash_t hash, Location* where) except -1:
    """Return whether any key has this hash."""
    return find_record(OBJECTS, table, NULL, word_of(hash), where)


cdef inline int find_without_eq(Table table, object key, Py_hash_t hash, Location* where) except -1:
    """Search for the key without calling __eq__, and return a Match."""
    return find_record(OBJECTS, table, <PyObject*>key, word_of(hash), where)


cdef inline int find(Table table, object key, Py_hash_t hash, Location* where) except -1:
    """Return whether the key is present. `where` is then valid, whatever user code has done."""
    cdef int outcome = find_without_eq(table, key, hash, where)
    return compare_keys(table, key, hash, where) if outcome == SAME_WORD else outcome == SAME_KEY


cdef inline void locate_member(Table table, Member* member, Location* where) noexcept:
    where.position = member.position
    where.entry = entry_as(OBJECTS, &table.entries, member.position)
