from libc.stdint cimport uint32_t

from cuckoo._core.half cimport copy_half
from cuckoo._core.kickout cimport fit_walks
from cuckoo._core.memory cimport allocate
from cuckoo._core.tuning cimport CLONE_SLACK
from cuckoo._table.collector cimport show_to_collector
from cuckoo._table.entries cimport Entry, copy_entries, entry_at, is_hole, retire_chunks
from cuckoo._table.interpreter cimport incref
from cuckoo._table.items cimport key_of
from cuckoo._table.stages cimport leave_phase
from cuckoo._table.table cimport Index, ensure_tracked, free_index, init_dancer
from cuckoo._table.upkeep cimport is_rebuilding


cdef bint is_clonable(Table target, Table source) noexcept:
    if target.entries.end or target.index != NULL or target.hasher is not source.hasher:
        return False
    if source.size == 0 or source.entries.store.group_bytes or is_rebuilding(source):
        return False
    return source.index == NULL or source.index.live.half.capacity // CLONE_SLACK <= source.size


cdef int clone(Table target, Table source) except -1:
    """False, with nothing done, if it does not apply. Runs no user code."""
    cdef Index* index = NULL
    cdef uint32_t position
    cdef Entry* entry
    if not is_clonable(target, source):
        return False
    target.room = 0
    if source.index != NULL:
        index = <Index*>allocate(sizeof(Index), True)
        if index == NULL or not copy_half(&index.live.half, &source.index.live.half):
            free_index(index)
            raise MemoryError
    if not copy_entries(&target.entries, &source.entries):
        free_index(index)
        retire_chunks(&target.entries, 0, NULL)
        raise MemoryError

    for position in range(target.entries.end):
        entry = entry_at(&target.entries, position)
        if not is_hole(entry):
            incref(key_of(entry))
            incref(entry.value)
    target.size, target.had_other_keys = source.size, source.had_other_keys
    if index != NULL:
        index.live.hasher = source.index.live.hasher
        incref(index.live.hasher)
        init_dancer(target, &index.dancer)
        fit_walks(&index.dancer, index.live.half.bins)
        target.index = index
        leave_phase(target)
        ensure_tracked(target)
    if source.may_cycle:
        show_to_collector(target)
    return True
