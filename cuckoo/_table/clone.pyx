from libc.stdint cimport uint32_t

from cuckoo._core.half cimport copy_half
from cuckoo._core.memory cimport allocate, deallocate
from cuckoo._core.tuning cimport CLONE_SLACK
from cuckoo._table.entries cimport HOLE, Entry, entry_at, extend_entries
from cuckoo._table.interpreter cimport incref
from cuckoo._table.table cimport Index, init_dancer, show_to_collector
from cuckoo._table.upkeep cimport is_rebuilding, schedule


cdef bint is_clonable(Table target, Table source) noexcept:
    if target.entries.end or target.index != NULL or target.hasher is not source.hasher:
        return False
    if source.group_bytes or is_rebuilding(source):
        return False
    return source.index == NULL or source.index.live.half.capacity // CLONE_SLACK <= source.size


cdef int clone_index(Table target, const Index* source) except -1:
    cdef Index* index = <Index*>allocate(sizeof(Index), True)
    if index == NULL or not copy_half(&index.live.half, &source.live.half):
        deallocate(index, sizeof(Index))
        raise MemoryError
    index.live.hasher = source.live.hasher
    incref(index.live.hasher)
    init_dancer(target, &index.dancer)
    index.dancer.most_bins = index.live.half.bins
    target.index = index
    return 0


cdef int clone(Table target, Table source) except -1:
    """False, with nothing done, if it does not apply. Runs no user code."""
    cdef uint32_t position
    cdef Entry* entry
    if not is_clonable(target, source):
        return False
    if not extend_entries(&target.entries, source.entries.end):
        raise MemoryError
    if source.index != NULL:
        clone_index(target, source.index)
    for position in range(source.entries.end):
        entry = entry_at(&source.entries, position)
        entry_at(&target.entries, position)[0] = entry[0]
        if entry.hash != HOLE:
            incref(entry.key)
            incref(entry.value)
    target.entries.end, target.size = source.entries.end, source.size
    target.edits += 1
    target.shuffles += 1
    target.switches += 1
    if source.may_cycle:
        show_to_collector(target)
    schedule(target)
    return True
