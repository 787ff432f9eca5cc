from libc.stdint cimport uint32_t

from cuckoo._base.allocator cimport Retired, allocate, deallocate, release_all, release_piece
from cuckoo._base.tuning cimport FIRST_CHUNK_KEYS, RELEASE_BYTES, RELEASE_ENTRIES
from cuckoo._entries.array cimport (
    OBJECTS, Entries, Entry, capacity_of, discard_entries, entry_at, free_entries, is_hole,
    resident_entry_bytes, run_stop, shrink_entries, take_entries
)
from cuckoo._index.half cimport retire_half
from cuckoo._table.annex cimport Annex, Snapshot
from cuckoo._table.kinds cimport (
    arena_if_packed, bytes_in_arena, dismantle, free_taken_arena, kind_of, let_go, plain_entry,
    retired_in_arena, take_arena
)
from cuckoo._table.table cimport Index, close_annex_if_unused, detach, open_annex, resident_bytes


cdef struct Taken:
    # What one step has released. Its objects are dropped once the table is consistent.
    Entry objects[RELEASE_ENTRIES]
    int count
    size_t text_bytes


cdef struct Span:
    uint32_t start, stop


cdef size_t bytes_in(const Cleared* cleared) noexcept:
    cdef size_t total = sizeof(Cleared) + cleared.retired.resident + bytes_in_arena(cleared.arena)
    if cleared.entries.store != NULL:
        total += resident_entry_bytes(&cleared.entries) + cleared.entries.store.group_bytes
    return total - cleared.discarded


cdef size_t sum_bytes(const Cleared* cleared, bint only_unread) noexcept:
    cdef size_t total = 0
    while cleared != NULL:
        total += 0 if only_unread and cleared.snapshots != NULL else bytes_in(cleared)
        cleared = cleared.next
    return total


cdef size_t annex_bytes(Table table) noexcept:
    return sizeof(Annex) + sum_bytes(annex_of(table).cleared, False) if has_annex(table) else 0


cdef uint64_t count_unreleased(Table table) noexcept:
    cdef const Cleared* cleared = annex_of(table).cleared if has_annex(table) else NULL
    cdef uint64_t total = 0
    while cleared != NULL:
        total += cleared.size
        cleared = cleared.next
    return total


cdef void hand_over(Table table, Annex* annex, Cleared* cleared) noexcept:
    """Move the table's entries, bins and snapshots to `cleared`. The caller then detaches it."""
    cdef Index* index = table.index
    cdef Snapshot* snapshot = annex.snapshots
    cleared.entries, cleared.size = take_entries(&table.entries), table.size
    cleared.may_cycle, cleared.had_non_str_keys = table.may_cycle, table.had_non_str_keys
    if index != NULL:
        retire_half(&index.live.half, &index.retired)
        retire_half(&index.other.half, &index.retired)
        cleared.retired, index.retired = index.retired, cleared.retired
    if snapshot != NULL:
        cleared.snapshots, snapshot.link, annex.snapshots = snapshot, &cleared.snapshots, NULL
    while snapshot != NULL:
        snapshot.entries, snapshot.arena = &cleared.entries, cleared.arena
        snapshot.cleared = cleared
        snapshot = snapshot.next
    cleared.next, annex.cleared = annex.cleared, cleared
    annex.largest = max(annex.largest, bytes_in(cleared))
    annex.piled += bytes_in(cleared)


cdef void limit_pile(Table table) noexcept:
    """Release all cleared memory at once if too much of it waits.

    Writes usually release it faster than they take more, but a reservation or a huge text can
    outrun them. The bytes are counted anew only after half as many as the largest clear's have
    been added, so that small clears do not each walk the list.
    """
    cdef Annex* annex = annex_of(table)
    if annex.piled > 2 * annex.largest:
        annex.piled = sum_bytes(annex.cleared, True)
        if annex.piled > annex.largest + annex.largest // 2:
            annex.piled = 0
            release_all_unread(table)


cdef bint fits_one_step(Table table) noexcept:
    cdef size_t nbytes = resident_bytes(table) + bytes_in_arena(arena_if_packed(table))
    return table.size <= RELEASE_ENTRIES and nbytes <= RELEASE_BYTES


