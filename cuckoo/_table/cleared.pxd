"""Entries that clear() has set aside: because snapshots still read them, or it was lazy.

They are released a step at a time, from either end of what snapshots have yet to read. Each
write does one step, and so does each read of such a snapshot. Releasing objects runs user code.
"""

from libc.stdint cimport uint64_t

from cuckoo._table.annex cimport Cleared
from cuckoo._table.table cimport Table, annex_of, has_annex


cdef int set_aside(Table table, bint is_lazy) except -1
cdef bint can_release(Table table) noexcept
cdef void release_cleared(Table table) noexcept
cdef void release_behind_readers(Table table, Cleared* cleared) noexcept
cdef void release_if_unread(Table table, Cleared* cleared) noexcept
cdef void release_all_unread(Table table) noexcept
cdef void finish_plain_clear(Table table) noexcept
cdef size_t annex_bytes(Table table) noexcept
cdef uint64_t count_unreleased(Table table) noexcept


cdef inline bint has_cleared(Table table) noexcept:
    return has_annex(table) and annex_of(table).cleared != NULL


cdef inline void release_for_write(Table table) noexcept:
    """Release a few cleared entries, unless this write comes from the finalizer of one of them.

    Otherwise each finalizer's write would run the next finalizers, until all were released.
    """
    if has_cleared(table) and not annex_of(table).releasing:
        release_cleared(table)
