"""Splits a packed table by shard, and merges such pieces into one."""

cimport cython
from cpython.bytearray cimport PyByteArray_AS_STRING
from cython cimport critical_section
from libc.stdint cimport UINT16_MAX, uint16_t, uint32_t, uint64_t

from cuckoo._base.signals cimport yield_to_threads
from cuckoo._base.threads cimport lock_of
from cuckoo._base.tuning cimport SIGNAL_INTERVAL_BYTES
from cuckoo._entries.arena cimport Arena, Datum, set_point, text_in, word_of_text
from cuckoo._entries.array cimport TEXTS, Entry
from cuckoo._packed.batch.export cimport export_rows
from cuckoo._packed.batch.set_jobs cimport discard_each
from cuckoo._packed.batch.write_jobs cimport extend_each
from cuckoo._packed.codec.decoder cimport is_alike
from cuckoo._packed.files.api cimport save_by
from cuckoo._packed.storage.accumulate cimport require_lists
from cuckoo._packed.storage.packed_table cimport PackedTable, require_types
from cuckoo._packed.storage.types cimport KEY, VALUE, type_in
from cuckoo._packed.storage.verifying cimport verify_file
from cuckoo._table.annex cimport Snapshot
from cuckoo._table.kinds cimport kind_of
from cuckoo._table.snapshot cimport read_entry, require_unread
from cuckoo._views.snapshot_iterator cimport CuckooSnapshot, snapshot_of
from cuckoo.shards._routing cimport shard_of

from cuckoo._packed.files.saving import save_to_new_file


@cython.final
cdef class Split:
    """The rows of a table as it was, grouped by shard. It takes 4 bytes a row, and copies none."""

    cdef PackedTable table
    cdef CuckooSnapshot snapshot
    cdef uint32_t rows, count
    cdef bytes positions, starts  # uint32 each: the rows by shard, and where each shard's begin

    def __cinit__(self, PackedTable table not None, uint64_t seed, uint32_t count):
        if not 0 < count <= UINT16_MAX:
            raise ValueError(f"cannot split a table {count} ways")
        with critical_section(lock_of(table)):
            require_types(table)
            verify_file(table)  # otherwise damage would get a fresh checksum
            self.table, self.count, self.snapshot = table, count, snapshot_of(table)
            self.rows = self.snapshot.state.remaining
            group(self, table, route(table, &self.snapshot.state, seed, count))

    def size_of(self, uint32_t shard):
        cdef const uint32_t* starts = <uint32_t*><char*>self.starts
        return starts[shard + 1] - starts[shard] if shard < self.count else 0

    def columns_of(self, uint32_t shard):
        """Return a shard's rows, in their order, as the columns of a pickle."""
        cdef uint32_t rows = self.size_of(shard)
        cdef uint32_t start = (<uint32_t*><char*>self.starts)[shard] if rows else 0
        cdef const uint32_t* chosen = <uint32_t*><char*>self.positions + start
        with critical_section(self.table):
            require_unread(self.table, &self.snapshot.state, self.rows)
            return export_rows(self.table, &self.snapshot.state, chosen, rows)

    def verify(self):
        """Check a mapped table's file, which may have been overwritten while it was read."""
        with critical_section(self.table):
            require_types(self.table)
            verify_file(self.table)


cdef bytearray route(PackedTable table, Snapshot* snapshot, uint64_t seed, uint32_t count):
    """Return each row's shard, as uint16."""
    cdef uint32_t rows = snapshot.remaining, position = snapshot.position, row
    cdef size_t unchecked = 0
    cdef Arena secret
    cdef Entry plain
    cdef Datum text
    set_point(&secret, seed)
    result = bytearray(rows * sizeof(uint16_t))
    cdef uint16_t* shards = <uint16_t*>PyByteArray_AS_STRING(result)
    for row in range(rows):
        if row == 0 or unchecked >= SIGNAL_INTERVAL_BYTES:
            yield_to_threads()
            require_unread(table, snapshot, rows)
            unchecked = 0
        position = read_entry(kind_of(table), snapshot, position, &plain) + 1
        unchecked += sizeof(Entry)
        if kind_of(table) == TEXTS:
            text = text_in(<Arena*>snapshot.arena, plain.key)
            plain.key = word_of_text(&secret, &text)
            unchecked += text.length
        shards[row] = shard_of(plain.key, seed, count)
    return result


cdef int group(Split split, PackedTable table, bytearray routes) except -1:
    """Sort the positions by shard, by counting."""
    cdef const uint16_t* shards = <uint16_t*>PyByteArray_AS_STRING(routes)
    cdef Snapshot* snapshot = &split.snapshot.state
    cdef Entry plain
    split.positions = bytes(<size_t>(split.rows + 1) * sizeof(uint32_t))
    split.starts = bytes((split.count + 2) * sizeof(uint32_t))
    cdef uint32_t* positions = <uint32_t*><char*>split.positions
    cdef uint32_t* starts = <uint32_t*><char*>split.starts
    cdef uint32_t position = snapshot.position, row, shard
    require_unread(table, snapshot, split.rows)
    # Each sum starts two places on, and filling its shard turns it into the next shard's start.
    for row in range(split.rows):
        starts[shards[row] + 2] += 1
    for shard in range(split.count):
        starts[shard + 2] += starts[shard + 1]
    for row in range(split.rows):
        position = read_entry(kind_of(table), snapshot, position, &plain)
        positions[starts[shards[row] + 1]] = position
        starts[shards[row] + 1] += 1
        position += 1
    return 0


@critical_section
def types_of(PackedTable table not None):
    """Return the types of the keys and the values: each a Shape, a plain type, or None."""
    require_types(table)
    return type_in(table, KEY), type_in(table, VALUE)


def save_into(PackedTable table not None, file):
    """Save to a new, empty file. That is quicker than save's way with a file object."""
    save_by(table, save_to_new_file, file)


def are_alike(first, second):
    return is_alike(first, second)


def extend_many(PackedTable table not None, keys, lists):
    require_lists(table, 'combine="extend"')
    extend_each(table, keys, lists)


def discard_many(PackedTable table not None, keys):
    discard_each(table, keys)
