from cpython.mapping cimport PyMapping_Keys
from cpython.sequence cimport PySequence_Fast
from cython cimport critical_section
from libc.stdint cimport uint32_t, uint64_t

from cuckoo._base.interpreter cimport (
    dict_next, has_cheap_hash, hash_of, incref, items_of, length_of, set_next
)
from cuckoo._base.platform cimport likely, prefetch
from cuckoo._base.signals cimport check_signals_after
from cuckoo._base.threads cimport FREE_THREADED, lock_of, to_loop_over
from cuckoo._base.tuning cimport (
    LOOKAHEAD_KEYS, LOOKAHEAD_MIN_SIZE, MAX_KEYS, SIGNAL_INTERVAL, SPARE_DIVISOR
)
from cuckoo._dict.collector cimport show_to_collector
from cuckoo._dict.int_arrays cimport look_up_array
from cuckoo._dict.lookahead cimport Lookahead, advance, current_hash, look_ahead
from cuckoo._dict.mutation cimport fast_insert, insert, overwrite, store
from cuckoo._entries.array cimport Entry, chunk_end, entry_at, is_hole
from cuckoo._entries.objects cimport Item, next_item, prefetch_objects, ungrouped_key, word_of
from cuckoo._table.clone cimport clone, is_clonable
from cuckoo._table.object_lookup cimport ABSENT, PRESENT, UNDECIDED, FastResult, find, find_hash
from cuckoo._table.prefetch cimport TO_GET, TO_STORE, TO_TEST, prefetch_for_insert
from cuckoo._table.probe cimport Location
from cuckoo._table.resize cimport appends_before_phase, leap_towards, make_room, refit
from cuckoo._table.table cimport ensure_tracked, version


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


cdef inline int store_current(Table table, Lookahead ahead, object key, object value) except -1:
    """Store the item that `ahead` has just counted."""
    cdef Entry* candidate
    if fast_insert(table, key, value, &candidate) == ABSENT:
        return 0
    cdef Py_hash_t hash = current_hash(ahead, key)
    cdef Location where
    if table.insert_budget == 0 and ahead.length > ahead.taken == table.size + 1:
        if appends_before_phase(table) == 0 and not find_hash(table, hash, &where):
            ahead.has_leapt = True
            leap_towards(table, ahead.length)
    return store_one(table, key, hash, value)


cdef inline int end_leaps(Table table, Lookahead ahead) except -1:
    return refit(table) if ahead.has_leapt else 0


@critical_section
cdef int store_keys(Table table, object keys, object value) except -1:
    cdef Lookahead ahead = look_ahead(table, keys, TO_STORE, False)
    try:
        for key in to_loop_over(keys):
            advance(ahead)
            store_current(table, ahead, key, value)
    except Exception:
        end_leaps(table, ahead)
        raise
    return end_leaps(table, ahead)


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
    pair = item if likely(is_pair(item)) else as_pair(item, ahead.taken - 1)
    key, value = <object>items_of(<PyObject*>pair)[0], <object>items_of(<PyObject*>pair)[1]
    return store_current(table, ahead, key, value)


@critical_section
cdef int store_pairs(Table table, object pairs) except -1:
    cdef Lookahead ahead = look_ahead(table, pairs, TO_STORE, True)
    try:
        for item in to_loop_over(pairs):
            advance(ahead)
            store_pair(table, ahead, item)
            item = None  # so that zip can refill its tuple
    except Exception:
        end_leaps(table, ahead)
        raise
    return end_leaps(table, ahead)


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


cdef extern from "Python.h":
    Py_ssize_t dict_size "PyDict_GET_SIZE" (PyObject* plain) noexcept
    Py_ssize_t set_size "PySet_GET_SIZE" (PyObject* plain) noexcept


cdef struct HashedSource:
    # A container whose hashes can be read, and its state as the loop began
    PyObject* container
    bint is_dict, is_table  # with neither, it is a set
    Py_ssize_t length
    uint64_t version


cdef inline HashedSource source_of(object container) noexcept:
    cdef HashedSource source
    source.container, source.is_dict = <PyObject*>container, isinstance(container, dict)
    source.is_table = not source.is_dict and isinstance(container, Table)
    source.length, source.version = length_now(&source), version_now(&source)
    return source


cdef inline Py_ssize_t length_now(const HashedSource* source) noexcept:
    """Return the stored size, whatever a subclass's __len__ may say."""
    cdef PyObject* container = source.container
    if source.is_table:
        return (<Table>container).size
    return dict_size(container) if source.is_dict else set_size(container)


