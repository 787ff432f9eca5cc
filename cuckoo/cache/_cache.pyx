cimport cython
from cpython.float cimport PyFloat_AsDouble
from cpython.object cimport PyObject, Py_EQ, Py_NE
from cpython.pyport cimport PY_SSIZE_T_MAX
from cython cimport critical_section
from libc.math cimport INFINITY, floor

from cuckoo._base.interpreter cimport adopt, hash_of, type_of
from cuckoo._base.platform cimport likely, unlikely
from cuckoo._base.signals cimport yield_after
from cuckoo._base.threads cimport lock_of
from cuckoo._base.tuning cimport SMALL_QUEUE_DIVISOR
from cuckoo._base.type_slots cimport TypeSlots, hide_sequence_slots, is_overridden, make_shadowable
from cuckoo._entries.objects cimport Item
from cuckoo._methods.common cimport count_argument, missing
from cuckoo._table.hasher cimport shared_hasher_for
from cuckoo._table.table cimport family_of, set_hasher
from cuckoo._views.iterators cimport ITEMS, KEYS, VALUES
from cuckoo.cache._cache_table cimport Tally, bytes_of_cache, clear_cache
from cuckoo.cache._clock cimport lifetime_of, tick, time_of
from cuckoo.cache._consistency cimport check_cache
from cuckoo.cache._loops cimport loop_over
from cuckoo.cache._marks cimport RANK, init_marks
from cuckoo.cache._operations cimport (
    Terms, expire, has_fresh_newest, look_up, plain_terms, put, take, take_victim
)

from collections.abc import Mapping, MutableMapping
from inspect import iscoroutinefunction
from operator import itemgetter
from time import monotonic
from types import GenericAlias

from cuckoo.cache._mapping_views import (
    CacheItems, CacheKeys, CacheValues, describe, items_by_methods
)
from cuckoo.cache._reduction import copy_of, reduction_of, update_from_cache
from cuckoo.cache._statistics import CacheInfo

cdef object NOT_GIVEN = object()
cdef double MAX_WEIGHT = 1e290  # so that no total is infinite


