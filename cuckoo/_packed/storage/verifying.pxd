"""Makes sure that what a mapped table answers rests only on verified pages.

Reading a damaged file is safe, so a lookup runs as in any table, and is vouched for afterwards. A
key that was found rests on its row and its text. An absent one rests on its two bins, and on the
rows that those name with its tag. Loops verify rows before they read them, and any text is verified
when it becomes an object.

A test that says False needs no GIL and raises nothing, and verify_or_refuse follows it. That may
run user code, but pointers into the file outlast it: a mapped table changes only by closing.
"""

from libc.stdint cimport uint32_t, uint64_t

from cuckoo._base.platform cimport likely, unlikely
from cuckoo._entries.arena cimport Datum, text_in
from cuckoo._entries.array cimport MAPPED, TEXTS, Entry, Kind, entry_at
from cuckoo._index.half cimport Half, SlotPair, distance_to_primary, record_of
from cuckoo._packed.storage.packed_table cimport PackedTable
from cuckoo._packed.storage.page_checks cimport CHECKED_BYTES, PageChecks, are_sound
from hashfamilies._kernels cimport BinPair, kernel_bins


cdef int verify_file(PackedTable table, object progress=*) except -1
cdef int verify_or_refuse(PackedTable table) except -1
cdef int verify_answer(PackedTable table, const Entry* found, uint64_t word) except -1
cdef int verify_rows(PackedTable table, uint32_t start, uint32_t stop) except -1
cdef bint are_candidates_sound(PackedTable table, uint64_t word, BinPair bins) noexcept nogil


cdef inline bint is_unverified(PackedTable table) noexcept nogil:
    """Whether the table is mapped, and some of its pages may be damaged."""
    return unlikely(table.entries.in_file == MAPPED) and not table.file.checks.is_whole


cdef inline bint are_rows_sound(PackedTable table, uint32_t start, size_t count) noexcept nogil:
    cdef const Entry* first = entry_at(&table.entries, start)
    return are_sound(&table.file.checks, first, count << table.entries.shift)


cdef inline uint32_t rows_in_page(PackedTable table, uint32_t position, bint backwards) noexcept:
    """Count this row, and those beyond it in a loop's direction that need no further page."""
    cdef size_t start = <char*>entry_at(&table.entries, position) - table.file.checks.first
    cdef size_t stop = start + (<size_t>1 << table.entries.shift)
    return 1 + <uint32_t>((start if backwards else -stop) % CHECKED_BYTES >> table.entries.shift)


cdef inline bint is_text_sound(PackedTable table, Datum text) noexcept nogil:
    return text.length == 0 or are_sound(&table.file.checks, text.bytes, text.length)


cdef inline bint is_row_sound(Kind kind, PackedTable table, const Entry* entry) noexcept nogil:
    """Whether the row and its key's text are."""
    if not are_sound(&table.file.checks, entry, <size_t>1 << table.entries.shift):
        return False
    return kind != TEXTS or is_text_sound(table, text_in(&table.arena, entry.key))


cdef inline bint is_answer_sound(
    Kind kind, PackedTable table, const Entry* found, uint64_t word, const BinPair* known
) noexcept nogil:
    """Vouch for what a lookup found, which may be NULL. Pass the word's bins if they are known."""
    if found != NULL:
        return is_row_sound(kind, table, found)
    cdef const Half* half = &table.index.live.half
    cdef PageChecks* checks = &table.file.checks
    cdef BinPair bins = known[0] if known != NULL else kernel_bins(&half.kernel, word, half.bins)
    if not are_sound(checks, &half.hot[bins.first], sizeof(SlotPair)):
        return False
    if not are_sound(checks, &half.hot[bins.second], sizeof(SlotPair)):
        return False
    if likely(distance_to_primary(half, bins, record_of(half, word, 0)) >= table.entries.end):
        return True
    return are_candidates_sound(table, word, bins)


cdef inline int vouch_for(PackedTable table, const Entry* found, uint64_t word) except -1:
    """End a lookup in any packed table. Raise if it is closed, or its answer may be wrong."""
    return verify_answer(table, found, word) if unlikely(table.entries.in_file) else 0
