from libc.stdint cimport uint64_t

from cuckoo._base.signals cimport check_signals
from cuckoo._base.tuning cimport SIGNAL_INTERVAL_BYTES, SPARE_DIVISOR
from cuckoo._entries.arena cimport Arena, begin_copy, copy_chunk, free_arena, init_arena
from cuckoo._entries.array cimport swap_entries
from cuckoo._packed.storage.packed_table cimport changes_to
from cuckoo._packed.storage.types cimport has_types_of
from cuckoo._packed.storage.verifying cimport verify_file
from cuckoo._table.clone cimport clone, is_clonable
from cuckoo._table.hasher cimport Hasher
from cuckoo._table.resize cimport make_room
from cuckoo._table.table cimport hasher_of, set_hasher


cdef int copy_texts(Arena* empty, PackedTable source) except -1:
    """Copy the source's arena. Return False if a signal's handler has changed it meanwhile."""
    cdef uint64_t seen = changes_to(source)
    cdef size_t checked = 0
    if not begin_copy(empty, &source.arena):
        raise MemoryError
    while empty.count < source.arena.count:
        if not copy_chunk(empty, &source.arena):
            raise MemoryError
        if empty.resident - checked >= SIGNAL_INTERVAL_BYTES:
            checked = empty.resident
            check_signals()
            if changes_to(source) != seen:
                return False
    return True


cdef int clone_packed(PackedTable target, PackedTable source) except -1:
    """Copy the source in bulk. Return False, with nothing done, if it must be copied key by key."""
    if not has_types_of(target, source):
        return False
    if source.entries.in_file:
        verify_file(source)  # first, so that no damage reaches the target
        make_room(target, source.size, source.size // SPARE_DIVISOR)
        source.file.reader.load_into(target)
        return True
    if target.arena.powers[0] != source.arena.powers[0] or not is_clonable(target, source):
        return False
    if source.arena.chunks == NULL:
        clone(target, source)
        return True
    cdef Arena arena
    init_arena(&arena)
    arena.powers = source.arena.powers
    try:
        if not (copy_texts(&arena, source) and is_clonable(target, source)):
            return False
        clone(target, source)
        target.arena, arena = arena, target.arena
    finally:
        free_arena(&arena)
    return True


cdef void swap_contents(PackedTable first, PackedTable second) noexcept:
    """Swap the items and hash families of two writable tables of the same types, with no annex."""
    swap_entries(&first.entries, &second.entries)
    first.index, second.index = second.index, first.index
    first.size, second.size = second.size, first.size
    first.insert_budget, second.insert_budget = second.insert_budget, first.insert_budget
    first.arena, second.arena = second.arena, first.arena
    if first.index != NULL:
        first.index.walks.entries = <void*>first
    if second.index != NULL:
        second.index.walks.entries = <void*>second
    first_hasher, second_hasher = <Hasher>hasher_of(first), <Hasher>hasher_of(second)
    set_hasher(first, second_hasher)
    set_hasher(second, first_hasher)
