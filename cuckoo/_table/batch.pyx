from cpython.exc cimport PyErr_CheckSignals
from cpython.mapping cimport PyMapping_Keys
from cpython.sequence cimport PySequence_Fast
from libc.stdint cimport uint32_t, uint64_t

from cuckoo._core.platform cimport prefetch
from cuckoo._core.tuning cimport (
    BULK_GROWTH, LOOKAHEAD_KEYS, LOOKAHEAD_MIN_SIZE, MAX_KEYS, SCAN_KEYS, SIGNAL_INTERVAL
)
from cuckoo._table.clone cimport clone
from cuckoo._table.entries cimport Entry
from cuckoo._table.interpreter cimport dict_next, hash_of, items_of, length_of, set_next
from cuckoo._table.lookahead cimport (
    TO_GET, TO_STORE_KEYS, TO_STORE_PAIRS, TO_TEST, Lookahead, advance, current_hash, look_ahead,
    prefetch_hash
)
from cuckoo._table.lookup cimport Spot, find, find_record
from cuckoo._table.mutation cimport insert, store
from cuckoo._table.table cimport next_item, stamp, stored_length
from cuckoo._table.upkeep cimport reserve, set_reservation


cdef list get_many(Table table, object keys, object default):
    cdef Lookahead ahead = look_ahead(table, keys, TO_GET)
    cdef Spot spot
    cdef list values = []
    for key in keys:
        advance(ahead)
        if find(table, key, current_hash(ahead, key), &spot):
            values.append(<object>spot.entry.value)
        else:
            values.append(default)
    return values


cdef list contains_many(Table table, object keys):
    cdef Lookahead ahead = look_ahead(table, keys, TO_TEST)
    cdef Spot spot
    cdef list answers = []
    for key in keys:
        advance(ahead)
        answers.append(<bint>find(table, key, current_hash(ahead, key), &spot))
    return answers


cdef struct Bulk:
    # A bulk insert may grow the table in a few large steps: its time is the input's anyway.
    Py_ssize_t length, taken, new
    bint has_reserved


cdef int reserve_for(Table table, Bulk* bulk, double expected) except -1:
    cdef uint32_t size = <uint32_t>min(table.size + expected, <double>MAX_KEYS)
    if expected < table.size // 2 or table.index != NULL and table.index.reserved >= size:
        return 0
    try:
        reserve(table, size)
        bulk.has_reserved = True
    except MemoryError:
        bulk.length = 0  # only a guess has failed; the keys may still fit
    return 0


cdef inline int store_in_bulk(Table table, Bulk* bulk, key, Py_hash_t hash, value) except -1:
    cdef double expected
    bulk.taken += 1
    if store(table, key, hash, value):
        bulk.new += 1
        if table.room == 0 and bulk.length - bulk.taken > SCAN_KEYS:
            expected = <double>(bulk.length - bulk.taken) * bulk.new / bulk.taken
            reserve_for(table, bulk, min(expected + 2, <double>table.size * BULK_GROWTH))
    return 0


cdef inline void end_bulk(Table table, const Bulk* bulk) noexcept:
    if bulk.has_reserved:
        set_reservation(table, 0)


cdef int store_keys(Table table, object keys, object value) except -1:
    cdef Lookahead ahead = look_ahead(table, keys, TO_STORE_KEYS)
    cdef Bulk bulk = Bulk(ahead.length, 0, 0, False)
    try:
        for key in keys:
            advance(ahead)
            store_in_bulk(table, &bulk, key, current_hash(ahead, key), value)
    finally:
        end_bulk(table, &bulk)
    return 0


cdef object as_pair(object item, Py_ssize_t number):
    """A list or tuple of two, or dict's error."""
    if type(item) is not tuple:
        try:
            item = PySequence_Fast(item, "")
        except TypeError:
            raise TypeError(
                f"cannot convert dictionary update sequence element #{number} to a sequence"
            ) from None
    if length_of(<PyObject*>item) != 2:
        raise ValueError(
            f"dictionary update sequence element #{number} has length {len(item)}; 2 is required"
        )
    return item


