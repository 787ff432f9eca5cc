"""Distinct keys with one hash, which no seed can separate.

They form a group, and the index holds one record for it, naming the entry of any member. A
member's entry points to its Member in place of the key, and the group keeps the hash.

Keys with a fingerprint hang in a digital search tree by it, so flooding a table with them costs a
logarithm, not a scan. Other keys can be told apart only by __eq__, one at a time.
"""

from cpython.object cimport PyObject
from libc.stdint cimport uint32_t, uint64_t, uintptr_t

from cuckoo._entries.array cimport Entry
from cuckoo._entries.fingerprint cimport NO_FINGERPRINT


cdef enum:
    GROUPED = 2  # in the low two bits of a member's entry: see objects.pxd
    BRANCH_BITS = 2
    BRANCHES = 1 << BRANCH_BITS


cdef struct Member:
    uint64_t fingerprint
    Member* children[BRANCHES]
    PyObject* key
    Group* group
    Member* next  # in its ring
    Member* previous
    uint32_t position


cdef struct Group:
    Member* rings[2]  # the oldest member without a fingerprint, and the oldest with one
    Member* root
    Py_hash_t hash


cdef Member* find_in_tree(Group* group, object key, uint64_t fingerprint) except? NULL
cdef Member* new_group(object key, Py_hash_t hash, uint32_t position, size_t* nbytes) except NULL
cdef Member* join_group(Group* group, object key, uint32_t position, size_t* nbytes) except NULL
cdef Member* leave_group(Member* member, size_t* nbytes) noexcept


cdef inline Member* member_of(const Entry* entry) noexcept nogil:
    """Return the entry's Member, or NULL if its key is in no group."""
    return <Member*><uintptr_t>(entry.key - GROUPED) if entry.key % 4 == GROUPED else NULL


cdef inline uintptr_t as_entry_key(const Member* member) noexcept:
    return <uintptr_t>member + GROUPED


cdef inline Member* first_member(const Group* group) noexcept:
    return group.rings[group.rings[0] == NULL]


cdef inline Member* next_in_ring(const Member* member) noexcept:
    """Return the next newer member of the same ring, or NULL after the newest."""
    cdef Member* oldest = member.group.rings[member.fingerprint != NO_FINGERPRINT]
    return NULL if member.next == oldest else member.next
