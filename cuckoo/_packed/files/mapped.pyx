from cython cimport critical_section
from libc.stdint cimport uint32_t, uint64_t, uintptr_t

from cuckoo._base.interpreter cimport incref
from cuckoo._base.mmap cimport Mapping
from cuckoo._base.threads cimport lock_of
from cuckoo._base.tuning cimport MAX_KEYS
from cuckoo._entries.arena cimport Arena, set_point
from cuckoo._entries.array cimport CLOSED, ENTRY_COLUMN, MAPPED, MAX_CHUNKS, Store
from cuckoo._index.half cimport SlotPair
from cuckoo._index.rank_forest cimport MAX_VERTICES
from cuckoo._packed.files.file_index cimport lay_half
from cuckoo._packed.storage.packed_table cimport MappedFile, allocate_headers
from cuckoo._packed.storage.page_checks cimport open_checks
from cuckoo._packed.storage.types cimport KEY, VALUE, choose_types, type_in
from cuckoo._table.hasher cimport shared_hasher_for
from cuckoo._table.table cimport Index, compiled_base, hasher_of, require_open, set_hasher
from hashfamilies._kernels cimport CompiledKernel


cdef PackedTable map_table(type base, type cls, object reader, tuple types, str pickled_path):
    """Return a mapped `cls`. Its base creates it, so that no user code sees it unfinished."""
    cdef MappedFile file = MappedFile.__new__(MappedFile)
    cdef Mapping mapping = <Mapping?>reader.mapping
    header, derived = reader.header, mapping.pages.derived
    file.reader, file.mapping, file.size = reader, mapping, mapping.size
    if "kernel" not in derived:  # its tables take 16 KB
        derived["kernel"] = CompiledKernel("tabulation", header.index_seed, header.index_locality)
    file.kernel, file.pickled_path = derived["kernel"], pickled_path
    hasher = shared_hasher_for(header.make_family())
    cdef PackedTable table = base.__new__(cls)
    with critical_section(lock_of(table)):
        choose_types(table, types[0], types[1])
        set_hasher(table, hasher)
        point_into(table, file, header)
    return table


cdef PackedTable twin_of(PackedTable table, type base, type cls):
    """Return a `cls` on the same mapped file, which is closed apart from the table."""
    cdef MappedFile file
    with critical_section(lock_of(table)):
        require_open(table)
        file, types = table.file, (type_in(table, KEY), type_in(table, VALUE))
    return map_table(base, cls, file.reader.twin(), types, file.pickled_path)


def stale_table(cls, tuple pickled, str why):
    """Return a closed `cls` for a pickle by path whose file cannot be had. Any use says why."""
    cdef MappedFile file = MappedFile.__new__(MappedFile)
    cdef PackedTable table = compiled_base(cls).__new__(cls)
    file.stale_pickle, file.why_stale = pickled, why
    with critical_section(lock_of(table)):
        table.entries.in_file, table.file = CLOSED, file
    return table


cdef int point_into(PackedTable table, MappedFile file, object header) except -1:
    cdef Arena arena
    cdef Store* store
    cdef Index* index
    set_point(&arena, header.point)
    cdef uint32_t count = header.rows, bins = header.bins
    cdef uint64_t rows_start = header.rows_start
    cdef uint64_t index_start = rows_start + (<uint64_t>count << table.entries.shift)
    cdef uint64_t text_start = index_start + <uint64_t>bins * sizeof(SlotPair)
    cdef uint64_t list_start = header.list_start, file_bytes = header.file_bytes
    if count > MAX_KEYS or not 0 < bins <= MAX_VERTICES or not (
        text_start <= list_start <= file_bytes == file.size
    ):
        raise file.reader.damage("it changed while it was being opened")
    cdef char* first = <char*>(<Mapping>file.mapping).first
    open_checks(&file.checks, first, list_start)
    file.checks.has_list = file_bytes > list_start
    file.checks.header_checksum = file.reader.checksum
    allocate_headers(&store, &index)

    cdef int chunk
    for chunk in range(MAX_CHUNKS):
        store.origins[chunk][<int>ENTRY_COLUMN] = <uintptr_t>(first + rows_start)
    store.capacity = table.entries.end = table.size = count
    lay_half(&index.live.half, first + index_start, bins, count, file.kernel)
    index.live.hasher = hasher_of(table)
    incref(index.live.hasher)
    table.arena.file, table.arena.file_bytes = first + text_start, list_start - text_start
    table.arena.powers = arena.powers
    table.entries.store, table.index = store, index
    table.entries.in_file, table.file, file.users = MAPPED, file, 1
    return 0