cdef inline int store_pair(Table table, Bulk* bulk, Lookahead ahead, object item) except -1:
    """A function, so that no earlier pair is dropped between checking and reading this one."""
    pair = as_pair(item, bulk.taken)
    key, value = <object>items_of(<PyObject*>pair)[0], <object>items_of(<PyObject*>pair)[1]
    return store_in_bulk(table, bulk, key, current_hash(ahead, key), value)


cdef int store_pairs(Table table, object pairs) except -1:
    cdef Lookahead ahead = look_ahead(table, pairs, TO_STORE_PAIRS)
    cdef Bulk bulk = Bulk(ahead.length, 0, 0, False)
    try:
        for item in pairs:
            advance(ahead)
            store_pair(table, &bulk, ahead, item)
    finally:
        end_bulk(table, &bulk)
    return 0


cdef int store_mapping(Table table, object mapping) except -1:
    """From anything with keys() and __getitem__."""
    keys = PyMapping_Keys(mapping)
    cdef Lookahead ahead = look_ahead(table, keys, TO_STORE_KEYS)
    cdef Bulk bulk = Bulk(ahead.length, 0, 0, False)
    try:
        for key in keys:
            advance(ahead)
            value = mapping[key]
            store_in_bulk(table, &bulk, key, current_hash(ahead, key), value)
    finally:
        end_bulk(table, &bulk)
    return 0


cdef inline bint next_hashed(object source, Py_ssize_t* at, Entry* item) noexcept:
    if isinstance(source, dict):
        return dict_next(source, at, &item.key, &item.value, &item.hash)
    if isinstance(source, Table):
        return next_item(<Table>source, at, item)
    item.value = NULL
    return set_next(source, at, &item.key, &item.hash)


cdef inline void scout_hashed(Table table, source, Py_ssize_t* scout, Py_ssize_t taken) noexcept:
    """Keep a second cursor a block ahead, asking for what its items will need."""
    cdef Entry item
    for _ in range(1 if taken else LOOKAHEAD_KEYS):
        if next_hashed(source, scout, &item):
            prefetch_hash(table, item.hash)
            prefetch(item.key)
            prefetch(item.value)


cdef inline uint64_t source_stamp(object source) noexcept:
    if isinstance(source, dict) or not isinstance(source, Table):  # the first test is quicker
        return 0
    return stamp(<Table>source)


cdef inline int check_source(source, Py_ssize_t length, uint64_t seen) except -1:
    if stored_length(source) != length or source_stamp(source) != seen:
        raise RuntimeError("dict mutated during update")
    return 0


cdef int merge(Table table, object source, PyObject* fixed_value, bint is_copy) except -1:
    cdef Py_ssize_t length = stored_length(source), at = 0, scout = 0
    cdef Bulk bulk = Bulk(length, 0, 0, False)
    cdef uint64_t seen = source_stamp(source)
    cdef bint scouting = length + table.size >= LOOKAHEAD_MIN_SIZE
    cdef Entry item
    cdef Spot spot
    if fixed_value == NULL and isinstance(source, Table) and clone(table, <Table>source):
        return 0
    try:
        if table.size == 0 and length > SCAN_KEYS:
            reserve_for(table, &bulk, length + length // SCAN_KEYS)
            check_source(source, length, seen)
        while next_hashed(source, &at, &item):
            key, value = <object>item.key, <object>(fixed_value if fixed_value else item.value)
            if scouting:
                scout_hashed(table, source, &scout, bulk.taken)
            if is_copy:
                # The keys are known to differ, so __eq__ has no say.
                find_record(table, item.hash, &spot)
                insert(table, key, item.hash, value, &spot)
                bulk.taken += 1
            else:
                store_in_bulk(
                    table, &bulk, key, item.hash if item.hash != -1 else hash_of(key), value
                )
            key = value = None
            if bulk.taken % SIGNAL_INTERVAL == 0:
                PyErr_CheckSignals()
            check_source(source, length, seen)
    finally:
        end_bulk(table, &bulk)
    return 0


cdef int store_hashed(Table table, object source, PyObject* value) except -1:
    """From a dict, Table, set or frozenset, whose hashes are reused. NULL keeps its values."""
    return 0 if source is table and value == NULL else merge(table, source, value, False)


cdef int copy_into(Table empty, Table source) except -1:
    return merge(empty, source, NULL, True)
