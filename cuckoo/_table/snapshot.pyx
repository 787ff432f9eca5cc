from cpython.object cimport PyObject
from libc.stdint cimport UINT64_MAX, uint64_t, uintptr_t
from libc.string cimport memset

from cuckoo._base.allocator cimport allocate, deallocate
from cuckoo._base.platform cimport lowest_bit
from cuckoo._entries.array cimport (
    entry_at, holes_before, is_hole, next_live, other_end_of, position_of
)
from cuckoo._table.annex cimport Annex, Cleared
from cuckoo._table.cleared cimport release_behind_readers, release_if_unread
from cuckoo._table.kinds cimport arena_if_packed, hold, kind_of, let_go
from cuckoo._table.table cimport annex_of, close_annex_if_unused, open_annex

# Every page and every list that lies wholly within a saved run of holes is one of these two.
cdef SavedPage ALL_HOLES
cdef PageList ALL_HOLES_LISTED
ALL_HOLES.saved = UINT64_MAX
cdef int number
for number in range(PAGES_LISTED):
    ALL_HOLES_LISTED.pages[number] = &ALL_HOLES


cdef int open_snapshot(Table table, Snapshot* snapshot) except -1:
    """Open a zeroed snapshot. The caller keeps the table alive, and the struct where it is."""
    cdef Annex* annex
    if table.size and not table.entries.in_file:  # otherwise there is nothing that could change
        annex = open_annex(table)
        if annex == NULL:
            raise MemoryError
        snapshot.next, snapshot.link = annex.snapshots, &annex.snapshots
        if snapshot.next != NULL:
            snapshot.next.link = &snapshot.next
        annex.snapshots = snapshot
    snapshot.entries, snapshot.arena = &table.entries, arena_if_packed(table)
    snapshot.position, snapshot.remaining = next_live(&table.entries, 0), table.size
    snapshot.end = holes_before(&table.entries, table.entries.end)
    return 0


cdef inline Py_ssize_t count_lists(const Snapshot* snapshot) noexcept:
    return (snapshot.end - 1) // <uint32_t>LIST_POSITIONS + 1


