"""Finding a key: first the record of its hash, then the key among those that share the hash."""

from cpython.object cimport PyObject

from cuckoo._entries.array cimport OBJECTS, SAME_KEY, SAME_WORD, entry_as
from cuckoo._entries.collision_groups cimport Member
from cuckoo._entries.objects cimport word_of
from cuckoo._table.probe cimport Location, find_record
from cuckoo._table.table cimport Table


cdef int compare_keys(Table table, object key, Py_hash_t hash, Location* where) except -1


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
