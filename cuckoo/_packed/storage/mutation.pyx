from cython cimport critical_section
from libc.stdint cimport uint32_t

from cuckoo._base.threads cimport lock_of
from cuckoo._base.tuning cimport MAX_KEYS, MAX_RESTARTS
from cuckoo._entries.arena cimport drop_long_text, is_long, store_text
from cuckoo._entries.array cimport add_word_column, entry_at, has_word_column, store_word
from cuckoo._entries.packed cimport SHAPE, STORED_MARK
from cuckoo._index.kickout cimport PLACED, PlaceResult
from cuckoo._packed.storage.cells cimport (
    key_object, read_fast, read_for_write, shaped_pair, value_object
)
from cuckoo._packed.storage.compaction cimport evacuate_entry, reclaim
from cuckoo._packed.storage.lookup cimport any_word, convert_and_find, find_object, find_word
from cuckoo._packed.storage.packed_table cimport changes_to
from cuckoo._packed.storage.types cimport KEY, VALUE
from cuckoo._table.cleared cimport release_for_write
from cuckoo._table.kinds cimport kind_of, word_at
from cuckoo._table.order cimport (
    Upkeep, check_max_keys, has_space, is_last, is_placed, is_upkeep_due_for_delete,
    is_upkeep_due_for_move, leave_position, position_at_end, raise_restart_limit, record_new,
    reuse_last_position, spend_budget, try_move_to_end
)
from cuckoo._table.probe cimport erase_record, locate_position
from cuckoo._table.rebuild cimport recover_from_overflow
from cuckoo._table.resize cimport upkeep_for_append, upkeep_for_delete
from cuckoo._table.snapshot cimport save_before_leaving, save_before_overwrite
from cuckoo._table.table cimport live_serial, version

cdef Datum NO_VALUE  # all zero


cdef int store_objects(PackedTable table, object key, object value) except -1:
    """Convert the key and the value, and store them. A set ignores the value."""
    cdef Datum key_datum, value_datum = NO_VALUE
    _held_key = read_for_write(table, KEY, key, &key_datum)
    if table.values_are:
        _held_value = read_for_write(table, VALUE, value, &value_datum)
    if kind_of(table) == NUMBERS:
        return store(NUMBERS, table, &key_datum, &value_datum)
    return store(TEXTS, table, &key_datum, &value_datum)


cdef int lock_and_store(PackedTable table, object key, object value) except -1:
    with critical_section(lock_of(table)):
        return store_objects(table, key, value)


cdef int insert_datum(
    PackedTable table, const Datum* key, uint64_t word, const Datum* value, Location* where
) except -1:
    """Do as insert does. Less hot callers share this one copy of its code."""
    if kind_of(table) == NUMBERS:
        return insert(NUMBERS, table, key, word, value, where)
    return insert(TEXTS, table, key, word, value, where)


cdef int find_or_insert(PackedTable table, object key, object value, Location* where) except -1:
    """Locate the key, or insert it and return True. The key and value need fit only to insert."""
    cdef Datum key_datum, value_datum
    require_writable(table)
    if not (
        read_fast(table.keys_are, key, &key_datum)
        and read_fast(table.values_are, value, &value_datum)
    ):
        if find_object(table, key, where):
            return False
        _held_key = read_for_write(table, KEY, key, &key_datum)
        _held_value = read_for_write(table, VALUE, value, &value_datum)
    cdef uint64_t word = any_word(table, &key_datum)
    if find_word(table, &key_datum, word, where):
        return False
    return insert_datum(table, &key_datum, word, &value_datum, where)


cdef inline void drop(PackedTable table, int cell_type, uint64_t cell) noexcept:
    if is_text(cell_type) and is_long(cell):
        drop_long_text(&table.arena, cell)


cdef inline bint make_cell(PackedTable table, const Datum* datum, uint64_t* cell) noexcept:
    cell[0] = datum.cell
    return datum.length == 0 or store_text(&table.arena, datum, cell)


cdef int try_append(
    PackedTable table, const Datum* key, uint64_t word, const Datum* value, Location* where
) except -1:
    """Append an entry, with no user code run. Return False if the live half overflows."""
    cdef uint64_t key_cell, value_cell
    cdef bint is_stored = kind_of(table) == NUMBERS and is_reserved(word)
    if is_stored and not (has_word_column(&table.entries) or add_word_column(&table.entries)):
        raise MemoryError
    if not make_cell(table, key, &key_cell):
        raise MemoryError
    if not make_cell(table, value, &value_cell):
        drop(table, table.keys_are, key_cell)
        raise MemoryError
    cdef PlaceResult placing = record_new(table, word, where)
    if placing == PLACED:
        if is_stored:
            store_word(&table.entries, table.entries.end, word)
        append(table, <uint32_t>STORED_MARK if is_stored else key_cell, value_cell, where)
    else:  # drop the texts before is_placed raises, since raising may run user code
        drop(table, table.keys_are, key_cell)
        drop(table, table.values_are, value_cell)
    return is_placed(placing)