@cython.collection_type("mapping")
@cython.no_gc_clear
cdef class Cache:
    """Cache(maxsize, ttl=None, *, getsizeof=None, timer=..., on_evict=None, \
hash_family='tabulation')
--

A mapping with a size limit and lifetimes, which never stops to resize. Threads may share it.

`maxsize` counts entries, or with getsizeof(value) their weights. `ttl` is a timedelta, or seconds
of the timer, which is time.monotonic by default.
on_evict(key, value) is called for each entry that goes for room or age.
"""

    def __cinit__(self):
        self.table = CacheTable.__new__(CacheTable)
        if type(self) is not Cache:  # a subclass gets sequence slots of its own
            hide_sequence_slots(type(self))
            for name in "__getitem__", "__setitem__", "__delitem__":
                self.has_own_access |= is_overridden(self, Cache, name)

    @cython.embedsignature(False)
    def __init__(
        self, maxsize, ttl=None, *, getsizeof=None, timer=monotonic, on_evict=None,
        hash_family="tabulation"
    ):
        cdef CacheTable table = self.table
        maxsize = float("inf") if maxsize is None else maxsize
        cdef double limit = size_from(maxsize, "maxsize"), lifetime = lifetime_of(ttl)
        for name, function in ("getsizeof", getsizeof), ("timer", timer), ("on_evict", on_evict):
            if not callable(function) and (function is not None or name == "timer"):
                raise TypeError(f"{name} must be callable, not a {type(function).__name__}")
        if on_evict is not None and iscoroutinefunction(on_evict):
            raise TypeError("on_evict is never awaited: have a plain function start a task")
        if on_evict is None and type(self).popitem is not Cache.popitem:
            raise TypeError(f"evictions do not call {type(self).__name__}.popitem: pass on_evict")
        if getsizeof is None and type(self).getsizeof is not Cache.getsizeof:
            getsizeof = True
        hasher = shared_hasher_for(hash_family)
        with critical_section(lock_of(table)):
            if self.given_maxsize is not None:
                raise RuntimeError("a cache's settings cannot be changed: make a new one")
            self.given_maxsize, self.given_ttl, self.weigher = maxsize, ttl, getsizeof
            table.timer, table.on_evict = None if timer is monotonic else timer, on_evict
            init_marks(&table.marks, getsizeof is not None)
            table.limit, table.small_limit = limit, limit / SMALL_QUEUE_DIVISOR
            table.lifetime = lifetime
            set_hasher(table, hasher)

    @classmethod
    def __class_getitem__(cls, arguments, /):
        return GenericAlias(cls, arguments)

    # One key

    def __contains__(self, key):
        cdef PyObject* value
        cdef Py_hash_t hash = hash_of(key)
        cdef CacheTable table = self.table
        with critical_section(lock_of(table)):
            return look_up(table, key, hash, False, &value)

    def __getitem__(self, key):
        cdef PyObject* result
        value = value_or(NOT_GIVEN, self.table, key)
        if likely(value is not NOT_GIVEN):
            return value
        missing(self, key, &result)
        return adopt(checked(result))

    def __missing__(self, key):
        """Called by cache[key] for an absent key. A subclass may return a value instead."""
        raise KeyError(key)

    def get(self, key, default=None):
        """Return the key's value, or the default if the key is absent or has expired."""
        if unlikely(self.has_own_access):
            return get_by_methods(self, key, default)
        return value_or(default, self.table, key)

    def __setitem__(self, key, value):
        write(self, key, value, self.table.lifetime, False)

    @cython.embedsignature(False)
    def set(self, key, value, ttl=NOT_GIVEN):
        """set($self, key, value, ttl=...)
--

Write the value with a lifetime of its own, where None is for ever, or else with the cache's."""
        lifetime = self.table.lifetime if ttl is NOT_GIVEN else lifetime_of(ttl)
        write(self, key, value, lifetime, False)

    def setdefault(self, key, default=None):
        """Return the key's value, after writing the default if the key is absent."""
        if self.has_own_access:
            if (value := get_by_methods(self, key, NOT_GIVEN)) is NOT_GIVEN:
                self[key] = value = default
            return value
        while (value := value_or(NOT_GIVEN, self.table, key)) is NOT_GIVEN:
            if write(self, key, default, self.table.lifetime, True):
                return default
        return value

    def __delitem__(self, key):
        if removed_value(self.table, key) is NOT_GIVEN:
            raise KeyError(key)

    @cython.embedsignature(False)
    def pop(self, key, default=NOT_GIVEN):
        """pop($self, key, default=...)
--

Remove the key and return its value. If it is absent, return the default or raise KeyError."""
        if not self.has_own_access:
            value = removed_value(self.table, key)
        elif (value := get_by_methods(self, key, NOT_GIVEN)) is not NOT_GIVEN:
            del self[key]
        if value is NOT_GIVEN and default is NOT_GIVEN:
            raise KeyError(key)
        return default if value is NOT_GIVEN else value

    def popitem(self):
        """Remove and return the (key, value) pair that would be evicted next."""
        cdef Item removed
        if not take_victim(self.table, &removed):
            raise KeyError("popitem(): the cache is empty")
        key, value = adopt(removed.key), adopt(removed.value)
        return key, value

    # The whole cache

    def __len__(self):
        cdef CacheTable table = self.table
        expire(table, PY_SSIZE_T_MAX)
        with critical_section(lock_of(table)):
            return table.size

    def __bool__(self):
        return has_fresh_newest(self.table) or Cache.__len__(self) > 0

    def expire(self, most=None):
        """Remove the entries that have expired, or up to `most` of them. Return how many."""
        most = PY_SSIZE_T_MAX if most is None else count_argument("most", most)
        return expire(self.table, min(most, PY_SSIZE_T_MAX))

    def update(self, source=(), /, **items):
        """Write the items of a mapping or of pairs. Another Cache's deadlines are kept."""
        cdef size_t done = 0
        if isinstance(source, Cache) and stores_alike(self, source):
            update_from_cache(self, Cache, source)
        else:
            if isinstance(source, Cache):
                source = source.items()
            elif hasattr(source, "keys"):
                source = [(key, source[key]) for key in source.keys()]
            for key, value in source:
                self[key] = value
                done += 1
                yield_after(done)
        for key, value in items.items():
            self[key] = value

    def clear(self, *, bint lazy=False):
        """Remove every entry, with no call of on_evict. The counts of info() stay.

        With lazy=True, return at once: later writes release the old entries.
        """
        cdef CacheTable table = self.table
        with critical_section(lock_of(table)):
            clear_cache(table, lazy)

    def copy(self):
        """Return a shallow copy, with the same settings and deadlines."""
        return copy_of(self, Cache, None)

    def __richcmp__(self, other, int op):
        if (op == Py_EQ or op == Py_NE) and isinstance(other, Mapping):
            return (dict(self.items()) == dict(other.items())) == (op == Py_EQ)
        return NotImplemented

    def __repr__(self):
        return describe(self)

    # Loops

    def __iter__(self):
        return loop_over(self.table, KEYS)

    def snapshot(self):
        """Return an iterator over the items as they are now, in constant time.

        It passes over those that have expired when it comes to them. Close it if you stop early.
        """
        return loop_over(self.table, ITEMS)

    def keys(self):
        """Return a live, set-like view of the keys."""
        return CacheKeys(self)

    def values(self):
        """Return a live view of the values."""
        return CacheValues(self)

    def items(self):
        """Return a live, set-like view of the (key, value) pairs."""
        return CacheItems(self)

    def _values(self):
        if self.has_own_access:
            return map(itemgetter(1), Cache._items(self))
        return loop_over(self.table, VALUES)

    def _items(self):
        if self.has_own_access:
            return items_by_methods(self)
        return loop_over(self.table, ITEMS)

    def _peek(self, key, default):
        """Do as get, but count no hit, miss or use."""
        if self.has_own_access:
            return get_by_methods(self, key, default)
        cdef PyObject* value = NULL
        cdef Py_hash_t hash = hash_of(key)
        cdef CacheTable table = self.table
        with critical_section(lock_of(table)):
            return <object>value if look_up(table, key, hash, False, &value) else default

    # Settings and counts

    @property
    def maxsize(self):
        """The limit on currsize."""
        return self.given_maxsize

    @property
    def currsize(self):
        """The number of entries, or with getsizeof their total weight."""
        return Cache.info(self).currsize

    @property
    def ttl(self):
        """The lifetime of a write that names none."""
        return self.given_ttl

    @property
    def getsizeof(self):
        """The function that gives a value's weight."""
        return _weigh_one if self.weigher is None or self.weigher is True else self.weigher

    @property
    def timer(self):
        """The function that gives the time in seconds."""
        return monotonic if self.table.timer is None else self.table.timer

    @property
    def hash_family(self):
        """The hash family in use."""
        cdef CacheTable table = self.table
        with critical_section(lock_of(table)):
            return family_of(table)

    def info(self):
        """Return the hits, misses, maxsize and currsize, with the evictions and expiries."""
        cdef CacheTable table = self.table
        cdef Tally tally
        cdef double weight
        expire(table, PY_SSIZE_T_MAX)
        with critical_section(lock_of(table)):
            tally, weight = table.tally, max(table.weight.sum, 0) if table.size else 0
        size = int(weight) if weight == floor(weight) else weight
        return CacheInfo(
            tally.hits, tally.misses, self.given_maxsize, size, tally.evictions, tally.expiries
        )

    def check(self):
        """Verify every invariant, in linear time. AssertionError names a broken one."""
        check_cache(self.table)

    def __sizeof__(self):
        """Return the cache's resident bytes, without its keys and values."""
        cdef CacheTable table = self.table
        with critical_section(lock_of(table)):
            return type_of(<PyObject*>self).tp_basicsize + bytes_of_cache(table)

    # Copies and pickles: see _reduction.py

    def __reduce__(self):
        return reduction_of(self, Cache)

    def __copy__(self):
        return copy_of(self, Cache, None)

    def __deepcopy__(self, memo, /):
        return copy_of(self, Cache, memo)

    def _settings(self):
        require_settings(self)
        return {
            "maxsize": self.given_maxsize,
            "ttl": self.given_ttl,
            "getsizeof": None if self.weigher is True else self.weigher,
            "timer": Cache.timer.__get__(self),
            "on_evict": self.table.on_evict,
            "hash_family": Cache.hash_family.__get__(self),
        }

    def _now(self):
        cdef CacheTable table = self.table
        with critical_section(lock_of(table)):
            tick(table, True)
            return time_of(table)

    def _add_rows(self, list rows not None, double start):
        """Write rows whose lifetimes count from `start`, unless expired or too large."""
        cdef double now = Cache._now(self)
        cdef Terms terms
        cdef Py_ssize_t i
        for i in range(0, len(rows), 5):
            key, value, lifetime, weight, rank = tuple(rows[i : i + 5])
            terms = plain_terms(weight_in_row(self, value, weight), lifetime_of(lifetime))
            terms.start, terms.rank = start, <int>rank & RANK
            if start + terms.lifetime > now and terms.weight <= self.table.limit:
                put(self.table, key, hash_of(key), value, &terms)


