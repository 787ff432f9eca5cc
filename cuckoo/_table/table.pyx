cimport cython
from libc.string cimport memset

from cuckoo._core.half cimport block_bytes, resident_spill_bytes, retire_half
from cuckoo._core.kickout cimport seed_dancer
from cuckoo._core.memory cimport deallocate, release_all
from cuckoo._table.entries cimport (
    Entry, chunk_end, entry_at, free_entries, is_hole, resident_entry_bytes, take_entries
)
from cuckoo._table.groups cimport leave_group, member_of
from cuckoo._table.hasher cimport DEFAULT_HASHER
from cuckoo._table.interpreter cimport decref, type_of, untrack, xdecref
from cuckoo._table.items cimport hash_at, key_of, word_of


@cython.no_gc_clear
cdef class Table:
    """The storage of a CuckooDict."""

    def __cinit__(self):
        self.hasher = DEFAULT_HASHER
        # An instance of a Python subclass has attributes, which may close a cycle unseen.
        if not is_of_subclass(self):
            untrack(<void*>self)

    def __dealloc__(self):
        empty_table(self)


cdef uint64_t word_at(void* entries, uint32_t position) noexcept:
    if position >= (<Entries*>entries).end:
        return 0  # an orphaned record: see probe
    return word_of(hash_at(<Entries*>entries, position))


cdef void init_dancer(Table table, Dancer* dancer) noexcept:
    memset(dancer, 0, sizeof(Dancer))
    seed_dancer(dancer)
    dancer.entries, dancer.word_at = &table.entries, word_at


cdef void free_index(Index* index) noexcept:
    """It may be NULL."""
    if index == NULL:
        return
    retire_half(&index.live.half, NULL)
    retire_half(&index.other.half, NULL)
    release_all(&index.retired)
    xdecref(index.live.hasher)
    xdecref(index.other.hasher)
    deallocate(index, sizeof(Index))


cdef void drop_items(const Entries* taken) noexcept:
    cdef uint32_t start = 0, count, i
    cdef Entry* chunk
    cdef PyObject* key
    while start < taken.end:
        chunk, count = entry_at(taken, start), chunk_end(taken, start) - start
        for i in range(count):
            if not is_hole(&chunk[i]):
                key = key_of(&chunk[i])
                if member_of(&chunk[i]) != NULL:
                    leave_group(member_of(&chunk[i]), &taken.store.group_bytes)
                decref(key)
                decref(chunk[i].value)
        start += count


cdef void empty_table(Table table) noexcept:
    """Detaches everything first, since dropping a reference may run code that uses the table."""
    cdef Index* index = table.index
    cdef Entries entries = take_entries(&table.entries)
    table.index = NULL
    table.size = table.room = table.may_cycle = table.had_other_keys = 0
    free_index(index)
    drop_items(&entries)
    free_entries(&entries)


cdef void set_hasher(Table table, Hasher hasher) noexcept:
    """May run user code, by dropping the family before."""
    if hasher.may_cycle:
        ensure_tracked(table)
    _dropped_last = table.hasher  # Cython 3.3.0 would drop it before it stores the new one
    table.hasher = hasher


cdef size_t resident_bytes(Table table) noexcept:
    """Without the keys and values, and without mapped pages that were never touched."""
    cdef Index* index = table.index
    cdef size_t total = type_of(<PyObject*>table).tp_basicsize
    if table.entries.store != NULL:
        total += resident_entry_bytes(&table.entries) + table.entries.store.group_bytes
    if index != NULL:
        total += sizeof(Index) + index.retired.resident
        total += block_bytes(&index.live.half) + resident_spill_bytes(&index.live.half)
        total += index.prepared if index.stage == PREPARING else block_bytes(&index.other.half)
        total += resident_spill_bytes(&index.other.half)
    return total
