"""Reclaims the garbage that deletes and overwrites leave in the arena, a step with each.

A compaction visits the entries. On first meeting a chunk it decides whether to evacuate it, which
is to copy each of its texts to the open chunk. Only cells change, so no iterator is disturbed.

It goes backwards, since a migration slides entries down: none can then get behind its cursor,
except by move_to_end. If one were missed, its chunk would only last until the next compaction.
"""

from cuckoo._base.tuning cimport GARBAGE_DIVISOR, MIN_GARBAGE_BYTES, VISIT_BYTES
from cuckoo._entries.array cimport Entry
from cuckoo._packed.storage.packed_table cimport PackedTable


cdef void compaction_step(PackedTable table) noexcept
cdef size_t evacuate_entry(PackedTable table, Entry* entry) noexcept


cdef inline size_t garbage_allowed(PackedTable table) noexcept:
    """Return the bytes of garbage beyond which a compaction begins, in proportion to its cost."""
    cdef size_t cost = table.arena.live + <size_t>table.entries.end * VISIT_BYTES
    return cost // GARBAGE_DIVISOR + MIN_GARBAGE_BYTES


cdef inline bint is_compaction_due(PackedTable table) noexcept:
    return (
        table.arena.cursor
        or table.arena.retired.first != NULL
        or table.arena.garbage > garbage_allowed(table)
    )


cdef inline void reclaim(PackedTable table) noexcept:
    """Do a step of compaction if one is due. Call it after each write that may drop a text."""
    if is_compaction_due(table):
        compaction_step(table)
    table.arena.freed = 0
