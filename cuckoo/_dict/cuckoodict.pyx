"""CuckooDict: dict's methods, and the few beyond them."""

cimport cython
from cpython.object cimport PyObject, Py_EQ, Py_NE
from cpython.set cimport PyAnySet_CheckExact
from cpython.tuple cimport PyTuple_New
from cython cimport critical_section

from cuckoo._base cimport tuning
from cuckoo._base.interpreter cimport (
    SETS_READABLE, adopt, derives_from_collections, hash_of, items_of, iterates_like, length_of,
    positional_count, track, untrack
)
from cuckoo._base.threads cimport FREE_THREADED, lock_of, to_loop_over
from cuckoo._base.type_slots cimport is_overridden, make_shadowable
from cuckoo._dict cimport batch
from cuckoo._dict.access cimport assign, contains, subscript
from cuckoo._dict.conversions cimport (
    as_dict, equals, is_comparable, is_frozendict, repr_of, stored_pairs
)
from cuckoo._dict.mutation cimport empty_table, move_to_end, remove_at_end, try_remove_newest_fast
from cuckoo._dict.pickles cimport reduction_of, restored
from cuckoo._dict.slots cimport adopt_subclass, install_dict_slots, new_table
from cuckoo._entries.objects cimport Item, word_of
from cuckoo._methods.common cimport refuse_move_to_front, rehash, reserve, step_count
from cuckoo._methods.copying cimport copy_by_reduction
from cuckoo._methods.sampling cimport sample_of
from cuckoo._methods.stand_in cimport pass_for_dict
from cuckoo._table cimport resize
from cuckoo._table.cleared cimport annex_bytes, finish_plain_clear, release_all_unread, set_aside
from cuckoo._table.hasher cimport Hasher, shared_hasher_for
from cuckoo._table.object_lookup cimport find
from cuckoo._table.probe cimport Location
from cuckoo._table.stats cimport placement_at, stats_of
from cuckoo._table.table cimport (
    Table, family_of, has_annex, hasher_of, is_of_subclass, resident_bytes, set_hasher, size_of
)
from cuckoo._views.iterators cimport ITEMS, KEYS, VALUES, iterate
from cuckoo._views.snapshot_iterator cimport snapshot_of
from cuckoo._views.views cimport view_of

from collections.abc import MutableMapping
from sys import modules
from types import GenericAlias

from cuckoo._dict.invariants import check_objects
from cuckoo._dict.nesting import without_tables
from cuckoo._integrations.pandas_guard import refuse_misreading_by_pandas
from cuckoo._integrations.printing import (
    print_for_ipython, register_with_pprint, register_with_reprlib
)
from hashfamilies import HashFamily, resolve

MAX_KEYS = <int>tuning.MAX_KEYS


