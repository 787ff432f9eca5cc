"""PackedSet: set's methods and operators. A result has the left table's type, and its order."""

cimport cython
from cpython.object cimport Py_EQ, Py_GE, Py_LE, Py_LT, Py_NE
from cpython.pylifecycle cimport Py_IsInitialized

from cuckoo._mapping.iterators cimport KEYS, iterate
from cuckoo._mapping.packed cimport Packed, empty_like, initialise, spell
from cuckoo._mapping.slots cimport patch_packed_type
from cuckoo._packed.batch cimport STORE, run
from cuckoo._packed.columns cimport refuse_lone_text
from cuckoo._packed.data cimport key_object
from cuckoo._packed.mutation cimport clone_packed, find_object, store_objects, take, take_at_end
from cuckoo._packed.table cimport require_writable
from cuckoo._table.entries cimport KEY_ONLY
from cuckoo._table.probe cimport Spot
from cuckoo._table.signals cimport check_signals_after

cdef object CLASSES, Set
from collections.abc import MutableSet, Set

from cuckoo._packed.pickling import CLASSES


@cython.no_gc_clear
cdef class PackedSet(Packed):
    """PackedSet(key_type, source=(), *, hash_family='tabulation')
--

An ordered set that holds its keys themselves, and no objects.

Keys are int, str or bytes. `source` is any iterable or column. `hash_family` is a compiled family
of hashfamilies, or its name.
"""

    cdef object __weakref__

    def __cinit__(self):
        self.entries.shift = KEY_ONLY

    @cython.embedsignature(False)
    def __init__(self, key_type, source=(), *, hash_family=None):
        initialise(self, key_type, None, hash_family)
        add_all(self, source)

    # One key

    def add(self, key, /):
        """Add the key, as the newest, unless it is there."""
        store_objects(self, key, None)

    def discard(self, key, /):
        """Remove the key if it is there."""
        take(self, key, None, False)

    def remove(self, key, /):
        """Remove the key. KeyError if it is absent."""
        if take(self, key, False, False) is False:
            raise KeyError(key)

    def pop(self, *, bint last=True):
        """Remove and return the newest key, or the oldest, in constant time."""
        key = take_at_end(self, last)
        if key is None:
            raise KeyError("pop from an empty set")
        return key

    # In place

    def update(self, *others):
        """Add the keys of each iterable or column."""
        for other in others:
            add_all(self, other)

    def difference_update(self, *others):
        """Remove the keys of each iterable."""
        for other in others:
            remove_all(self, other)

    def intersection_update(self, *others):
        """Keep only the keys that are in every iterable."""
        for other in others:
            remove_all(self, sifted(self, shared_with(self, other), False))

    def symmetric_difference_update(self, other, /):
        """Remove the iterable's keys that are there, and add those that are not."""
        toggle_all(self, other)

    # New sets

    def copy(self):
        """Return a copy, with the same type and hash family."""
        return union_of(self, (self,))

    def union(self, *others):
        """Return the keys that are in this set or in any iterable."""
        return union_of(self, (self, *others))

    def difference(self, *others):
        """Return the keys that are in none of the iterables."""
        result = union_of(self, (self,))
        result.difference_update(*others)
        return result

    def intersection(self, *others):
        """Return the keys that are in every iterable."""
        result = self if others else union_of(self, (self,))
        for other in others:
            result = intersection_of(result, other)
        return result

    def symmetric_difference(self, other, /):
        """Return the keys that are in this set or in the iterable, but not in both."""
        return toggle_all(union_of(self, (self,)), other)

    # Comparisons

    def isdisjoint(self, other, /):
        """Return True if no key of the iterable is in this set."""
        if is_plain_set(other) and len(other) > self.size:
            return not has_any(other, self, True)
        return not has_any(self, members_of(self, other), True)

    def issubset(self, other, /):
        """Return True if every key of this set is in the iterable."""
        return shared_with(self, other).size == self.size

    def issuperset(self, other, /):
        """Return True if every key of the iterable is in this set."""
        return not has_any(self, members_of(self, other), False)

    def __richcmp__(self, other, int op):
        if not is_set(other):
            return NotImplemented
        cdef Py_ssize_t mine = self.size, theirs = len(other)
        if op == Py_EQ or op == Py_NE:
            return (mine == theirs and not has_any(other, self, False)) == (op == Py_EQ)
        if op == Py_LT or op == Py_LE:
            return mine < theirs + (op == Py_LE) and not has_any(other, self, False)
        return theirs < mine + (op == Py_GE) and not has_any(self, other, False)

    # Operators

    def __or__(self, other):
        return union_of(self, (self, other)) if is_set(other) else NotImplemented

    def __ror__(self, other):
        return union_of(self, (other, self)) if is_set(other) else NotImplemented

    def __and__(self, other):
        return intersection_of(self, other) if is_set(other) else NotImplemented

    def __rand__(self, other):
        return intersection_of(self, other) if is_set(other) else NotImplemented

    def __sub__(self, other):
        return sifted(self, other, False) if is_set(other) else NotImplemented

    def __rsub__(self, other):
        return sifted_into(empty(self), other, self, False) if is_set(other) else NotImplemented

    def __xor__(self, other):
        return toggle_all(union_of(self, (self,)), other) if is_set(other) else NotImplemented

    def __rxor__(self, other):
        return toggle_all(union_of(self, (self,)), other) if is_set(other) else NotImplemented

    def __ior__(self, other):
        return add_all(self, other) if is_set(other) else NotImplemented

    def __iand__(self, other):
        return remove_all(self, sifted(self, other, False)) if is_set(other) else NotImplemented

    def __isub__(self, other):
        return remove_all(self, other) if is_set(other) else NotImplemented

    def __ixor__(self, other):
        return toggle_all(self, other) if is_set(other) else NotImplemented

    def __repr__(self):
        return spell(self, self, "{!r}".format, "[]")


