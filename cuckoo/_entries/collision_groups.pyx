from cpython.object cimport PyObject_RichCompareBool, Py_EQ

from cuckoo._base.allocator cimport allocate, deallocate
from cuckoo._entries.fingerprint cimport take_fingerprint
from hashfamilies._kernels cimport rotate_left


cdef inline Member** descend(Member* member, uint64_t* path) noexcept:
    path[0] = rotate_left(path[0], BRANCH_BITS)
    return &member.children[path[0] % BRANCHES]


cdef Member* find_in_tree(Group* group, object key, uint64_t fingerprint) except? NULL:
    """Return the member that equals this key with a fingerprint, or NULL. Runs no user code."""
    cdef Member* member = group.root
    cdef uint64_t path = fingerprint
    cdef PyObject* held  # a variable, to which Cython counts no reference
    while member != NULL:
        held = member.key
        if member.fingerprint == fingerprint and PyObject_RichCompareBool(<object>held, key, Py_EQ):
            break
        member = descend(member, &path)[0]
    return member


cdef Member** link_to(Group* group, uint64_t fingerprint, Member* target) noexcept:
    """Return the link to `target` on the fingerprint's path. For NULL, that is the path's end."""
    cdef Member** link = &group.root
    while link[0] != target:
        link = descend(link[0], &fingerprint)
    return link


cdef void remove_from_tree(Member* member) noexcept:
    """Replace the member by a leaf below it. Any will do, since their paths agree that far."""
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


cdef Member* join_group(Group* group, object key, uint32_t position, size_t* nbytes) except NULL:
    """Add a key to a group, and return its new Member. This runs no user code."""
    cdef uint64_t fingerprint
    take_fingerprint(key, &fingerprint)
    cdef Member* member = <Member*>allocate(sizeof(Member), True)
    if member == NULL:
        raise MemoryError
    nbytes[0] += sizeof(Member)
    member.fingerprint, member.key = fingerprint, <PyObject*>key
    member.group, member.position = group, position

    cdef Member** ring = &group.rings[fingerprint != NO_FINGERPRINT]
    if ring[0] == NULL:
        ring[0] = member.previous = member
    member.next, member.previous = ring[0], ring[0].previous
    member.previous.next = member
    member.next.previous = member
    if fingerprint != NO_FINGERPRINT:
        link_to(group, fingerprint, NULL)[0] = member
    return member


cdef Member* new_group(object key, Py_hash_t hash, uint32_t position, size_t* nbytes) except NULL:
    """Make a group of one, and return its Member. The key stays in a group until it is deleted."""
    cdef Group* group = <Group*>allocate(sizeof(Group), True)
    cdef Member* member
    if group == NULL:
        raise MemoryError
    group.hash = hash
    try:
        member = join_group(group, key, position, nbytes)
    except BaseException:
        deallocate(group, sizeof(Group))
        raise
    nbytes[0] += sizeof(Group)
    return member


cdef Member* leave_group(Member* member, size_t* nbytes) noexcept:
    """Free a member. Return one that remains, or NULL if the group is gone too."""
    cdef Group* group = member.group
    cdef Member** ring = &group.rings[member.fingerprint != NO_FINGERPRINT]
    if member.fingerprint != NO_FINGERPRINT:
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
