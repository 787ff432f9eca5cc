"""A snapshot reads the positions that the table had when it was taken, with copy on write.

Before the table changes an entry that a snapshot has yet to read, it saves that one entry for it.
Nothing is copied but its two cells: objects get a reference, and texts a pin on their chunk.

A reader meets only live entries and the first hole of each run, so only those are saved. A run
changes only when an entry beside it leaves. So whatever is unsaved is still in the table as it was,
and appending, trimming and freeing chunks need not ask. The other holes of a saved run are marked
as saved too, or the snapshot would hold entries that came to lie there later.
"""

from libc.stdint cimport uint32_t

from cuckoo._base.interpreter cimport visitproc
from cuckoo._base.platform cimport likely, unlikely
from cuckoo._entries.array cimport Entry, Kind, entry_as, is_hole_in, run_stop
from cuckoo._table.annex cimport (
    LIST_POSITIONS, PAGES_LISTED, PAGE_POSITIONS, PageList, SavedPage, Snapshot
)
from cuckoo._table.kinds cimport plain_entry
from cuckoo._table.table cimport Table, has_annex, require_open


cdef int open_snapshot(Table table, Snapshot* snapshot) except -1
cdef void close_snapshot(Table table, Snapshot* snapshot) noexcept
cdef void close_snapshots(Table table) noexcept
cdef bint try_save(Table table, const Entry* entry) noexcept
cdef int save_with_runs(Table table, uint32_t position) except -1
cdef void pass_saved(Table table, Snapshot* snapshot, uint32_t position) noexcept
cdef int visit_saved(const Snapshot* snapshot, visitproc visit, void* arg) noexcept


cdef inline int save_before_overwrite(Table table, const Entry* entry) except -1:
    if has_annex(table) and not try_save(table, entry):
        raise MemoryError
    return 0


cdef inline int save_before_leaving(Table table, uint32_t position) except -1:
    """Call this before a live position becomes a hole, while the runs of holes are well formed."""
    return save_with_runs(table, position) if has_annex(table) else 0


cdef inline int require_unread(Table table, const Snapshot* snapshot, uint32_t rows) except -1:
    """Raise if user code has disturbed a reader that makes several passes."""
    if snapshot.remaining != rows:  # a debugger can reach it
        raise RuntimeError("the snapshot that was being saved has been read or closed")
    return require_open(table)


cdef inline SavedPage* page_at(const Snapshot* snapshot, uint32_t position) noexcept:
    if likely(snapshot.lists == NULL):
        return NULL
    cdef PageList* listed = snapshot.lists[position // <uint32_t>LIST_POSITIONS]
    return listed.pages[position // <uint32_t>PAGE_POSITIONS % PAGES_LISTED] if listed else NULL


cdef inline uint32_t read_entry(
    Kind kind, const Snapshot* snapshot, uint32_t position, Entry* plain
) noexcept:
    """Borrow the first entry that lay at or after an unread position, and return where it lay.

    There must be one, and the position must be the first or come right after an entry.
    """
    cdef const SavedPage* page
    cdef const Entry* entry
    cdef uint32_t slot
    while True:
        page, slot = page_at(snapshot, position), position % <uint32_t>PAGE_POSITIONS
        if unlikely(page != NULL) and page.saved >> slot & 1:
            entry = &page.entries[slot]
            if page.held >> slot & 1:
                plain[0] = entry[0]
                return position
        else:
            entry = entry_as(kind, snapshot.entries, position)
            if likely(not is_hole_in(snapshot.entries, entry)):
                plain[0] = plain_entry(kind, snapshot.entries, entry, position)
                return position
        position = run_stop(entry, position)


cdef inline void pass_entry(Table table, Snapshot* snapshot, uint32_t position) noexcept:
    """Move past the next entry, which read_entry found there. For objects this runs user code."""
    snapshot.remaining -= 1
    if likely(snapshot.lists == NULL and snapshot.cleared == NULL):
        snapshot.position = position + 1
    else:
        pass_saved(table, snapshot, position)