@cython.collection_type("mapping")
@cython.no_gc_clear
cdef class CuckooDict(Table):
    """CuckooDict(source=(), /, *, hash_family='tabulation', **items)
--

A mapping that behaves as dict does, and spreads its upkeep over many operations.

`source` is a mapping or an iterable of pairs. `hash_family` is a hashfamilies.HashFamily, or one
of 'tabulation', 'fold', 'mmh3', 'xxhash' and 'paper'. It is the one keyword that is not stored as
a key.
"""

    cdef object __weakref__

    def __cinit__(self):
        if type(self) is not CuckooDict:
            adopt_subclass(type(self))

    def __dealloc__(self):
        with critical_section(lock_of(self)):
            empty_table(self)
            if has_annex(self):
                release_all_unread(self)

    @cython.embedsignature(False)
    def __init__(self, *source, **items):
        check_count("CuckooDict", len(source))
        if items and "hash_family" in items:
            choose_family(self, items.pop("hash_family"))
        if source:
            store_all(self, source[0])
        if items:
            batch.store_hashed(self, items, NULL)

    @classmethod
    def fromkeys(cls, iterable, value=None, /):
        """Create a table with keys from the iterable, each set to the value."""
        result, kind = new_table() if cls is CuckooDict else cls(), type(iterable)
        if type(result) is not CuckooDict:
            for key in to_loop_over(iterable):
                result[key] = value
        elif kind is dict or kind is CuckooDict or SETS_READABLE and PyAnySet_CheckExact(iterable):
            batch.store_hashed(<Table>result, iterable, <PyObject*>value)
        else:
            batch.store_keys(<Table>result, iterable, value)
        return result

    @classmethod
    def __class_getitem__(cls, arguments, /):
        return GenericAlias(cls, arguments)

    # One key. install_dict_slots adds get, setdefault, pop and update, and bypasses these wrappers.

    def __len__(self):
        return size_of(self)

    def __contains__(self, key):
        return contains(self, key)

    def __getitem__(self, key):
        return adopt(subscript(self, key))

    def __setitem__(self, key, value):
        assign(self, key, <PyObject*>value)

    def __delitem__(self, key):
        assign(self, key, NULL)

    def popitem(self, *, bint last=True):
        """Remove and return the newest (key, value) pair, or the oldest, in constant time."""
        cdef Item removed
        pair = PyTuple_New(2)  # first, so that failing to make it loses nothing
        if last and not FREE_THREADED and try_remove_newest_fast(self, &removed):
            fill(pair, removed)
            return pair
        untrack(<PyObject*>pair)  # user code and other threads must not find it unfilled
        with critical_section(lock_of(self)):
            if not remove_at_end(self, last, &removed):
                raise KeyError("popitem(): dictionary is empty")
        fill(pair, removed)
        track(<PyObject*>pair)
        return pair

    def move_to_end(self, key, bint last=True):
        """Make the key the newest. KeyError if it is absent."""
        if not last:
            refuse_move_to_front("CuckooDict")
        with critical_section(lock_of(self)):
            if not move_to_end(self, key, hash_of(key)):
                raise KeyError(key)

    # Many keys

    def get_many(self, keys, default=None):
        """Return [self.get(key, default) for key in keys], overlapping the cache misses."""
        if overrides(self, "get"):
            return batch.get_by_method(self, keys, default)
        return batch.look_up_all(self, keys, NULL, default)

    def contains_many(self, keys):
        """Return [key in self for key in keys], overlapping the cache misses."""
        if overrides(self, "__contains__"):
            return batch.contains_by_method(self, keys)
        cdef object present = True
        return batch.look_up_all(self, keys, <PyObject*>present, False)

    @critical_section
    def clear(self, *, bint lazy=False):
        """Remove every item and return all memory. The hash family stays.

        With lazy=True, return at once: later writes and settle() release the old items.
        """
        if not set_aside(self, lazy):
            empty_table(self)
        if not lazy:
            finish_plain_clear(self)

    def copy(self):
        """Return a shallow copy, with the same hash family."""
        return copy_of(self)

    def to_dict(self, *, bint deep=False):
        """Return the items as a builtin dict, in order.

        With deep=True, so are the tables among the values, also inside lists, tuples and dicts.
        """
        return without_tables(self) if deep else items_as_dict(self)

    def __or__(self, other):
        if not is_operand(other):
            return NotImplemented
        result = copy_of(self)
        store_all(result, other)
        return result

    def __ror__(self, other):
        if not is_operand(other):
            return NotImplemented
        result = empty_like(other if isinstance(other, CuckooDict) else self)
        store_all(result, other)
        store_all(result, self)
        return result

    def __ior__(self, other):
        store_all(self, other)
        return self

    def __richcmp__(self, other, int op):
        if (op == Py_EQ or op == Py_NE) and is_comparable(other):
            return equals(self, other) == (op == Py_EQ)
        return NotImplemented

    def __repr__(self):
        if "pprint" in modules:
            register_with_pprint(CuckooDict)
        return repr_of(self)

    # Views and iterators

    def __iter__(self):
        return iterate(self, KEYS, False)

    def __reversed__(self):
        """Return an iterator over the keys, newest first."""
        return iterate(self, KEYS, True)

    def keys(self):
        """Return a live, set-like view of the keys."""
        return view_of(self, KEYS)

    def values(self):
        """Return a live view of the values."""
        return view_of(self, VALUES)

    def items(self):
        """Return a live, set-like view of the (key, value) pairs."""
        return view_of(self, ITEMS)

    def snapshot(self):
        """Return an iterator over the items as they are now, in order, in constant time.

        It is unaffected by later changes to the table. Close it if you stop before its end.
        """
        return snapshot_of(self)

    def sample(self, k, *, rng=None):
        """Return a list of k distinct keys, chosen uniformly by a random.Random or by `random`."""
        return sample_of(self, k, rng)

    # Upkeep

    @property
    @critical_section
    def hash_family(self):
        """The hash family in use, or the one that rehash() is moving to."""
        return family_of(self)

    @critical_section
    def rehash(self, hash_family=None):
        """Move to another hash family, or to a fresh seed of this one, gradually."""
        rehash(self, hash_family)

    @critical_section
    def reserve(self, n, /):
        """Make room for n keys in all now, so that inserts alone reach n with no rebuild."""
        reserve(self, "CuckooDict", n)

    @critical_section
    def settle(self, max_steps=None):
        """Do pending upkeep now: all of it, or as much as max_steps inserts would have done.

        Returns True when none is left.
        """
        return <bint>resize.settle(self, step_count(max_steps))

    # Inspection

    @critical_section
    def stats(self):
        """Return the table's state and counters, in constant time."""
        return stats_of(self, resident_bytes(self) + annex_bytes(self))

    @critical_section
    def placement(self, key, /):
        """Return the key's two candidate bins, and its bin and slot. KeyError if it is absent."""
        cdef Py_hash_t hash = hash_of(key)
        cdef Location where
        if not find(self, key, hash, &where):
            raise KeyError(key)
        return placement_at(self, &where, word_of(hash))

    def check(self):
        """Verify every invariant, in linear time. AssertionError names a broken one."""
        check_objects(self)

    @critical_section
    def __sizeof__(self):
        """Return the table's resident bytes, without its keys and values."""
        return resident_bytes(self) + annex_bytes(self)

    # Other libraries

    def __reduce__(self):
        return reduction_of(self, _restore_dict)

    def __copy__(self):
        return copy_of(self) if type(self) is CuckooDict else copy_by_reduction(self)

    def _repr_pretty_(self, printer, cycle):
        print_for_ipython(type(self).__name__, as_dict(self), printer, cycle)

    def _ipython_key_completions_(self):
        return list(self)

    def __dask_tokenize__(self):
        from cuckoo._integrations.dask_token import token_of
        return token_of(self)

    def toDict(self):
        """The name that pandas's JSON writer calls. Without it, a table is written as {}."""
        return items_as_dict(self)

    @property
    def ndim(self):
        """Never there. It stops pandas from taking a subclass's keys for the data."""
        refuse_misreading_by_pandas(self)
        raise AttributeError(f"{type(self).__name__!r} object has no attribute 'ndim'")

    @classmethod
    def __get_pydantic_core_schema__(cls, annotation, handler, /):
        from cuckoo._integrations.pydantic_schema import schema_for
        return schema_for(CuckooDict, cls, annotation, handler)


