import os

from cpython.object cimport Py_EQ, PyObject_RichCompareBool

from cuckoo._core.memory cimport allocate, deallocate
from hashfamilies._kernels cimport murmur3_finish, rotate_left

cdef enum:
    MAX_TUPLE_DEPTH = 8  # deeper tuples are not plain, which bounds the recursion

# hash() reduces an int by a modulus that everyone knows. This one nobody does.
cdef object secret_modulus = int.from_bytes(os.urandom(8)) >> 4 | 1 << 59 | 1
cdef uint64_t secret_start = int.from_bytes(os.urandom(8))


cdef int absorb(object key, uint64_t* state, int depth) except -1:
    """Mix a plain key into the state, or return False. Runs no user code."""
    cdef uint64_t part
    if type(key) is int:
        part = key % secret_modulus
    elif type(key) is str:
        part = <uint64_t>hash(key)
    elif type(key) is tuple and depth < MAX_TUPLE_DEPTH:
        for item in <tuple>key:
            if not absorb(item, state, depth + 1):
                return False
        part = secret_start + len(<tuple>key)
    else:
        return False
    state[0] = murmur3_finish(state[0] ^ part)
    return True


cdef int take_fingerprint(object key, uint64_t* fingerprint) except -1:
    cdef uint64_t state = secret_start
    fingerprint[0] = state | 1 if absorb(key, &state, 0) else <uint64_t>NOT_PLAIN
    return 0


cdef inline Member** descend(Member* member, uint64_t* path) noexcept:
    path[0] = rotate_left(path[0], BRANCH_BITS)
    return &member.children[path[0] % BRANCHES]


cdef Member* find_plain(Group* group, object key, uint64_t fingerprint) except? NULL:
    """The plain member equal to this plain key. Runs no user code."""
    cdef Member* member = group.root
    cdef uint64_t path = fingerprint
    while member != NULL:
        if member.fingerprint == fingerprint:
            if PyObject_RichCompareBool(<object>member.key, key, Py_EQ):
                break
        member = descend(member, &path)[0]
    return member


cdef Member** link_to(Group* group, uint64_t fingerprint, Member* target) noexcept:
    """The link to `target` on the fingerprint's path. With NULL: the link that ends the path."""
    cdef Member** link = &group.root
    while link[0] != target:
        link = descend(link[0], &fingerprint)
    return link


cdef void remove_from_tree(Member* member) noexcept:
    """Any leaf below a member may take its place, since their paths agree that far."""
    cdef Member** link = link_to(member.group, member.fingerprint, member)
    cdef Member** leaf_link = link
    cdef int branch = 0
    while branch < BRANCHES:
        if leaf_link[0].children[branch] != NULL:
            leaf_link, branch = &leaf_link[0].children[branch], 0
        else:
            branch += 1
    cdef Member* leaf = leaf_link[0]
    leaf_link[0] = NULL
    if leaf != member:
        leaf.children = member.children
        link[0] = leaf


cdef PyObject* enrol(
    Group* group, Member* member, PyObject* key, uint64_t fingerprint, uint32_t position
) noexcept:
    """Link a zeroed member in. Returns what its entry stores as the key."""
    cdef Member** ring = &group.rings[fingerprint != NOT_PLAIN]
    member.fingerprint, member.key, member.group, member.position = (
        fingerprint, key, group, position
    )
    if ring[0] == NULL:
        ring[0] = member.previous = member
    member.next, member.previous = ring[0], ring[0].previous
    member.previous.next = member
    member.next.previous = member
    if fingerprint != NOT_PLAIN:
        link_to(group, fingerprint, NULL)[0] = member
    return <PyObject*>(<uintptr_t>member + 1)


cdef int found_group(Entry* entry, uint32_t position, size_t* nbytes) except -1:
    """Put an entry in a group of one. It stays in a group until it is deleted."""
    cdef uint64_t fingerprint
    take_fingerprint(<object>entry.key, &fingerprint)
    cdef Group* group = <Group*>allocate(sizeof(Group), True)
    cdef Member* member = <Member*>allocate(sizeof(Member), True)
    if group == NULL or member == NULL:
        deallocate(group, sizeof(Group))
        deallocate(member, sizeof(Member))
        raise MemoryError
    nbytes[0] += sizeof(Group) + sizeof(Member)
    entry.key = enrol(group, member, entry.key, fingerprint, position)
    return 0


cdef PyObject* join_group(Group* group, object key, uint32_t position, size_t* nbytes) except NULL:
    """Returns what the new entry must store as its key."""
    cdef uint64_t fingerprint
    take_fingerprint(key, &fingerprint)
    cdef Member* member = <Member*>allocate(sizeof(Member), True)
    if member == NULL:
        raise MemoryError
    nbytes[0] += sizeof(Member)
    return enrol(group, member, <PyObject*>key, fingerprint, position)


cdef Member* leave_group(Member* member, size_t* nbytes) noexcept:
    """Free a member. Returns one that remains, or NULL if the group is gone too."""
    cdef Group* group = member.group
    cdef Member** ring = &group.rings[member.fingerprint != NOT_PLAIN]
    if member.fingerprint != NOT_PLAIN:
        remove_from_tree(member)
    if ring[0] == member:
        ring[0] = next_in_ring(member)
    member.previous.next = member.next
    member.next.previous = member.previous
    deallocate(member, sizeof(Member))
    nbytes[0] -= sizeof(Member)

    member = first_member(group)
    if member == NULL:
        deallocate(group, sizeof(Group))
        nbytes[0] -= sizeof(Group)
    return member