def _weigh_one(value):
    """The getsizeof of a cache that counts its entries."""
    return 1


cdef inline PyObject* checked(PyObject* result) except NULL:
    return result


cdef double size_from(object size, str name) except -1:
    cdef double number
    try:
        number = PyFloat_AsDouble(size)
    except TypeError:
        raise TypeError(f"{name} must be a number, not a {type(size).__name__}") from None
    except OverflowError:
        number = INFINITY if size > 0 else -1
    if not number >= 0:
        raise ValueError(f"{name} must be 0 or more, not {size!r}")
    return number


cdef int require_settings(Cache cache) except -1:
    if cache.given_maxsize is None:
        raise TypeError(f"this {type(cache).__name__} has no maxsize: its __init__ was not called")
    return 0


cdef double weight_of(Cache cache, object value) except -1:
    weigher = cache.getsizeof if cache.weigher is True else cache.weigher
    return size_from(weigher(value), "the result of getsizeof")


cdef double weight_in_row(Cache cache, object value, object stored) except -1:
    require_settings(cache)
    if cache.weigher is None:
        return 1
    return weight_of(cache, value) if stored is None else size_from(stored, "a stored weight")


cdef inline object value_or(object default, CacheTable table, object key):
    cdef Py_hash_t hash = hash_of(key)
    cdef PyObject* value = NULL
    with critical_section(lock_of(table)):
        if look_up(table, key, hash, True, &value):
            return <object>value
        table.tally.misses += 1
    return default


