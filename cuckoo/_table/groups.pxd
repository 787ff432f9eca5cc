"""Distinct keys with one hash, which no seed can separate.

They form a group, and the index holds one record for it, naming the entry of any member. A
member's entry points to its Member in place of the key, with the low bit set.

Plain keys (int, str and tuples of them) also get a secretly keyed fingerprint, and hang in a
digital search tree by it. So flooding a table with them costs a logarithm, not a scan. Other
keys can be told apart only by __eq__, one at a time.
"""

from cpython.object cimport PyObject
from libc.stdint cimport uint32_t, uint64_t, uintptr_t

from cuckoo._table.entries cimport Entry


cdef enum:
    NOT_PLAIN = 0  # in place of a fingerprint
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
    Member* rings[2]  # the oldest member that is not plain, and the oldest that is
    Member* root


cdef int take_fingerprint(object key, uint64_t* fingerprint) except -1
cdef Member* find_plain(Group* group, object key, uint64_t fingerprint) except? NULL
cdef int found_group(Entry* entry, uint32_t position, size_t* nbytes) except -1
cdef PyObject* join_group(Group* group, object key, uint32_t position, size_t* nbytes) except NULL
cdef Member* leave_group(Member* member, size_t* nbytes) noexcept


cdef inline Member* member_of(const Entry* entry) noexcept:
    """NULL if the entry's key is in no group."""
    cdef uintptr_t bits = <uintptr_t>entry.key
    return <Member*>(bits - 1) if bits & 1 else NULL


cdef inline PyObject* key_of(const Entry* entry) noexcept:
    cdef uintptr_t bits = <uintptr_t>entry.key
    return (<Member*>(bits - 1)).key if bits & 1 else entry.key


cdef inline Member* first_member(const Group* group) noexcept:
    return group.rings[group.rings[0] == NULL]


cdef inline Member* next_in_ring(const Member* member) noexcept:
    """NULL after the newest."""
    cdef Member* oldest = member.group.rings[member.fingerprint != NOT_PLAIN]
    return NULL if member.next == oldest else member.next