def _restore_dict(version=None, *arguments):
    return restored(CuckooDict, version, arguments)


cdef object construct(type cls, PyObject** arguments, size_t flagged_count, PyObject* names):
    """Run CuckooDict(...) by vectorcall, which spares the tuple and dict that __init__ takes."""
    cdef Py_ssize_t count = positional_count(flagged_count), i
    cdef Py_ssize_t keywords = length_of(names) if names != NULL else 0
    cdef CuckooDict table = <CuckooDict>new_table()
    check_count("CuckooDict", count)
    for i in range(keywords):
        if <str>items_of(names)[i] == "hash_family":
            choose_family(table, <object>arguments[count + i])
    if count:
        store_all(table, <object>arguments[0])
    for i in range(keywords):
        name = <str>items_of(names)[i]
        if name != "hash_family":
            assign(table, name, arguments[count + i])
    return table


cdef object update(CuckooDict table, PyObject** arguments, Py_ssize_t count, PyObject* names):
    cdef Py_ssize_t i
    check_count("update", count)
    if count:
        store_all(table, <object>arguments[0])
    for i in range(length_of(names) if names != NULL else 0):
        assign(table, <object>items_of(names)[i], arguments[count + i])


cdef inline void fill(object pair, Item item) noexcept:
    items_of(<PyObject*>pair)[0], items_of(<PyObject*>pair)[1] = item.key, item.value


cdef CuckooDict empty_like(CuckooDict table):
    cdef CuckooDict result = <CuckooDict>new_table()
    with critical_section(lock_of(result), lock_of(table)):
        if hasher_of(result) != hasher_of(table):
            set_hasher(result, <Hasher>hasher_of(table))
    return result


cdef CuckooDict copy_of(CuckooDict table):
    result = empty_like(table)
    if iterates_like(table, CuckooDict):
        batch.copy_into(result, table)
    else:
        batch.store_mapping(result, table)
    return result


cdef inline bint overrides(CuckooDict table, str name) except -1:
    return type(table) is not CuckooDict and is_overridden(table, CuckooDict, name)


cdef dict items_as_dict(CuckooDict table):
    return dict(table.items()) if overrides(table, "items") else as_dict(table)


cdef bint is_operand(object other) except -1:
    return is_comparable(other) or derives_from_collections(other, "UserDict")


cdef int store_all(CuckooDict table, object source) except -1:
    if (
        isinstance(source, dict) and iterates_like(source, dict)
        or isinstance(source, CuckooDict) and iterates_like(source, CuckooDict)
    ):
        return batch.store_hashed(table, source, NULL)
    if type(source) is not list and hasattr(source, "keys"):
        if isinstance(source, Table) and not is_of_subclass(<Table>source):
            with critical_section(lock_of(table), lock_of(source)):
                return batch.store_pairs(table, iterate(<Table>source, ITEMS, False))
        pairs = stored_pairs(source) if is_frozendict(source) else None
        if pairs is None:
            return batch.store_mapping(table, source)
        source = pairs
    return batch.store_pairs(table, source)


cdef inline int check_count(str function, Py_ssize_t count) except -1:
    if count > 1:
        raise TypeError(f"{function} expected at most 1 argument, got {count}")
    return 0


cdef int choose_family(CuckooDict table, object family) except -1:
    try:
        if not isinstance(family, HashFamily):
            family = resolve(family)
    except (TypeError, ValueError) as error:
        raise type(error)(
            f"{error}. To store a key of that name, pass it in a mapping: "
            "CuckooDict({'hash_family': ...})"
        ) from None
    return resize.change_family(table, shared_hasher_for(family))


install_dict_slots(CuckooDict, b"cuckoo.CuckooDict", <void*>construct, <void*>update)
make_shadowable(CuckooDict, "hash_family")
make_shadowable(CuckooDict, "ndim")
pass_for_dict(CuckooDict)
MutableMapping.register(CuckooDict)
register_with_reprlib(CuckooDict)
