cimport cython
from cpython.iterator cimport PyIter_Check
from cython cimport critical_section
from libc.stdint cimport uint64_t

from cuckoo._base.interpreter cimport (
    incref, is_exact_list, is_exact_tuple, items_of, length_of, xdecref
)
from cuckoo._base.platform cimport prefetch
from cuckoo._base.signals cimport check_signals
from cuckoo._base.threads cimport FREE_THREADED
from cuckoo._base.tuning cimport LOOKAHEAD_MIN_SIZE, SIGNAL_INTERVAL
from cuckoo._entries.objects cimport word_of
from cuckoo._table.prefetch cimport is_worth_prefetching, prefetch_lookups

# Iterating over one of these a second time runs no user code and consumes nothing.
cdef set REITERABLE = {
    range, set, frozenset, dict, type({}.keys()), type({}.values()), type({}.items())
}
cdef object LIST_ITERATOR = type(iter([])), TUPLE_ITERATOR = type(iter(()))


@cython.final
@cython.no_gc
@cython.freelist(1)
cdef class Lookahead:
    def __dealloc__(self):
        drop_keys(self)


cdef void drop_keys(Lookahead ahead) noexcept:
    cdef int i
    for i in range(LOOKAHEAD_KEYS if ahead.holds_keys else 0):
        xdecref(ahead.keys[i])
        ahead.keys[i] = NULL
    ahead.holds_keys = False


cdef Lookahead look_ahead(Table table, object items, Purpose purpose, bint reads_pairs):
    cdef Lookahead ahead = Lookahead.__new__(Lookahead)
    ahead.table, ahead.purpose, ahead.reads_pairs = table, purpose, reads_pairs
    if type(items) is list or type(items) is tuple:
        ahead.sequence, ahead.length = items, len(items)
    elif not PyIter_Check(items) and type(type(items)) is type and type(items) in REITERABLE:
        try:
            ahead.length = len(items)
            if ahead.length >= <Py_ssize_t>LOOKAHEAD_MIN_SIZE - table.size:
                ahead.second_iterator = iter(items)
        except (MemoryError, OverflowError):
            pass
    else:
        ahead.items = items
    return ahead


cdef int see_through_iterator(Lookahead ahead) except -1:
    """Find the sequence behind an iterator by its __reduce__, which consumes nothing."""
    items, ahead.items = ahead.items, None
    if type(items) is zip and ahead.reads_pairs:
        items, ahead.reads_pairs = items.__reduce__()[1][0], False
    if type(items) is LIST_ITERATOR or type(items) is TUPLE_ITERATOR:
        recipe = items.__reduce__()
        if len(recipe) == 3 and (type(recipe[1][0]) is list or type(recipe[1][0]) is tuple):
            # The loop has taken one item that it has not counted yet.
            ahead.offset = max(<Py_ssize_t>recipe[2] - 1, 0) - ahead.taken
            ahead.sequence = recipe[1][0]
    return 0


cdef inline bint is_scalar(object key) noexcept:
    return type(key) is int or type(key) is str or type(key) is float


cdef inline bint hashes_safely(object key) noexcept:
    """Return whether hashing the key, and dropping it, can neither fail nor run user code."""
    cdef Py_ssize_t i
    cdef PyObject* item
    if type(key) is not tuple:
        return is_scalar(key)
    for i in range(length_of(<PyObject*>key)):
        item = items_of(<PyObject*>key)[i]
        if not is_scalar(<object>item):
            return False
    return True


cdef inline PyObject* key_in(Lookahead ahead, PyObject* item) noexcept:
    if not ahead.reads_pairs:
        return item
    if (is_exact_tuple(item) or is_exact_list(item) and not FREE_THREADED) and length_of(item) == 2:
        prefetch(items_of(item)[1])
        return items_of(item)[0]
    return NULL


cdef inline int keep(Lookahead ahead, Py_ssize_t i, PyObject* key) except -1:
    if key != NULL and hashes_safely(<object>key):
        ahead.hashes[i] = hash_of(<object>key)
        ahead.keys[i], ahead.holds_keys = key, True
        incref(key)
    return 0


@critical_section
cdef int read_sequence(object sequence, Lookahead ahead) except -1:
    cdef PyObject** items = items_of(<PyObject*>sequence)
    cdef Py_ssize_t start = ahead.offset + ahead.taken, i
    cdef Py_ssize_t left = length_of(<PyObject*>sequence) - start
    cdef Py_ssize_t count = min(left, <Py_ssize_t>LOOKAHEAD_KEYS)
    cdef PyObject* keys[LOOKAHEAD_KEYS]
    for i in range(count):
        keys[i] = key_in(ahead, items[start + i])
        prefetch(keys[i])
    for i in range(count):
        keep(ahead, i, keys[i])
        if i + LOOKAHEAD_KEYS < left:
            prefetch(items[start + i + LOOKAHEAD_KEYS])
    return 0


cdef int read_second_iterator(Lookahead ahead) except -1:
    cdef int i
    try:
        for i in range(LOOKAHEAD_KEYS):
            item = next(ahead.second_iterator)
            keep(ahead, i, key_in(ahead, <PyObject*>item))
    except Exception:  # its end, no memory, or a changed input, which the loop's iterator reports
        ahead.second_iterator = None
    return 0


cdef int next_block(Lookahead ahead) except -1:
    cdef uint64_t words[LOOKAHEAD_KEYS]
    cdef int count = 0, i
    cdef Table table = ahead.table
    if ahead.taken:
        drop_keys(ahead)
        if ahead.taken % SIGNAL_INTERVAL == 0:
            check_signals()
    if ahead.items is not None and is_worth_prefetching(table):
        try:
            see_through_iterator(ahead)
        except Exception:
            pass  # __reduce__ takes memory, and looks up `iter` in the caller's builtins
    if ahead.second_iterator is not None:
        read_second_iterator(ahead)
    elif ahead.sequence is not None and is_worth_prefetching(table):
        read_sequence(ahead.sequence, ahead)
    else:
        return 0
    if is_worth_prefetching(table):
        for i in range(LOOKAHEAD_KEYS):
            words[count] = word_of(ahead.hashes[i])
            count += ahead.keys[i] != NULL
        prefetch_lookups(table, words, count, ahead.purpose)
    return 0