cdef inline SavedPage** link_to_page(PageList* listed, uint32_t position) noexcept:
    return &listed.pages[position // <uint32_t>PAGE_POSITIONS % PAGES_LISTED]


cdef bint fill_in(Snapshot* snapshot, void** link, size_t size) noexcept:
    """Point a link at zeroed memory, unless it leads somewhere already. Return whether it does."""
    if link[0] == NULL:
        link[0] = allocate(size, True)
        snapshot.nbytes += size if link[0] != NULL else 0
    return link[0] != NULL


cdef void give_up(Snapshot* snapshot, void** link, size_t size) noexcept:
    if link[0] != NULL and link[0] != <void*>&ALL_HOLES and link[0] != <void*>&ALL_HOLES_LISTED:
        deallocate(link[0], size)
        snapshot.nbytes -= size
        link[0] = NULL


cdef SavedPage* open_page(Snapshot* snapshot, uint32_t position) noexcept:
    if not fill_in(snapshot, <void**>&snapshot.lists, count_lists(snapshot) * sizeof(PageList*)):
        return NULL
    cdef PageList** listed = &snapshot.lists[position // <uint32_t>LIST_POSITIONS]
    if not fill_in(snapshot, <void**>listed, sizeof(PageList)):
        return NULL
    fill_in(snapshot, <void**>link_to_page(listed[0], position), sizeof(SavedPage))
    return link_to_page(listed[0], position)[0]


cdef void mark_run(Snapshot* snapshot, uint32_t position, uint32_t stop) noexcept:
    """Mark a run of holes as saved. Its two end pages exist, so any missing page is all holes."""
    cdef PageList** listed
    cdef SavedPage** page
    cdef uint32_t slot, count
    while position < stop:
        listed = &snapshot.lists[position // <uint32_t>LIST_POSITIONS]
        if listed[0] == NULL:
            listed[0] = &ALL_HOLES_LISTED
            position += LIST_POSITIONS
            continue
        page, slot = link_to_page(listed[0], position), position % <uint32_t>PAGE_POSITIONS
        count = min(stop - position, PAGE_POSITIONS - slot)
        if page[0] == NULL:
            page[0] = &ALL_HOLES
        else:
            page[0].saved |= (1ULL << count) - 1 << slot
        position += count


cdef bint save(Table table, Snapshot* snapshot, uint32_t position) noexcept:
    """Save a live entry or a run's first hole, if the snapshot needs it. False means no memory."""
    if not snapshot.position <= position < snapshot.end:
        return True
    cdef SavedPage* page = open_page(snapshot, position)
    cdef uint32_t slot = position % <uint32_t>PAGE_POSITIONS
    if page == NULL or page.saved >> slot & 1:
        return page != NULL
    cdef const Entry* entry = entry_at(&table.entries, position)
    if is_hole(entry):
        if open_page(snapshot, other_end_of(entry)) == NULL:
            return False
        page.entries[slot].key = entry.key
        mark_run(snapshot, position, other_end_of(entry) + 1)
    else:
        page.entries[slot] = plain_entry(kind_of(table), &table.entries, entry, position)
        hold(table, snapshot.arena, &page.entries[slot])
        page.saved |= 1ULL << slot
        page.held |= 1ULL << slot
        snapshot.held += 1
    return True


cdef bint save_for_all(Table table, uint32_t position) noexcept:
    cdef Snapshot* snapshot = annex_of(table).snapshots
    while snapshot != NULL and save(table, snapshot, position):
        snapshot = snapshot.next
    return snapshot == NULL


cdef bint try_save(Table table, const Entry* entry) noexcept:
    """Save a live entry of a table that has an annex. Return False if there is no memory."""
    return save_for_all(table, position_of(&table.entries, entry))


cdef int save_with_runs(Table table, uint32_t position) except -1:
    """Save a live entry, and the runs of holes that would be joined if it left."""
    cdef uint32_t before = holes_before(&table.entries, position), after = position + 1
    cdef bint has_run_after = after < table.entries.end and is_hole(entry_at(&table.entries, after))
    if not (
        save_for_all(table, position)
        and (before == position or save_for_all(table, before))
        and (not has_run_after or save_for_all(table, after))
    ):
        raise MemoryError
    return 0


cdef void free_if_passed(Snapshot* snapshot, uint32_t position) noexcept:
    """Free the page of a position that has been read, if the rest of the page has been too."""
    cdef PageList* listed = snapshot.lists[position // <uint32_t>LIST_POSITIONS]
    if listed != NULL and position ^ snapshot.position >= <uint32_t>PAGE_POSITIONS:
        give_up(snapshot, <void**>link_to_page(listed, position), sizeof(SavedPage))


cdef void pass_saved(Table table, Snapshot* snapshot, uint32_t position) noexcept:
    """Do pass_entry for a snapshot that may have memory or cleared entries to give up."""
    cdef SavedPage* page = page_at(snapshot, position)
    cdef uint32_t slot = position % <uint32_t>PAGE_POSITIONS, start = snapshot.position
    cdef bint is_held = page != NULL and page.held >> slot & 1
    cdef Entry passed
    if is_held:
        passed = page.entries[slot]
        page.held ^= 1ULL << slot
        snapshot.held -= 1
    snapshot.position = position + 1
    if snapshot.lists != NULL:
        # A run of holes has pages only at its two ends, so these three are all that were passed.
        free_if_passed(snapshot, start)
        free_if_passed(snapshot, max(position, start + 1) - 1)
        free_if_passed(snapshot, position)
    if is_held:
        let_go(table, snapshot.arena, &passed)
    if snapshot.cleared != NULL:  # it is NULL if user code has closed the snapshot
        release_behind_readers(table, snapshot.cleared)


cdef void free_list(Table table, Snapshot* closed, PageList** listed) noexcept:
    cdef SavedPage** page
    cdef uint64_t held
    cdef int i
    if listed[0] == NULL:
        return
    for i in range(PAGES_LISTED):
        page = &listed[0].pages[i]
        held = page[0].held if page[0] != NULL else 0
        while held:
            let_go(table, closed.arena, &page[0].entries[lowest_bit(held)])
            held &= held - 1
        give_up(closed, <void**>page, sizeof(SavedPage))
    give_up(closed, <void**>listed, sizeof(PageList))


cdef void free_saved(Table table, Snapshot* closed) noexcept:
    cdef Py_ssize_t i
    if closed.lists != NULL:
        for i in range(count_lists(closed)):
            free_list(table, closed, &closed.lists[i])
        give_up(closed, <void**>&closed.lists, count_lists(closed) * sizeof(PageList*))


cdef void close_snapshot(Table table, Snapshot* snapshot) noexcept:
    """Close a snapshot, if it is open, and release all that it held. This runs user code."""
    cdef Snapshot closed = snapshot[0]
    memset(snapshot, 0, sizeof(Snapshot))
    snapshot.was_cut_short = closed.was_cut_short or closed.remaining
    if closed.link == NULL:
        return
    closed.link[0] = closed.next
    if closed.next != NULL:
        closed.next.link = closed.link
    if closed.arena == NULL:
        # A saved object's finalizer could free the cleared entries, so those are dealt with first.
        release_if_unread(table, closed.cleared)
        free_saved(table, &closed)
    else:
        # A saved text is unpinned in the cleared entries' arena, so that must still be there.
        free_saved(table, &closed)
        release_if_unread(table, closed.cleared)
    close_annex_if_unused(table)


cdef Snapshot* any_snapshot(Table table) noexcept:
    if not has_annex(table):
        return NULL
    cdef Cleared* cleared = annex_of(table).cleared
    while cleared != NULL and cleared.snapshots == NULL:
        cleared = cleared.next
    return cleared.snapshots if cleared != NULL else annex_of(table).snapshots


cdef void close_snapshots(Table table) noexcept:
    """Close a garbage table's snapshots. Each refers to the table, so it is garbage too."""
    while any_snapshot(table) != NULL:
        close_snapshot(table, any_snapshot(table))


cdef int visit_page(const SavedPage* page, visitproc visit, void* arg) noexcept:
    cdef uint64_t held = page.held if page != NULL else 0
    cdef const Entry* entry
    cdef int stop = 0
    while held and not stop:
        entry = &page.entries[lowest_bit(held)]
        stop = visit(<PyObject*><uintptr_t>entry.key, arg) or visit(entry.value, arg)
        held &= held - 1
    return stop


cdef int visit_saved(const Snapshot* snapshot, visitproc visit, void* arg) noexcept:
    cdef const PageList* listed
    cdef Py_ssize_t i, j
    cdef int stop = 0
    if not snapshot.held or snapshot.arena != NULL:
        return 0
    for i in range(count_lists(snapshot)):
        listed = snapshot.lists[i]
        if listed != NULL:
            for j in range(PAGES_LISTED):
                stop = stop or visit_page(listed.pages[j], visit, arg)
    return stop
