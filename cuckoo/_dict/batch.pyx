from cpython.mapping cimport PyMapping_Keys
from cpython.sequence cimport PySequence_Fast
from cython cimport critical_section
from libc.stdint cimport uint32_t, uint64_t

from cuckoo._base.interpreter cimport (
    dict_next, has_cheap_hash, hash_of, incref, items_of, length_of, set_next
)
from cuckoo._base.platform cimport prefetch
from cuckoo._base.signals cimport check_signals_after
from cuckoo._base.threads cimport FREE_THREADED, lock_of, to_loop_over
from cuckoo._base.tuning cimport (
    LOOKAHEAD_KEYS, LOOKAHEAD_MIN_SIZE, MAX_KEYS, SCAN_KEYS, SPARE_DIVISOR
)
from cuckoo._dict.collector cimport show_to_collector
from cuckoo._dict.int_arrays cimport look_up_array
from cuckoo._dict.lookahead cimport Lookahead, advance, current_hash, look_ahead
from cuckoo._dict.mutation cimport insert, store
from cuckoo._entries.array cimport Entry, entry_at, is_hole
from cuckoo._entries.objects cimport Item, key_of, next_item, word_of
from cuckoo._table.clone cimport clone, is_clonable
from cuckoo._table.object_lookup cimport find, find_hash
from cuckoo._table.prefetch cimport TO_GET, TO_STORE, TO_TEST, prefetch_for_insert
from cuckoo._table.probe cimport Location
from cuckoo._table.resize cimport make_room
from cuckoo._table.table cimport ensure_tracked, stored_length, version


@critical_section
cdef list look_up_all(Table table, object keys, PyObject* if_present, object if_absent):
    """Answer each key with `if_absent` or `if_present`. If the latter is NULL, give the value."""
    cdef list answers = look_up_array(table, keys, if_present, if_absent)
    if answers is not None:
        return answers
    cdef Lookahead ahead = look_ahead(table, keys, TO_TEST if if_present else TO_GET, False)
    cdef Location where
    answers = []
    for key in to_loop_over(keys):
        advance(ahead)
        if find(table, key, current_hash(ahead, key), &where):
            answers.append(<object>(if_present if if_present else where.entry.value))
        else:
            answers.append(if_absent)
    return answers


cdef list get_by_method(object table, object keys, object default):
    """Call an overriding get for each key. It may be a builtin, which would not answer Ctrl-C."""
    cdef list answers = []
    for key in to_loop_over(keys):
        answers.append(table.get(key, default))
        check_signals_after(len(answers))
    return answers


cdef list contains_by_method(object table, object keys):
    cdef list answers = []
    for key in to_loop_over(keys):
        answers.append(key in table)
        check_signals_after(len(answers))
    return answers


cdef int store_one(Table table, object key, Py_hash_t hash, object value) except -1:
    """Call store, so that all the loops here share one copy of its inline code."""
    return store(table, key, hash, has_cheap_hash(<PyObject*>key), value)


@critical_section
cdef int store_keys(Table table, object keys, object value) except -1:
    cdef Lookahead ahead = look_ahead(table, keys, TO_STORE, False)
    for key in to_loop_over(keys):
        advance(ahead)
        store_one(table, key, current_hash(ahead, key), value)
    return 0


cdef object as_pair(object item, Py_ssize_t number):
    """Return the item as a list or tuple of two, or raise the error that dict would."""
    if type(item) is not tuple:
        try:
            item = PySequence_Fast(item, "")
        except TypeError:
            raise TypeError(
                f"cannot convert dictionary update sequence element #{number} to a sequence"
            ) from None
        if FREE_THREADED:
            item = tuple(item)  # since another thread could change the list
    if length_of(<PyObject*>item) != 2:
        raise ValueError(
            f"dictionary update sequence element #{number} has length {len(item)}; 2 is required"
        )
    return item


cdef inline int store_pair(Table table, Lookahead ahead, object item) except -1:
    """Store one pair. In a function of its own, no earlier pair is dropped after the check."""
    pair = as_pair(item, ahead.taken - 1)
    key, value = <object>items_of(<PyObject*>pair)[0], <object>items_of(<PyObject*>pair)[1]
    return store_one(table, key, current_hash(ahead, key), value)


