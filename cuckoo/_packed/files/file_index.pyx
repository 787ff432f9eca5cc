from cpython.bytearray cimport PyByteArray_AS_STRING, PyByteArray_FromStringAndSize
from cython cimport critical_section
from libc.stdint cimport uint32_t, uint64_t
from libc.string cimport memset

from cuckoo._base.signals cimport yield_to_threads
from cuckoo._base.threads cimport lock_of
from cuckoo._base.tuning cimport ROWS_PER_MARK, SIGNAL_INTERVAL, SIGNAL_INTERVAL_BYTES, ZERO_BYTES
from cuckoo._entries.arena cimport Arena, Datum, set_point, text_in, word_of_text
from cuckoo._entries.array cimport TEXTS, Entry, Kind
from cuckoo._index.half cimport Half, SlotPair, prefetch_bins, record_of, retire_half, tag_mask_for
from cuckoo._index.kickout cimport OUT_OF_MEMORY, WalkState, fit_walks, place
from cuckoo._index.rank_forest cimport MAX_VERTICES
from cuckoo._packed.storage.packed_table cimport PackedTable
from cuckoo._table.annex cimport Snapshot
from cuckoo._table.kinds cimport kind_of
from cuckoo._table.snapshot cimport read_entry, require_unread
from cuckoo._views.snapshot_iterator cimport CuckooSnapshot, table_behind
from hashfamilies._kernels cimport BinPair, CompiledKernel, kernel_bins


cdef struct IndexedRows:
    # What a walk needs to find the word of a row of the file.
    Snapshot* snapshot
    Kind kind
    uint32_t* marks  # where to read from for every ROWS_PER_MARK-th row
    size_t unchecked  # bytes hashed since the last check for signals
    Arena secret  # only its point is set


cdef void lay_half(
    Half* half, char* slots, uint32_t bins, uint32_t count, CompiledKernel kernel
) noexcept:
    memset(half, 0, sizeof(Half))
    half.hot, half.bins, half.capacity = <SlotPair*>slots, bins, count
    half.tag_mask = tag_mask_for(count | 1)
    half.kernel = kernel.kernel
    half.kernel.offset_mask = min(half.kernel.offset_mask, bins - 1)


cdef inline uint64_t word_in_file(IndexedRows* rows, const Entry* plain) noexcept:
    if rows.kind != TEXTS:
        return plain.key
    cdef Datum text = text_in(<Arena*>rows.snapshot.arena, plain.key)
    rows.unchecked += text.length
    return word_of_text(&rows.secret, &text)


cdef uint64_t word_of_row(void* context, uint32_t row) noexcept:
    cdef IndexedRows* rows = <IndexedRows*>context
    cdef uint32_t position = rows.marks[row // ROWS_PER_MARK]
    cdef Entry entry
    for _ in range(row % ROWS_PER_MARK + 1):
        position = read_entry(rows.kind, rows.snapshot, position, &entry) + 1
    return word_in_file(rows, &entry)


cdef int record_rows(PackedTable table, Half* half, IndexedRows* rows, uint64_t seed) except -1:
    """Place a record for each row. Return False as soon as one spills."""
    cdef uint32_t records[ROWS_PER_MARK]
    cdef BinPair bins[ROWS_PER_MARK]
    cdef uint32_t row = 0, position = rows.snapshot.position, count, i
    cdef uint64_t word
    cdef Entry entry
    cdef WalkState walks
    memset(&walks, 0, sizeof(WalkState))
    walks.entries, walks.word_at, walks.no_volunteers = rows, word_of_row, True
    walks.walker.random_state = ~seed  # so the same rows always give the same index
    fit_walks(&walks, half.bins)
    while row < half.capacity:
        if row % SIGNAL_INTERVAL == 0 or rows.unchecked >= SIGNAL_INTERVAL_BYTES:
            rows.unchecked = 0
            yield_to_threads()
            require_unread(table, rows.snapshot, half.capacity)
        count = min(half.capacity - row, <uint32_t>ROWS_PER_MARK)
        rows.marks[row // ROWS_PER_MARK] = position
        for i in range(count):
            position = read_entry(rows.kind, rows.snapshot, position, &entry) + 1
            word = word_in_file(rows, &entry)
            records[i] = record_of(half, word, row + i)
            bins[i] = kernel_bins(&half.kernel, word, half.bins)
            prefetch_bins(half, bins[i])
        for i in range(count):
            if place(half, &walks, bins[i], records[i]) == OUT_OF_MEMORY:
                raise MemoryError
            if half.spill != NULL:
                return False
        row += count
    return True


cdef bytearray zeros(size_t count):
    """Return a zeroed bytearray. Faulting in a large one is slow, so let other threads run."""
    cdef bytearray block = PyByteArray_FromStringAndSize(NULL, count)
    cdef size_t start
    for start in range(0, count, ZERO_BYTES):
        memset(PyByteArray_AS_STRING(block) + start, 0, min(count - start, <size_t>ZERO_BYTES))
        if start:
            yield_to_threads()
    return block


def build_index(CuckooSnapshot snapshot not None, uint32_t bins, seed, locality, point):
    """Return a file's index for a packed table's snapshot, or None if these seeds give none."""
    cdef PackedTable table = <PackedTable?>table_behind(snapshot)
    cdef uint32_t count = snapshot.__length_hint__()
    cdef Half half
    cdef IndexedRows rows
    if not 0 < bins <= MAX_VERTICES:
        raise ValueError(f"an index cannot have {bins} bins")
    kernel = CompiledKernel("tabulation", seed, locality)
    set_point(&rows.secret, point)
    slots = zeros(<size_t>bins * sizeof(SlotPair))
    marks = zeros((count // ROWS_PER_MARK + 1) * sizeof(uint32_t))
    rows.snapshot, rows.marks = &snapshot.state, <uint32_t*>PyByteArray_AS_STRING(marks)
    lay_half(&half, PyByteArray_AS_STRING(slots), bins, count, kernel)
    try:
        with critical_section(lock_of(table)):
            rows.kind = kind_of(table)
            return slots if record_rows(table, &half, &rows, seed) else None
    finally:
        half.hot = NULL  # the slots are not the half's to free, but a spill is
        retire_half(&half, NULL)
