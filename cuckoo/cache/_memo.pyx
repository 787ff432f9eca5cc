"""A cached function: its keys, its hits, and what it does on a miss."""

cimport cython
from cpython.object cimport PyObject
from cpython.ref cimport Py_INCREF
from cpython.tuple cimport PyTuple_New, PyTuple_SET_ITEM
from cython cimport critical_section
from libc.stdint cimport uint64_t

from cuckoo._base.interpreter cimport (
    adopt, hash_of, is_exact_int, is_exact_str, items_of, length_of, positional_count
)
from cuckoo._base.platform cimport likely, unlikely
from cuckoo._base.threads cimport lock_of
from cuckoo._base.type_slots cimport TypeSlots
from cuckoo._entries.objects cimport Item
from cuckoo.cache._cache cimport Cache
from cuckoo.cache._cache_table cimport CacheTable, Tally, clear_cache
from cuckoo.cache._flights cimport (
    Flight, Registry, claim, end_flight, new_flight, recycle, withdraw
)
from cuckoo.cache._operations cimport Terms, look_up, plain_terms, put, take

from types import AsyncGeneratorType, CoroutineType, GeneratorType, GenericAlias

from cuckoo.cache._binding import CachedMethod, require_arguments
from cuckoo.cache._statistics import CacheInfo
from cuckoo.cache._waiting import share_among_tasks, wait_in_thread


cdef extern from "Python.h":
    const unsigned long Py_TPFLAGS_HAVE_VECTORCALL, Py_TPFLAGS_METHOD_DESCRIPTOR
    object PyObject_Vectorcall(object function, PyObject** arguments, size_t count, PyObject* names)
    object PyVectorcall_Call(object function, tuple positional, dict keywords)


cdef struct Arguments:
    PyObject** items  # the positional ones, and then the values of the keywords
    size_t flagged_count
    PyObject* names  # a tuple, or NULL


cdef struct Miss:
    uint64_t era, writes  # the cache's at the time

cdef type GENERATOR = GeneratorType, COROUTINE = CoroutineType, ASYNC_GENERATOR = AsyncGeneratorType
cdef type CACHED_CALL


@cython.final
cdef class _Keywords:
    """In a key, this class stands between the positional arguments and the keywords."""


@cython.final
@cython.no_gc_clear
cdef class CachedFunction:
    """A function whose results are kept in a Cache. `cached` makes one."""

    cdef void* vectorcall
    cdef CacheTable table
    cdef Registry registry
    cdef object function, key_function
    cdef bint is_typed
    cdef readonly Cache cache
    cdef dict __dict__
    cdef object __weakref__

    def __cinit__(self, function, Cache cache not None, bint typed, key, bint is_async):
        self.function, self.key_function, self.is_typed = function, key, typed
        self.cache, self.table, self.registry = cache, cache.table, Registry()
        self.vectorcall = <void*>call_async if is_async else <void*>call

    @classmethod
    def __class_getitem__(cls, arguments, /):
        return GenericAlias(cls, arguments)

    def __call__(self, /, *args, **kwargs):
        return PyVectorcall_Call(self, args, kwargs)

    def __get__(self, instance, owner):
        return self if instance is None else CachedMethod(self, instance)

    def cache_info(self):
        """Return the cache's info(). A caller that shared a computation counts as a hit."""
        info = self.cache.info()
        return CacheInfo(*info[:2], limit_of(self), info.currsize, info.evictions, info.expiries)

    def cache_parameters(self):
        """Return the maxsize, ttl and typed that `cached` was given."""
        return {"maxsize": limit_of(self), "ttl": self.cache.ttl, "typed": self.is_typed}

    def cache_clear(self):
        """Forget every result, also those under way, and reset the counts."""
        cdef CacheTable table = self.table
        with critical_section(lock_of(table)):
            table.tally = Tally(0, 0, 0, 0)
            clear_cache(table, False)

    def cache_invalidate(self, /, *args, **kwargs):
        """Forget the result for these arguments, even if under way. Return whether it had one."""
        cdef CacheTable table = self.table
        cdef Item removed
        key = key_of_call(self, args, kwargs)
        cdef Py_hash_t hash = hash_of(key)
        flight = withdraw(self.registry, key, hash, None)
        if flight is not None:
            with critical_section(lock_of(table)):
                flight.era = 0
        if not take(table, key, hash, &removed):
            if flight is None and self.key_function is None:
                require_arguments(self.function, args, kwargs)
            return flight is not None
        adopt(removed.key), adopt(removed.value)
        return True

    def __repr__(self):
        return f"<cached {self.function!r}>"

    def __reduce__(self):
        return self.__qualname__

    def __copy__(self):
        return self

    def __deepcopy__(self, memo, /):
        return self

    # For _waiting.py

    def _board(self, key, loop):
        """Return a flight for the key, which may have ended, and whether it is the caller's own."""
        cdef Miss miss
        cdef Py_hash_t hash = hash_of(key)
        value = value_or_miss(self.table, key, hash, False, &miss)
        own = new_flight(key, hash, miss.era, loop)
        if value is not MISSED:
            end_flight(own, True, value, None)
            return own, False
        flight = board(self, own, miss)
        return flight, flight is own and not own.has_ended

    def _land(self, Flight flight not None, value):
        land(self, flight, value)

    def _end(self, Flight flight not None, error):
        """End a flight with no value. With no error either, its waiters start again."""
        end(self, flight, False, None, error)

    def _count(self, bint is_hit):
        count(self.table, is_hit)