cdef int set_aside(Table table, bint is_lazy) except -1:
    """Empty the table into its annex. Return False if the caller must free the contents itself."""
    if has_annex(table):
        limit_pile(table)
    cdef bint has_readers = has_annex(table) and annex_of(table).snapshots != NULL
    # If a few entries joined those that wait, they would take the steps that the others need.
    if not has_readers and (
        not is_lazy or table.entries.store == NULL or has_cleared(table) and fits_one_step(table)
    ):
        return False
    cdef Annex* annex = open_annex(table)
    cdef Cleared* cleared = <Cleared*>allocate(sizeof(Cleared), True)
    if annex == NULL or cleared == NULL or not take_arena(table, &cleared.arena):
        deallocate(cleared, sizeof(Cleared))
        close_annex_if_unused(table)
        if has_readers:
            raise MemoryError
        return False
    cleared.is_lazy = is_lazy
    hand_over(table, annex, cleared)
    detach(table)
    return True


cdef Span unread_span(const Cleared* cleared) noexcept:
    """Return the positions that snapshots may still read. With none, it is empty and at the end."""
    cdef const Snapshot* snapshot = cleared.snapshots
    cdef Span span = Span(cleared.entries.end, 0)
    while snapshot != NULL:
        if snapshot.remaining:
            span = Span(min(span.start, snapshot.position), max(span.stop, snapshot.end))
        snapshot = snapshot.next
    return Span(span.start, min(max(span.start, span.stop), cleared.entries.end))


cdef Retired* retired_in(Cleared* cleared) noexcept:
    """Return a list of retired blocks, of texts or of bins, that is not empty, or else NULL."""
    cdef Retired* texts = retired_in_arena(cleared.arena)
    if texts != NULL and texts.first != NULL:
        return texts
    return &cleared.retired if cleared.retired.first != NULL else NULL


cdef inline bint take(Table table, Cleared* cleared, uint32_t position, Taken* taken) noexcept:
    """Release a live entry, apart from its objects. Return whether the step may take another."""
    cdef Entry* entry = entry_at(&cleared.entries, position)
    if cleared.arena == NULL:
        taken.objects[taken.count] = plain_entry(OBJECTS, &cleared.entries, entry, position)
    taken.text_bytes += dismantle(table, &cleared.entries, cleared.arena, entry)
    taken.count += 1
    cleared.size -= 1
    return taken.count < RELEASE_ENTRIES and taken.text_bytes < RELEASE_BYTES


cdef void take_oldest(Table table, Cleared* cleared, uint32_t stop, Taken* taken) noexcept:
    """Release a few entries before `stop`, all from one stretch of pages."""
    cdef uint32_t position = cleared.position, boundary = (position | FIRST_CHUNK_KEYS - 1) + 1
    cdef bint goes_on = True
    stop = min(stop, boundary)
    while goes_on and position < stop:
        if is_hole(entry_at(&cleared.entries, position)):
            position = min(run_stop(entry_at(&cleared.entries, position), position), stop)
        else:
            goes_on = take(table, cleared, position, taken)
            position += 1
    cleared.position = position
    if position == boundary:
        cleared.discarded += discard_entries(&cleared.entries, boundary)


cdef void take_newest(Table table, Cleared* cleared, uint32_t start, Taken* taken) noexcept:
    """Release a few entries from `start` on, which came after the snapshots were taken."""
    cdef Entries* entries = &cleared.entries
    cdef bint goes_on = True
    start = max(start, entries.end - min(entries.end, <uint32_t>FIRST_CHUNK_KEYS))
    if capacity_of(entries) > FIRST_CHUNK_KEYS:
        entries.store.highest_end = max(entries.store.highest_end, entries.end)
    while goes_on and entries.end > start:
        entries.end -= 1
        if not is_hole(entry_at(entries, entries.end)):
            goes_on = take(table, cleared, entries.end, taken)
    shrink_entries(entries, 0, &cleared.retired)


cdef void drop(Table table, const Taken* taken) noexcept:
    cdef int i
    if kind_of(table) == OBJECTS:
        for i in range(taken.count):
            let_go(table, NULL, &taken.objects[i])


cdef void unlink(Table table, Cleared* cleared) noexcept:
    cdef Cleared** link = &annex_of(table).cleared
    while link[0] != cleared:
        link = &link[0].next
    link[0] = cleared.next