cdef object get_by_methods(Cache cache, object key, object default):
    if key not in cache:
        count_miss(cache.table)
        return default
    try:
        return cache[key]
    except KeyError:  # it has expired or been evicted meanwhile
        return default


cdef void count_miss(CacheTable table) noexcept:
    with critical_section(lock_of(table)):
        table.tally.misses += 1


cdef object removed_value(CacheTable table, object key):
    cdef Item removed
    if not take(table, key, hash_of(key), &removed):
        return NOT_GIVEN
    value = adopt(removed.value)
    adopt(removed.key)
    return value


cdef bint stores_alike(Cache first, Cache second) noexcept:
    return type(first) is type(second) or not (first.has_own_access or second.has_own_access)


cdef inline int write(
    Cache cache, object key, object value, double lifetime, bint only_if_absent
) except -1:
    cdef Py_hash_t hash = hash_of(key)
    cdef double weight = 1 if cache.weigher is None else weight_of(cache, value)
    cdef Terms terms = plain_terms(weight, lifetime)
    if unlikely(terms.weight > cache.table.limit or terms.weight > MAX_WEIGHT):
        require_settings(cache)
        raise ValueError(
            f"value too large: it weighs {terms.weight:g}, and maxsize is {cache.given_maxsize}"
        )
    terms.only_if_absent = only_if_absent
    return put(cache.table, key, hash, value, &terms)


cdef int clear_garbage(Cache cache) noexcept:
    """Keep the table, which breaks its own cycles, so that no method need test for it."""
    _dropped_last = cache.weigher
    if cache.weigher is not None:
        cache.weigher = True
    return 0


hide_sequence_slots(Cache)
(<TypeSlots*>Cache).tp_clear = <void*>clear_garbage
(<TypeSlots*>Cache).tp_name = b"cuckoo.cache.Cache"  # gives __module__, by which pickles name it
for _name in "getsizeof", "hash_family", "timer", "ttl":
    make_shadowable(Cache, _name)
MutableMapping.register(Cache)