cdef object MISSED = object()


cdef object limit_of(CachedFunction memo):
    """As for lru_cache, no limit is None."""
    return None if memo.cache.maxsize == float("inf") else memo.cache.maxsize


cdef inline void set_item(tuple key, Py_ssize_t index, object item) noexcept:
    Py_INCREF(item)
    PyTuple_SET_ITEM(key, index, item)


cdef inline object key_for(CachedFunction memo, Arguments given):
    """Make a key as functools.lru_cache does."""
    if likely(given.names == NULL and positional_count(given.flagged_count) == 1):
        if is_exact_str(given.items[0]) or is_exact_int(given.items[0]):
            if likely(memo.key_function is None and not memo.is_typed):
                return <object>given.items[0]
    return general_key(memo, given)


cdef object general_key(CachedFunction memo, Arguments given):
    if memo.key_function is not None:
        return PyObject_Vectorcall(memo.key_function, given.items, given.flagged_count, given.names)
    cdef Py_ssize_t count = positional_count(given.flagged_count), i
    cdef Py_ssize_t named = length_of(given.names) if given.names != NULL else 0
    cdef Py_ssize_t size = count + 2 * named + (named > 0)
    key = PyTuple_New(size + (count + named) * memo.is_typed)
    for i in range(count):
        set_item(key, i, <object>given.items[i])
    if named:
        set_item(key, count, _Keywords)
    for i in range(named):
        set_item(key, count + 1 + 2 * i, <object>items_of(given.names)[i])
        set_item(key, count + 2 + 2 * i, <object>given.items[count + i])
    if memo.is_typed:
        for i in range(count + named):
            set_item(key, size + i, type(<object>given.items[i]))
    return key


cdef object key_of_call(CachedFunction memo, tuple args, dict kwargs):
    items, names = (*args, *kwargs.values()), tuple(kwargs)
    cdef PyObject* any_names = <PyObject*>names if names else NULL
    return key_for(memo, Arguments(items_of(<PyObject*>items), len(args), any_names))


cdef inline object value_or_miss(
    CacheTable table, object key, Py_hash_t hash, bint is_use, Miss* miss
):
    cdef PyObject* value = NULL
    with critical_section(lock_of(table)):
        miss.era, miss.writes = table.era, table.writes
        return <object>value if look_up(table, key, hash, is_use, &value) else MISSED


cdef inline void count(CacheTable table, bint is_hit) noexcept:
    with critical_section(lock_of(table)):
        table.tally.hits += is_hit
        table.tally.misses += not is_hit


cdef inline Flight board(CachedFunction memo, Flight own, Miss miss):
    """Return the key's flight. If that is `own`, and has not ended, the caller must end it."""
    cdef CacheTable table = memo.table
    flight = claim(memo.registry, own)
    with critical_section(lock_of(table)):
        if flight is not own or likely(table.writes == miss.writes):
            return flight
    try:
        value = value_or_miss(table, own.key, own.hash, False, &miss)
    except BaseException:
        end(memo, own, False, None, None)
        raise
    if value is not MISSED:
        end(memo, own, True, value, None)
    return own


cdef inline int end(
    CachedFunction memo, Flight flight, bint has_value, object value, object error
) except -1:
    cdef CacheTable table = memo.table
    if not has_value:
        with critical_section(lock_of(table)):
            flight.era = 0  # once it is withdrawn, no invalidation could stop its result
    try:
        withdraw(memo.registry, flight.key, flight.hash, flight)
    finally:
        end_flight(flight, has_value, value, error)
    return 0