cdef bint is_plain_set(object other) noexcept:
    return isinstance(other, (PackedSet, set, frozenset))


cdef bint is_set(object other) except -1:
    return is_plain_set(other) or Py_IsInitialized() and isinstance(other, Set)


cdef PackedSet empty(PackedSet model):
    return empty_like(model, PackedSet)


cdef PackedSet add_all(PackedSet table, object source):
    require_writable(table)
    if isinstance(source, PackedSet):  # from its storage, as set reads a subclass
        if source is table or clone_packed(table, <PackedSet>source):
            return table
        source = iterate(<PackedSet>source, KEYS, False)
    run(table, STORE, source, None, False)
    return table


cdef PackedSet union_of(PackedSet model, tuple sources):
    result = empty(model)
    for source in sources:
        add_all(result, source)
    return result


cdef PackedSet remove_all(PackedSet table, object other):
    cdef size_t taken = 0
    require_writable(table)
    for key in list(table) if other is table else members_of(table, other):
        take(table, key, None, False)
        taken += 1
        check_signals_after(taken)
    return table


cdef PackedSet found_in(PackedSet table, object other, PackedSet absent):
    """The iterable's keys that the table has. The rest go to `absent`, unless that is None."""
    cdef Spot spot
    cdef size_t taken = 0
    found = empty(table)
    for key in members_of(table, other):
        if find_object(table, key, &spot):
            store_objects(found, key_object(table, spot.entry, spot.position), None)
        elif absent is not None:
            store_objects(absent, key, None)
        taken += 1
        check_signals_after(taken)
    return found


cdef PackedSet toggle_all(PackedSet table, object other):
    """Nothing is removed until every new key has been found fit."""
    new = empty(table)
    old = found_in(table, other, new)
    return remove_all(add_all(table, new), old)


cdef bint has_any(object container, object keys, bint is_in) except -1:
    """Whether any of the keys is in the container, or with `is_in` false is not."""
    cdef size_t taken = 0
    for key in keys:
        if (key in container) == is_in:
            return True
        taken += 1
        check_signals_after(taken)
    return False


cdef PackedSet sifted_into(PackedSet result, object keys, object container, bint is_in):
    cdef size_t taken = 0
    for key in keys:
        if (key in container) == is_in:
            store_objects(result, key, None)
        taken += 1
        check_signals_after(taken)
    return result


cdef PackedSet sifted(PackedSet table, object container, bint is_in):
    """The table's keys that are in the container, or those that are not."""
    return sifted_into(empty(table), iterate(table, KEYS, False), container, is_in)


cdef PackedSet shared_with(PackedSet table, object other):
    """In any order, and in time for the smaller of two sets."""
    if is_plain_set(other) and len(other) >= table.size:
        return sifted(table, other, True)
    return found_in(table, other, None)


cdef PackedSet intersection_of(PackedSet table, object other):
    cdef Spot spot
    shared = shared_with(table, other)
    if shared.size > table.size // 16:  # sorting more would take longer than a pass
        return sifted(table, shared, True)
    places = [(spot.position, key) for key in shared if find_object(table, key, &spot)]
    return add_all(empty(table), [key for _, key in sorted(places)])


cdef object members_of(PackedSet table, object column):
    """An Arrow array yields scalars of its own, which equal no key."""
    refuse_lone_text(column, table.keys_are)
    return column.to_pylist() if hasattr(type(column), "to_pylist") else column


patch_packed_type(PackedSet, b"cuckoo.PackedSet", NULL)
MutableSet.register(PackedSet)
CLASSES[1] = PackedSet
