"""What a table has only while a snapshot is open, or while cleared entries wait to be released.

    table --> annex --> snapshots of the table's own entries
                  '---> cleared entries, newest first --> the snapshots that still read them

snapshot.pxd and cleared.pxd work on these structs. The table's lock guards them all.
"""

from cpython.object cimport PyObject
from libc.stdint cimport uint32_t, uint64_t, uint8_t

from cuckoo._base.allocator cimport Retired
from cuckoo._entries.array cimport Entries, Entry


cdef enum:
    # A page is small enough for Python's own allocator. With malloc, freeing the last page could
    # return the memory of all of them to the system in one long step.
    PAGE_POSITIONS = 16
    PAGES_LISTED = 256
    LIST_POSITIONS = PAGE_POSITIONS * PAGES_LISTED


cdef struct SavedPage:
    uint64_t saved  # the positions at which a snapshot must no longer read the table
    uint64_t held  # those of them that have a live entry here, in the form of kinds.plain_entry
    Entry entries[PAGE_POSITIONS]


cdef struct PageList:
    SavedPage* pages[PAGES_LISTED]


cdef struct Snapshot:
    const Entries* entries  # the table's or those of `cleared`; NULL once it is closed
    void* arena  # the texts that go with them, if the table is packed
    PageList** lists  # NULL until something is saved. Each level is allocated when first needed
    uint32_t position, end  # it has yet to read these positions
    uint32_t remaining, held  # how many entries they had, and how many of those are saved
    bint was_cut_short  # it was closed with entries unread
    size_t nbytes
    Cleared* cleared
    Snapshot* next
    Snapshot** link  # the pointer that leads to this one; NULL if the table need not know of it


cdef struct Cleared:
    Entries entries
    void* arena
    Retired retired  # the halves
    uint32_t position, size  # the entries before `position` are released, and `size` are not
    size_t discarded  # bytes of entries whose pages have gone back to the system
    uint8_t is_lazy, may_cycle, had_non_str_keys
    Snapshot* snapshots
    Cleared* next


cdef struct Annex:
    PyObject* hasher  # the table's, whose field points here instead
    Snapshot* snapshots
    Cleared* cleared
    size_t largest  # the most bytes that one clear has left here
    size_t piled  # the bytes that waited at the last count, and those cleared since
    int releasing  # how many calls are in the middle of dropping cleared objects