cdef inline bint is_used_up(object value) noexcept:
    cls = type(value)
    return cls is GENERATOR or cls is COROUTINE or cls is ASYNC_GENERATOR or cls is CACHED_CALL


cdef inline int store(CachedFunction memo, Flight flight, object value) except -1:
    cdef CacheTable table = memo.table
    cdef Terms terms = plain_terms(1, table.lifetime)
    if unlikely(is_used_up(value)):
        kind = type(value).__name__
        raise TypeError(f"{memo.function!r} returned a {kind}, which one caller would use up")
    terms.era = &flight.era
    if table.limit >= 1:
        put(table, flight.key, flight.hash, value, &terms)
    return 0


cdef inline int land(CachedFunction memo, Flight flight, object value) except -1:
    try:
        store(memo, flight, value)
    except BaseException as error:
        end(memo, flight, False, None, error)
        raise
    return end(memo, flight, True, value, None)


cdef inline object compute(CachedFunction memo, Arguments given):
    count(memo.table, False)
    return PyObject_Vectorcall(memo.function, given.items, given.flagged_count, given.names)


cdef object call(CachedFunction memo, PyObject** items, size_t flagged_count, PyObject* names):
    cdef Arguments given = Arguments(items, flagged_count, names)
    cdef Miss miss
    key = key_for(memo, given)
    cdef Py_hash_t hash = hash_of(key)
    while (value := value_or_miss(memo.table, key, hash, True, &miss)) is MISSED:
        own = new_flight(key, hash, miss.era, None)
        value = after_miss(memo, own, miss, given)
        recycle(own)
        if value is not MISSED:
            break
    return value


cdef object after_miss(CachedFunction memo, Flight own, Miss miss, Arguments given):
    """Compute the result, or wait for it. Return MISSED if the one that was awaited never came."""
    flight = board(memo, own, miss)
    if likely(flight is own and not own.has_ended):
        try:
            value = compute(memo, given)
        except BaseException as error:
            end(memo, own, False, None, error)
            raise
        land(memo, own, value)
        return value
    if not wait_in_thread(flight):
        return compute(memo, given)
    if not (flight.has_value or isinstance(flight.error, Exception)):
        return MISSED
    count(memo.table, True)
    if not flight.has_value:
        raise flight.error
    return flight.value


cdef object call_async(
    CachedFunction memo, PyObject** items, size_t flagged_count, PyObject* names
):
    cdef Py_ssize_t count = positional_count(flagged_count), i
    args = PyTuple_New(count)
    for i in range(count):
        set_item(args, i, <object>items[i])
    kwargs = {}
    for i in range(length_of(names) if names != NULL else 0):
        kwargs[<object>items_of(names)[i]] = <object>items[count + i]
    return cached_call(memo, key_for(memo, Arguments(items, flagged_count, names)), args, kwargs)


async def cached_call(CachedFunction memo not None, key, args, kwargs):
    cdef Miss miss
    value = value_or_miss(memo.table, key, hash_of(key), True, &miss)
    if value is MISSED:
        return await share_among_tasks(memo, key, memo.function, args, kwargs)
    return value


cdef int clear_garbage(CachedFunction memo) noexcept:
    """Keep the cache, which breaks its own cycles, so that no method need test for it."""
    _function, _key_function = memo.function, memo.key_function  # so that they are dropped last
    memo.function = memo.key_function = None
    return 0


cdef int install_slots() except -1:
    global CACHED_CALL
    cdef TypeSlots* slots = <TypeSlots*>CachedFunction
    cdef CachedFunction example = CachedFunction(None, Cache(0), False, None, False)
    coroutine = cached_call(example, None, (), {})
    coroutine.close()
    CACHED_CALL = type(coroutine)
    slots.tp_vectorcall_offset = <char*>&example.vectorcall - <char*><PyObject*>example
    # The second flag lets obj.method(...) be called with no bound method made.
    slots.tp_flags |= Py_TPFLAGS_HAVE_VECTORCALL | Py_TPFLAGS_METHOD_DESCRIPTOR
    slots.tp_clear = <void*>clear_garbage
    slots.tp_name = b"cuckoo.cache.CachedFunction"
    (<TypeSlots*>_Keywords).tp_name = b"cuckoo.cache._Keywords"  # as a pickled key names it
    return 0


install_slots()
