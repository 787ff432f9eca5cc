"""Recounts from scratch everything that object entries keep up step by step."""

from cpython.object cimport PyObject
from cython cimport critical_section
from libc.stdint cimport uint32_t, uint64_t

from cuckoo._base.interpreter cimport has_cheap_hash, is_exact_str, is_tracked
from cuckoo._dict.collector cimport is_atom
from cuckoo._entries.array cimport Entry, entry_at, next_live
from cuckoo._entries.collision_groups cimport (
    GROUPED, Group, Member, find_in_tree, first_member, member_of, next_in_ring
)
from cuckoo._entries.fingerprint cimport NO_FINGERPRINT
from cuckoo._entries.objects cimport CHEAP_HASH, form_of, hash_at, key_of
from cuckoo._table.invariants cimport check_index, check_order, require, require_unchanged
from cuckoo._table.object_lookup cimport find_hash
from cuckoo._table.probe cimport Location
from cuckoo._table.table cimport Table, version


cdef int check_items(Table table) except -1:
    cdef uint32_t position = next_live(&table.entries, 0)
    cdef Entry* entry
    while position < table.entries.end:
        entry = entry_at(&table.entries, position)
        require(
            table.may_cycle or is_atom(key_of(entry)) and is_atom(entry.value),
            "the collector sees every container",
        )
        require(
            table.had_non_str_keys or is_exact_str(key_of(entry)), "the collector sees every key"
        )
        require(
            form_of(entry) == GROUPED
            or (form_of(entry) == CHEAP_HASH) == has_cheap_hash(key_of(entry)),
            "a hash is stored for every key without a cheap one",
        )
        position = next_live(&table.entries, position + 1)
    return require(
        is_tracked(<PyObject*>table) or not table.may_cycle and table.index == NULL,
        "a table with containers or bins is tracked",
    )


cdef size_t check_group(Table table, Group* group) except 0:
    """Check a collision group, and return its size in bytes."""
    cdef size_t nbytes = sizeof(Group)
    cdef Member* member
    cdef Entry* entry
    for member in group.rings[:2]:
        while member != NULL:
            require(member.position < table.entries.end, "a member has an entry")
            entry = entry_at(&table.entries, member.position)
            require(member_of(entry) == member, "a member knows its position")
            require(member.group == group and member.next.previous == member, "rings are linked")
            key = member.key
            require(
                member.fingerprint == NO_FINGERPRINT
                or find_in_tree(group, <object>key, member.fingerprint) == member,
                "a key with a fingerprint is in its group's tree",
            )
            nbytes += sizeof(Member)
            member = next_in_ring(member)
    return nbytes


cdef Py_ssize_t check_lookups(Table table) except -1:
    """Look every hash up, and return how many records the live half must hold."""
    cdef uint64_t seen = version(table)
    cdef uint32_t position = next_live(&table.entries, 0)
    cdef Py_ssize_t live_records = 0
    cdef size_t group_bytes = 0
    cdef Entry* entry
    cdef Member* member
    cdef Location where
    while position < table.entries.end:
        entry = entry_at(&table.entries, position)
        member = member_of(entry)
        if member == NULL or member == first_member(member.group):
            found = find_hash(table, hash_at(&table.entries, position), &where)
            require_unchanged(table, seen)
            require(found, "every hash has a record in one of its bins, or in the stash")
            if member == NULL:
                require(where.entry == entry, "keys with one hash are in one group")
            else:
                require(
                    member_of(where.entry) != NULL and member_of(where.entry).group == member.group,
                    "keys with one hash are in one group",
                )
                group_bytes += check_group(table, member.group)
            live_records += table.index != NULL and where.half == &table.index.live.half
        position = next_live(&table.entries, position + 1)
    require(
        table.entries.store == NULL or group_bytes == table.entries.store.group_bytes,
        "the groups' bytes are counted",
    )
    return live_records


@critical_section
def check_objects(Table table not None):
    check_order(table)
    check_items(table)
    check_index(table, check_lookups(table))
