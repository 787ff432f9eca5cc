from libc.stdint cimport uint32_t

from cuckoo._base.allocator cimport allocate
from cuckoo._base.interpreter cimport incref
from cuckoo._base.tuning cimport CLONE_SLACK
from cuckoo._entries.array cimport (
    copy_entries, entry_at, has_word_column, shrink_entries, store_word, stored_word
)
from cuckoo._index.half cimport copy_half
from cuckoo._index.kickout cimport fit_walks
from cuckoo._table.kinds cimport kind_of, stores_word
from cuckoo._table.phase cimport leave_phase
from cuckoo._table.rebuild cimport init_walks
from cuckoo._table.resize cimport is_rebuilding
from cuckoo._table.table cimport Index, free_index, has_annex, hasher_of


cdef bint is_clonable(Table target, Table source) noexcept:
    """Return whether clone can and should be used. Both tables must have the same kind of entry."""
    if target.entries.end or target.index != NULL or has_annex(target):
        return False
    if hasher_of(target) != hasher_of(source):
        return False
    if source.size == 0 or source.entries.store.group_bytes or is_rebuilding(source):
        return False
    return source.index == NULL or source.index.live.half.capacity // CLONE_SLACK <= source.size


cdef int clone(Table target, Table source) except -1:
    """Copy the memory, but not what the cells refer to. Only a failure may run user code."""
    cdef Index* index = NULL
    cdef uint32_t position
    target.insert_budget = 0
    if source.index != NULL:
        index = <Index*>allocate(sizeof(Index), True)
        if index == NULL or not copy_half(&index.live.half, &source.index.live.half):
            free_index(index)
            raise MemoryError
    if not copy_entries(&target.entries, &source.entries):
        free_index(index)
        shrink_entries(&target.entries, 0, NULL)
        raise MemoryError

    if has_word_column(&source.entries):
        for position in range(source.entries.end):
            if stores_word(kind_of(source), entry_at(&source.entries, position)):
                store_word(&target.entries, position, stored_word(&source.entries, position)[0])
    target.size = source.size
    if index != NULL:
        index.live.hasher = source.index.live.hasher
        incref(index.live.hasher)
        init_walks(target, &index.walks)
        fit_walks(&index.walks, index.live.half.bins)
        target.index = index
        leave_phase(target)
    return 0