cdef void free_cleared(Table table, Cleared* unlinked) noexcept:
    """Release all that is left, which user code can no longer reach."""
    cdef Taken taken
    while unlinked.size and unlinked.arena == NULL:
        taken.count = taken.text_bytes = 0
        take_oldest(table, unlinked, unlinked.entries.end, &taken)
        drop(table, &taken)
    release_all(&unlinked.retired)
    free_taken_arena(unlinked.arena)
    free_entries(&unlinked.entries)
    deallocate(unlinked, sizeof(Cleared))


cdef inline bint is_emptied(Cleared* cleared) noexcept:
    is_passed = cleared.position == cleared.entries.end
    return is_passed and cleared.snapshots == NULL and retired_in(cleared) == NULL


cdef bint free_a_chunk(Cleared* emptied) noexcept:
    """Free the last chunk of entries, or return False if only the first is left."""
    cdef Entries* entries = &emptied.entries
    if capacity_of(entries) <= FIRST_CHUNK_KEYS:
        return False
    entries.end = entries.store.highest_end = emptied.position = emptied.discarded = 0
    shrink_entries(entries, capacity_of(entries) // 2, NULL)
    return True


cdef void step(Table table, Cleared* cleared) noexcept:
    cdef Annex* annex = annex_of(table)
    cdef Span unread = unread_span(cleared)
    cdef Taken taken
    taken.count = taken.text_bytes = 0
    if retired_in(cleared) != NULL:
        release_piece(retired_in(cleared))
    elif cleared.position < unread.start:
        take_oldest(table, cleared, unread.start, &taken)
    elif unread.stop < cleared.entries.end:
        take_newest(table, cleared, unread.stop, &taken)
    if is_emptied(cleared) and not free_a_chunk(cleared):
        unlink(table, cleared)
        free_cleared(table, cleared)
    annex.releasing += 1  # which also keeps the annex alive
    drop(table, &taken)
    annex.releasing -= 1
    close_annex_if_unused(table)


cdef Cleared* first_releasable(Table table) noexcept:
    cdef Cleared* cleared = annex_of(table).cleared if has_annex(table) else NULL
    cdef Span unread
    # A finalizer that runs in a step may call settle(), and so do further steps. If a finalizer in
    # one of those did the same, the calls would nest without limit, so it is given nothing to do.
    if cleared != NULL and annex_of(table).releasing > 1:
        return NULL
    while cleared != NULL and cleared.snapshots != NULL and retired_in(cleared) == NULL:
        unread = unread_span(cleared)
        if cleared.position < unread.start or unread.stop < cleared.entries.end:
            break
        cleared = cleared.next
    return cleared


cdef bint can_release(Table table) noexcept:
    return first_releasable(table) != NULL


cdef void release_cleared(Table table) noexcept:
    """Do one step, if there is anything to release."""
    cdef Cleared* cleared = first_releasable(table)
    if cleared != NULL:
        step(table, cleared)


cdef void release_behind_readers(Table table, Cleared* cleared) noexcept:
    """Do a reader's step, so that the last reader does not have to free everything at its end."""
    if not annex_of(table).releasing:
        step(table, cleared)


cdef void release_if_unread(Table table, Cleared* cleared) noexcept:
    """Finish a plain clear(), if it was waiting for a snapshot that has now been closed."""
    if cleared != NULL and cleared.snapshots == NULL and not cleared.is_lazy:
        unlink(table, cleared)
        free_cleared(table, cleared)


cdef void release_all_unread(Table table) noexcept:
    """Free at once all that no snapshot reads. It is unlinked first, out of user code's reach."""
    if not has_annex(table):
        return
    cdef Cleared** link = &annex_of(table).cleared
    cdef Cleared* unread = NULL
    cdef Cleared* cleared
    while link[0] != NULL:
        cleared = link[0]
        if cleared.snapshots != NULL:
            link = &cleared.next
        else:
            link[0], cleared.next, unread = cleared.next, unread, cleared
    close_annex_if_unused(table)
    while unread != NULL:
        cleared, unread = unread, unread.next
        free_cleared(table, cleared)


cdef void finish_plain_clear(Table table) noexcept:
    """Release all that no snapshot has yet to read, and have the rest go when its snapshots do."""
    release_all_unread(table)
    cdef Cleared* cleared = annex_of(table).cleared if has_annex(table) else NULL
    while cleared != NULL:
        cleared.is_lazy = False
        cleared = cleared.next
    while can_release(table) and not annex_of(table).releasing:
        release_cleared(table)
