from cuckoo._base.signals cimport check_signals
from cuckoo._base.tuning cimport SIGNAL_INTERVAL_BYTES
from cuckoo._entries.array cimport NUMBERS
from cuckoo._index.half cimport POSITION_UNIT, PRIMARIES
from cuckoo._packed.storage.packed_table cimport MappedFile
from cuckoo._table.kinds cimport kind_of
from cuckoo._table.table cimport require_open


cdef int verify_file(PackedTable table, object progress=None) except -1:
    """Check every byte of the table's file again, if it is mapped. Runs user code."""
    cdef MappedFile file
    require_open(table)
    if table.entries.in_file:
        file = table.file
        file.reader.verify(table, progress)
        file.checks.is_whole = True
    return 0


cdef int verify_sections(MappedFile file) except -1:
    if file.checks.has_list:
        raise file.reader.damage("a page of it does not match its checksum")
    file.reader.verify_sections()
    file.checks.is_whole = True
    return 0


cdef int verify_or_refuse(PackedTable table) except -1:
    """Raise for a damaged page. A file with no list of checksums is verified whole instead."""
    verify_sections(table.file)
    return require_open(table)


cdef int verify_answer(PackedTable table, const Entry* found, uint64_t word) except -1:
    if not is_unverified(table):
        return require_open(table)
    if kind_of(table) == NUMBERS:
        return is_answer_sound(NUMBERS, table, found, word, NULL) or verify_or_refuse(table)
    return is_answer_sound(TEXTS, table, found, word, NULL) or verify_or_refuse(table)


cdef int verify_rows(PackedTable table, uint32_t start, uint32_t stop) except -1:
    """Verify the rows at these positions, if the table is mapped. Runs user code."""
    cdef uint32_t count
    while start < stop and is_unverified(table):
        count = min(stop - start, <uint32_t>(SIGNAL_INTERVAL_BYTES // sizeof(Entry)))
        if not are_rows_sound(table, start, count):
            verify_or_refuse(table)
        start += count
        if start < stop:
            check_signals()
    return require_open(table)


cdef bint are_candidates_sound(PackedTable table, uint64_t word, BinPair bins) noexcept nogil:
    cdef const Half* half = &table.index.live.half
    cdef uint32_t record = record_of(half, word, 0), slot, position
    cdef int i
    for i in range(2 * PRIMARIES):
        slot = half.hot[bins.first if i < PRIMARIES else bins.second].slots[i % PRIMARIES]
        position = (slot - record) // <uint32_t>POSITION_UNIT
        if position < table.entries.end:
            if not is_row_sound(kind_of(table), table, entry_at(&table.entries, position)):
                return False
    return True