cdef inline uint64_t version_now(const HashedSource* source) noexcept:
    cdef PyObject* container = source.container
    return version(<Table>container) if source.is_table else 0


cdef inline int check_source(const HashedSource* source) except -1:
    if length_now(source) != source.length or version_now(source) != source.version:
        raise RuntimeError("dict mutated during update")
    return 0


cdef inline bint next_hashed(const HashedSource* source, Py_ssize_t* at, Item* item) noexcept:
    cdef PyObject* container = source.container
    if source.is_table:
        return next_item(&(<Table>container).entries, at, item)
    if source.is_dict:
        return dict_next(<object>container, at, &item.key, &item.value, &item.hash)
    item.value = NULL
    return set_next(<object>container, at, &item.key, &item.hash)


cdef inline void prefetch_ahead(
    Table table, const HashedSource* source, Py_ssize_t* ahead_at, Py_ssize_t taken
) noexcept:
    """Keep a second cursor LOOKAHEAD_KEYS ahead, and prefetch what its items will need."""
    cdef Item item
    for _ in range(1 if taken else LOOKAHEAD_KEYS):
        if next_hashed(source, ahead_at, &item):
            if item.hash != -1:
                prefetch_for_insert(table, word_of(item.hash))
            prefetch(item.key)
            prefetch(item.value)


cdef int clone_objects(Table target, Table source) except -1:
    cdef uint32_t start = 0, count, i
    cdef const Entry* chunk
    clone(target, source)
    while start < target.entries.end:
        chunk, count = entry_at(&target.entries, start), chunk_end(&target.entries, start) - start
        for i in range(count):
            prefetch_objects(chunk, i, count)
            if likely(not is_hole(&chunk[i])):
                incref(ungrouped_key(&chunk[i]))  # a table with collision groups is not cloned
                incref(chunk[i].value)
        start += count
    target.had_non_str_keys = source.had_non_str_keys
    if source.may_cycle:
        show_to_collector(target)
    elif target.index != NULL:
        ensure_tracked(target)
    return 0


cdef int store_item(Table table, Item item, bint is_new) except -1:
    """Store a borrowed item. If its key is known to be new, __eq__ has no say."""
    cdef Location where
    key, value = <object>item.key, <object>item.value
    if not is_new:
        return store_one(table, key, item.hash if item.hash != -1 else hash_of(key), value)
    find_hash(table, item.hash, &where)
    return insert(table, key, item.hash, has_cheap_hash(item.key), value, &where)


cdef int merge(Table table, object container, PyObject* fixed_value, bint is_copy) except -1:
    cdef HashedSource source = source_of(container)
    cdef Py_ssize_t length = source.length, at = 0, ahead_at = 0, taken = 0
    cdef uint32_t least_size = <uint32_t>min(length, <Py_ssize_t>MAX_KEYS)
    cdef bint prefetches = length + table.size >= LOOKAHEAD_MIN_SIZE
    cdef Item item
    cdef Entry* candidate
    cdef FastResult outcome
    cdef PyObject* key
    cdef PyObject* value
    if length == 0:
        return 0
    if fixed_value == NULL and source.is_table and is_clonable(table, <Table>container):
        return clone_objects(table, <Table>container)
    # The source's keys all differ, so this size is no guess.
    make_room(table, least_size, least_size // SPARE_DIVISOR)
    check_source(&source)
    while next_hashed(&source, &at, &item):
        item.value = fixed_value if fixed_value else item.value
        key, value = item.key, item.value  # Cython would count references to a struct's fields
        if prefetches:
            prefetch_ahead(table, &source, &ahead_at, taken)
        taken += 1
        outcome = fast_insert(table, <object>key, <object>value, &candidate)
        if outcome == ABSENT and taken % SIGNAL_INTERVAL:
            continue  # no user code has run
        if outcome == PRESENT:
            overwrite(table, candidate, <object>value)
        elif outcome == UNDECIDED:
            store_item(table, item, is_copy)
        check_signals_after(taken)
        check_source(&source)
    return 0


cdef int store_hashed(Table table, object source, PyObject* value) except -1:
    """Store a dict, Table, set or frozenset, reusing its hashes. A NULL `value` keeps its own."""
    with critical_section(lock_of(table), lock_of(source)):
        return 0 if source is table and value == NULL else merge(table, source, value, False)


cdef int copy_into(Table empty, Table source) except -1:
    with critical_section(lock_of(empty), lock_of(source)):
        if is_clonable(empty, source):
            return clone_objects(empty, source)
        return merge(empty, source, NULL, True)