@critical_section
cdef int store_pairs(Table table, object pairs) except -1:
    cdef Lookahead ahead = look_ahead(table, pairs, TO_STORE, True)
    for item in to_loop_over(pairs):
        advance(ahead)
        store_pair(table, ahead, item)
        item = None  # so that zip can refill its tuple
    return 0


@critical_section
cdef int store_mapping(Table table, object mapping) except -1:
    """Store the items of anything that has keys() and __getitem__."""
    keys = PyMapping_Keys(mapping)
    cdef Lookahead ahead = look_ahead(table, keys, TO_STORE, False)
    for key in to_loop_over(keys):
        advance(ahead)
        value = mapping[key]
        store_one(table, key, current_hash(ahead, key), value)
    return 0


cdef inline bint next_hashed(object source, Py_ssize_t* at, Item* item) noexcept:
    if isinstance(source, dict):
        return dict_next(source, at, &item.key, &item.value, &item.hash)
    if isinstance(source, Table):
        return next_item(&(<Table>source).entries, at, item)
    item.value = NULL
    return set_next(source, at, &item.key, &item.hash)


cdef inline void prefetch_ahead(
    Table table, source, Py_ssize_t* ahead_at, Py_ssize_t taken
) noexcept:
    """Keep a second cursor LOOKAHEAD_KEYS ahead, and prefetch what its items will need."""
    cdef Item item
    for _ in range(1 if taken else LOOKAHEAD_KEYS):
        if next_hashed(source, ahead_at, &item):
            if item.hash != -1:
                prefetch_for_insert(table, word_of(item.hash))
            prefetch(item.key)
            prefetch(item.value)


cdef inline uint64_t source_version(object source) noexcept:
    if isinstance(source, dict) or not isinstance(source, Table):  # the first test is quicker
        return 0
    return version(<Table>source)


cdef inline int check_source(source, Py_ssize_t length, uint64_t seen) except -1:
    if stored_length(source) != length or source_version(source) != seen:
        raise RuntimeError("dict mutated during update")
    return 0


cdef int clone_objects(Table target, Table source) except -1:
    cdef uint32_t position
    cdef Entry* entry
    clone(target, source)
    for position in range(target.entries.end):
        entry = entry_at(&target.entries, position)
        if not is_hole(entry):
            incref(key_of(entry))
            incref(entry.value)
    target.had_non_str_keys = source.had_non_str_keys
    if source.may_cycle:
        show_to_collector(target)
    elif target.index != NULL:
        ensure_tracked(target)
    return 0


cdef int merge(Table table, object source, PyObject* fixed_value, bint is_copy) except -1:
    cdef Py_ssize_t length = stored_length(source), at = 0, ahead_at = 0, taken = 0
    cdef uint32_t least_size = <uint32_t>min(length, <Py_ssize_t>MAX_KEYS)
    cdef uint64_t seen = source_version(source)
    cdef bint prefetches = length + table.size >= LOOKAHEAD_MIN_SIZE
    cdef Item item
    cdef Location where
    if length == 0:
        return 0
    if fixed_value == NULL and isinstance(source, Table) and is_clonable(table, <Table>source):
        return clone_objects(table, <Table>source)
    # The source's keys all differ, so this size is no guess. No other input reserves ahead.
    if length > SCAN_KEYS:
        make_room(table, least_size, least_size // SPARE_DIVISOR)
        check_source(source, length, seen)
    while next_hashed(source, &at, &item):
        key, value = <object>item.key, <object>(fixed_value if fixed_value else item.value)
        if prefetches:
            prefetch_ahead(table, source, &ahead_at, taken)
        if is_copy:
            # The keys are known to differ, so __eq__ has no say.
            find_hash(table, item.hash, &where)
            insert(table, key, item.hash, has_cheap_hash(<PyObject*>key), value, &where)
        else:
            store_one(table, key, item.hash if item.hash != -1 else hash_of(key), value)
        key = value = None
        taken += 1
        check_signals_after(taken)
        check_source(source, length, seen)
    return 0


cdef int store_hashed(Table table, object source, PyObject* value) except -1:
    """Store a dict, Table, set or frozenset, reusing its hashes. A NULL `value` keeps its own."""
    with critical_section(lock_of(table), lock_of(source)):
        return 0 if source is table and value == NULL else merge(table, source, value, False)


cdef int copy_into(Table empty, Table source) except -1:
    with critical_section(lock_of(empty), lock_of(source)):
        return merge(empty, source, NULL, True)