cdef int insert_slowly(
    PackedTable table, const Datum* key, uint64_t word, const Datum* value, Location* where
) except -1:
    """Do the general insert, which may need upkeep, a walk, a new chunk, or overflow recovery."""
    cdef uint64_t edits = table.entries.edits, serial = live_serial(table)
    require_writable(table)  # a mapped table has no room, so its inserts all come here
    if table.insert_budget == 0 and table.size < MAX_KEYS:
        upkeep_for_append(table)
    for _ in range(MAX_RESTARTS):
        if table.entries.edits != edits or live_serial(table) != serial:
            if find_word(table, key, word, where):
                return False
            edits, serial = table.entries.edits, live_serial(table)
        check_max_keys(table, "packed table")
        spend_budget(table)
        if not has_space(table):
            upkeep_for_append(table)
        elif try_append(table, key, word, value, where):
            return True
        else:
            recover_from_overflow(table)
    return raise_restart_limit()


cdef int serve_annex(PackedTable table, const Entry* entry) except -1:
    save_before_overwrite(table, entry)
    release_for_write(table)
    return 0


cdef int overwrite_text(PackedTable table, Entry* entry, const Datum* value) except -1:
    cdef uint64_t cell
    if not make_cell(table, value, &cell):
        raise MemoryError
    drop(table, table.values_are, entry.cell)
    entry.cell = cell
    reclaim(table)
    return 0


cdef int remove_at(PackedTable table, const Location* where, uint64_t word) except -1:
    if has_annex(table):
        save_before_leaving(table, where.position)
        release_for_write(table)
    drop(table, table.keys_are, where.entry.key)
    if table.values_are:
        drop(table, table.values_are, where.entry.cell)
    if where.half != NULL:
        erase_record(where, word)
    leave_position(NUMBERS, table, where)
    table.size -= 1
    if table.arena.chunks != NULL:
        reclaim(table)
    return 0


cdef int refind_after(
    Upkeep upkeep, PackedTable table, const Datum* key, uint64_t word, Location* where
) except -1:
    cdef uint64_t seen = version(table)
    upkeep(table)
    return version(table) == seen or find_word(table, key, word, where)


cdef inline int upkeep_and_refind(
    PackedTable table, const Datum* key, uint64_t word, Location* where
) except -1:
    """Do any upkeep due before deleting a key just found. Return whether it is still present."""
    return not is_upkeep_due_for_delete(table) or refind_after(
        upkeep_for_delete, table, key, word, where
    )


cdef int discard_datum(PackedTable table, const Datum* key) except -1:
    cdef uint64_t word = any_word(table, key)
    cdef Location where
    if find_word(table, key, word, &where) and upkeep_and_refind(table, key, word, &where):
        remove_at(table, &where, word)
    return 0


cdef object pop_key(PackedTable table, object key, object if_absent, bint wants_value):
    """Remove the key. Return its value, None if that is not wanted, or `if_absent`."""
    cdef Datum datum
    cdef uint64_t word = 0, seen
    cdef Location where
    require_writable(table)
    held = convert_and_find(table, key, &datum, &word, &where)
    if held is None or not upkeep_and_refind(table, &datum, word, &where):
        return if_absent
    for _ in range(MAX_RESTARTS):
        seen = changes_to(table)
        value = value_object(table, where.entry) if wants_value else None  # first: it may fail
        if changes_to(table) == seen:
            remove_at(table, &where, word)
            return value
        value = None  # decoding a shape ran user code that changed the table, so start over
        if not find_word(table, &datum, word, &where):
            return if_absent
    raise_restart_limit()


cdef object item_at(PackedTable table, const Location* where):
    """Return a set's key, or a dict's pair. May run user code, once the entry has been read."""
    if not table.values_are:
        return key_object(table, where.entry, where.position)
    if table.keys_are == SHAPE:
        return shaped_pair(table, where.entry)
    key = key_object(table, where.entry, where.position)
    return key, value_object(table, where.entry)


cdef object pop_at_end(PackedTable table, bint last):
    """Remove and return the newest or oldest item, as item_at gives it. Return None if empty."""
    cdef uint32_t position
    cdef uint64_t word, seen
    cdef Location where
    require_writable(table)
    if table.size and is_upkeep_due_for_delete(table):
        upkeep_for_delete(table)
    for _ in range(MAX_RESTARTS):
        if table.size == 0:
            return None
        position, seen = position_at_end(&table.entries, last), changes_to(table)
        word = word_at(table, position)
        locate_position(table, position, word, &where)
        taken = item_at(table, &where)  # first, since it may fail, or run the collector
        if changes_to(table) == seen:
            remove_at(table, &where, word)
            if last:
                reuse_last_position(table)
            return taken
        taken = None
    raise_restart_limit()


cdef int move_to_end(PackedTable table, object key) except -1:
    """Make the key the newest. Return False if it is absent."""
    cdef Datum datum
    cdef uint64_t word = 0
    cdef Location where
    require_writable(table)
    held = convert_and_find(table, key, &datum, &word, &where)
    if held is None:
        return False
    if is_last(&table.entries, where.position):
        return True
    cdef Upkeep upkeep = NULL
    if is_upkeep_due_for_move(table):
        upkeep = upkeep_for_append
    for _ in range(MAX_RESTARTS):
        if upkeep != NULL and not refind_after(upkeep, table, &datum, word, &where):
            return False
        upkeep = try_move_to_end(table, word, &where)
        if upkeep == NULL:
            if table.arena.cursor:
                evacuate_entry(table, entry_at(&table.entries, table.entries.end - 1))
            return True
    return raise_restart_limit()
