cimport cython
from cpython.exc cimport PyErr_CheckSignals
from cpython.object cimport PyObject_Hash
from libc.stdint cimport uint32_t

from cuckoo._core.half cimport Half, distance_to_record, prefetch_bins, prefetch_for_insert, tag_of
from cuckoo._core.platform cimport prefetch
from cuckoo._core.tuning cimport SIGNAL_INTERVAL
from cuckoo._table.entries cimport Entry, entry_at
from cuckoo._table.interpreter cimport (
    incref, is_exact_list, is_exact_tuple, items_of, length_of, ready_hash, xdecref
)
from hashfamilies._kernels cimport BinPair

# Iterating over one of these a second time runs no user code and consumes nothing.
SCOUTABLE = {range, set, frozenset, dict, type({}.keys()), type({}.values()), type({}.items())}


@cython.final
@cython.no_gc
@cython.freelist(1)
cdef class Lookahead:
    def __dealloc__(self):
        drop_keys(self)


cdef void drop_keys(Lookahead ahead) noexcept:
    cdef int i
    for i in range(LOOKAHEAD_KEYS):
        xdecref(ahead.keys[i])
        ahead.keys[i] = NULL


cdef Lookahead look_ahead(Table table, object items, Purpose purpose):
    cdef Lookahead ahead = Lookahead.__new__(Lookahead)
    ahead.table, ahead.purpose = table, purpose
    if type(items) is list or type(items) is tuple:
        ahead.sequence, ahead.length = items, len(items)
    elif type(type(items)) is type and type(items) in SCOUTABLE:
        try:
            ahead.length = len(items)
        except OverflowError:
            return ahead
        if ahead.length + table.size >= LOOKAHEAD_MIN_SIZE:
            ahead.scout = iter(items)
    return ahead


cdef inline bint is_scalar(object key) noexcept:
    return type(key) is int or type(key) is str or type(key) is float


cdef inline bint hashes_quietly(object key) noexcept:
    """Whether hashing it, and dropping it, can neither fail nor run user code."""
    cdef Py_ssize_t i
    if type(key) is not tuple:
        return is_scalar(key)
    for i in range(length_of(<PyObject*>key)):
        if not is_scalar(<object>items_of(<PyObject*>key)[i]):
            return False
    return True


cdef inline PyObject* key_in(Lookahead ahead, PyObject* item) noexcept:
    if ahead.purpose != TO_STORE_PAIRS:
        return item
    if (is_exact_tuple(item) or is_exact_list(item)) and length_of(item) == 2:
        prefetch(items_of(item)[1])
        return items_of(item)[0]
    return NULL


cdef inline int keep(Lookahead ahead, Py_ssize_t i, PyObject* key) except -1:
    if key == NULL:
        return 0
    ahead.hashes[i] = ready_hash(key)
    if ahead.hashes[i] == -1 and hashes_quietly(<object>key):
        ahead.hashes[i] = PyObject_Hash(<object>key)
    if ahead.hashes[i] != -1:
        ahead.keys[i] = key
        incref(key)
    return 0


cdef int read_sequence(Lookahead ahead) except -1:
    cdef PyObject** items = items_of(<PyObject*>ahead.sequence)
    cdef Py_ssize_t left = length_of(<PyObject*>ahead.sequence) - ahead.taken, i
    cdef Py_ssize_t count = min(left, <Py_ssize_t>LOOKAHEAD_KEYS)
    cdef PyObject* keys[LOOKAHEAD_KEYS]
    for i in range(count):
        keys[i] = key_in(ahead, items[ahead.taken + i])
        prefetch(keys[i])
    for i in range(count):
        keep(ahead, i, keys[i])
        if i + LOOKAHEAD_KEYS < left:
            prefetch(items[ahead.taken + i + LOOKAHEAD_KEYS])
    return 0


cdef int read_scout(Lookahead ahead) except -1:
    cdef int i
    try:
        for i in range(LOOKAHEAD_KEYS):
            item = next(ahead.scout)
            keep(ahead, i, key_in(ahead, <PyObject*>item))
    except (StopIteration, RuntimeError):  # the loop's own iterator reports a changed input
        ahead.scout = None
    return 0


cdef void warm(Lookahead ahead) noexcept:
    """One pass over the block for each level of a lookup, so that each level's misses overlap."""
    cdef Half* half = &ahead.table.index.live.half
    cdef BinPair bins[LOOKAHEAD_KEYS]
    cdef Entry* entries[LOOKAHEAD_KEYS]
    cdef uint32_t position
    cdef int count = 0, i
    for i in range(LOOKAHEAD_KEYS):
        if ahead.keys[i] != NULL:
            bins[i] = kernel_bins(&half.kernel, word_of(ahead.hashes[i]), half.bins)
            if ahead.purpose >= TO_STORE_KEYS:
                prefetch_for_insert(half, bins[i])
            else:
                prefetch_bins(half, bins[i])
    if ahead.purpose >= TO_STORE_KEYS:
        return
    for i in range(LOOKAHEAD_KEYS):
        if ahead.keys[i] != NULL:
            position = distance_to_record(half, bins[i], tag_of(half, word_of(ahead.hashes[i])))
            if position < ahead.table.entries.end:
                entries[count] = entry_at(&ahead.table.entries, position)
                prefetch(&entries[count].hash)
                prefetch(&entries[count].value)
                count += 1
    for i in range(count):
        prefetch(entries[i].key)
        if ahead.purpose == TO_GET:
            prefetch(entries[i].value)


cdef int next_block(Lookahead ahead) except -1:
    if ahead.taken:
        drop_keys(ahead)
        if ahead.taken % SIGNAL_INTERVAL == 0:
            PyErr_CheckSignals()
    if ahead.scout is not None:
        read_scout(ahead)
    elif ahead.sequence is not None and is_worth_prefetching(ahead.table):
        read_sequence(ahead)
    else:
        return 0
    if is_worth_prefetching(ahead.table):
        warm(ahead)
    return 0
