"""PackedSet: set's methods and operators. A result has the left table's type, and its order.

The algebra holds no lock, and is made of steps that each take their own.
"""

cimport cython
from cpython.iterator cimport PyIter_Check
from cpython.object cimport Py_EQ, Py_GE, Py_LE, Py_LT, Py_NE
from cython cimport critical_section

from cuckoo._base.interpreter cimport is_instance_of_abc
from cuckoo._base.signals cimport yield_after
from cuckoo._base.threads cimport lock_of
from cuckoo._entries.array cimport KEY_ONLY
from cuckoo._entries.packed cimport is_integer
from cuckoo._packed.base_class cimport (
    Packed, empty_like, format_contents, initialise, install_packed_slots, is_source,
    refuse_missing_types
)
from cuckoo._packed.batch.between cimport (
    DIFFERENCE, DISTANCE, IS_SHARED, IS_UNSHARED, LESSER, Operation, any_row, are_paired, can_pair,
    combine_into, discard_rows, store_rows
)
from cuckoo._packed.batch.column cimport Column, open_first_keys, read_ahead
from cuckoo._packed.batch.set_jobs cimport discard_each, has_any, sift
from cuckoo._packed.batch.write_jobs cimport store_each
from cuckoo._packed.storage.lookup cimport find_object
from cuckoo._packed.storage.mutation cimport lock_and_store, pop_at_end, pop_key, store_objects
from cuckoo._packed.storage.packed_table cimport refuse_if_mapped
from cuckoo._packed.storage.transfer cimport clone_packed, swap_contents
from cuckoo._packed.storage.types cimport have_same_types
from cuckoo._table.probe cimport Location
from cuckoo._table.table cimport Table, has_annex, size_of
from cuckoo._views.iterators cimport KEYS, iterate

from collections.abc import ItemsView, MutableSet, Set

from cuckoo._columns.sources import is_array


cdef enum:
    FEW_DIVISOR = 16  # under this fraction of a set's keys, sorting them is quicker than a pass


@cython.no_gc_clear
cdef class PackedSet(Packed):
    """PackedSet(key_type, source=(), *, hash_family='tabulation')
--

An ordered set that holds its keys themselves, and no objects.

Keys are int, uint64, str, bytes, or tuples of those. `source` is any iterable or column.
`hash_family` is a compiled family of hashfamilies, or its name.
"""

    cdef object __weakref__

    def __cinit__(self):
        self.entries.shift = KEY_ONLY

    @cython.embedsignature(False)
    def __init__(self, key_type=None, source=(), *, hash_family=None):
        if key_type is None or is_source(key_type):
            refuse_missing_types(self, "PackedSet(str, source)")
        initialise(self, key_type, None, hash_family)
        add_all(self, open_first_keys(self, source) if PyIter_Check(source) else source)

    # One key

    def add(self, key, /):
        """Add the key, as the newest, unless it is there."""
        with critical_section(lock_of(self)):
            store_objects(self, key, None)

    def discard(self, key, /):
        """Remove the key if it is there."""
        with critical_section(lock_of(self)):
            pop_key(self, key, None, False)

    def remove(self, key, /):
        """Remove the key. KeyError if it is absent."""
        with critical_section(lock_of(self)):
            if pop_key(self, key, False, False) is False:
                raise KeyError(key)

    @critical_section
    def pop(self, *, bint last=True):
        """Remove and return the newest key, or the oldest, in constant time."""
        key = pop_at_end(self, last)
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
            keep_shared(self, other)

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
        result = difference_of(self, others[0] if others else ())
        result.difference_update(*others[1:])
        return result

    def intersection(self, *others):
        """Return the keys that are in every iterable."""
        result = self if others else union_of(self, (self,))
        for other in others:
            result = intersection_of(result, other)
        return result

    def symmetric_difference(self, other, /):
        """Return the keys that are in this set or in the iterable, but not in both."""
        return toggled(self, other)

    # Comparisons

    def isdisjoint(self, other, /):
        """Return True if no key of the iterable is in this set."""
        if is_better_searched(self, other):
            return not holds_any(other, self, True)
        return not any_of(self, other, True)

    def issubset(self, other, /):
        """Return True if every key of this set is in the iterable."""
        if is_searchable(self, other):
            return not holds_any(other, self, False)
        return size_of(shared_with(self, other)) == size_of(self)

    def issuperset(self, other, /):
        """Return True if every key of the iterable is in this set."""
        return not any_of(self, other, False)

    def __richcmp__(self, other, int op):
        if not is_set(other):
            return NotImplemented
        cdef Py_ssize_t mine = size_of(self), theirs = len(other)
        if op == Py_EQ or op == Py_NE:
            return (mine == theirs and not holds_any(other, self, False)) == (op == Py_EQ)
        if op == Py_LT or op == Py_LE:
            return mine < theirs + (op == Py_LE) and not holds_any(other, self, False)
        return theirs < mine + (op == Py_GE) and not any_of(self, other, False)

    # Operators

    def __or__(self, other):
        return union_of(self, (self, other)) if is_operand(other) else NotImplemented

    def __ror__(self, other):
        return union_of(self, (other, self)) if is_operand(other) else NotImplemented

    def __and__(self, other):
        return intersection_of(self, other) if is_operand(other) else NotImplemented

    def __rand__(self, other):
        return intersection_of(self, other) if is_operand(other) else NotImplemented

    def __sub__(self, other):
        return difference_of(self, other) if is_operand(other) else NotImplemented

    def __rsub__(self, other):
        return lacking_from(self, other) if is_operand(other) else NotImplemented

    def __xor__(self, other):
        return toggled(self, other) if is_operand(other) else NotImplemented

    def __rxor__(self, other):
        return toggled(self, other) if is_operand(other) else NotImplemented

    def __ior__(self, other):
        return add_all(self, other) if is_operand(other) else NotImplemented

    def __iand__(self, other):
        return keep_shared(self, other) if is_operand(other) else NotImplemented

    def __isub__(self, other):
        return remove_all(self, other) if is_operand(other) else NotImplemented

    def __ixor__(self, other):
        return toggle_all(self, other) if is_operand(other) else NotImplemented

    def __repr__(self):
        return format_contents(self, KEYS, "{!r}".format, "[]")


cdef bint is_set(object other) except -1:
    if isinstance(other, (PackedSet, set, frozenset)):
        return True
    return is_instance_of_abc(other, Set)


cdef bint is_operand(object other) except -1:
    """Whether `other` is a set or an array. As with set, a list or other iterable is no operand."""
    return is_set(other) or is_array(other)


cdef bint is_searchable(PackedSet table, object other) except -1:
    """Whether `key in other` is quick for the table's keys, and agrees with iterating it."""
    if type(other) is range:
        with critical_section(lock_of(table)):
            return is_integer(table.keys_are)
    if isinstance(other, (set, frozenset, dict, Table)):
        return True
    return is_set(other) and not isinstance(other, ItemsView)


cdef bint is_better_searched(PackedSet table, object other) except -1:
    if type(other) is range and is_searchable(table, other):
        return bool(other[size_of(table):])  # a range may be too long for len
    return is_searchable(table, other) and len(other) >= size_of(table)


cdef PackedSet empty(PackedSet model):
    return empty_like(model, PackedSet)


cdef Column keys_of(PackedSet table):
    """Return a column of the stored keys. As set does, it ignores a subclass's __iter__."""
    return read_ahead(iterate(table, KEYS, False), table, size_of(table))


cdef PackedSet add_all(PackedSet table, object source):
    refuse_if_mapped(table)
    if not isinstance(source, PackedSet):
        if type(source) is not tuple or source:
            store_each(table, source, None, False)
        return table
    with critical_section(lock_of(table), lock_of(source)):
        if source is table or clone_packed(table, <PackedSet>source):
            return table
        if can_pair(table, <PackedSet>source):
            store_rows(table, <PackedSet>source)
        else:
            keys = keys_of(source)
            keys.is_copied = True
            store_each(table, keys, None, False)
    return table


cdef PackedSet union_of(PackedSet model, tuple sources):
    result = empty(model)
    for source in sources:
        add_all(result, source)
    return result


cdef PackedSet from_cells(PackedSet table, Operation operation, object other):
    """Return the result, or None if the cells will not do, or the other's keys are too few."""
    if type(other) is not PackedSet or size_of(other) < size_of(table) // FEW_DIVISOR:
        return None
    result = empty(table)
    with critical_section(lock_of(table), lock_of(other)):
        if not are_paired(PackedSet, table, other):
            return None
        combine_into(result, operation, table, <PackedSet>other)
    return result


cdef bint holds_any(object container, PackedSet keys, bint is_in) except -1:
    """Whether any of the keys is in the container, or with `is_in` false, is missing from it."""
    cdef size_t taken = 0
    with critical_section(lock_of(container), lock_of(keys)):
        if are_paired(PackedSet, keys, container):
            return any_row(keys, <PackedSet>container, IS_SHARED if is_in else IS_UNSHARED)
    if isinstance(container, Table):
        size_of(<Table>container)  # this raises if it is closed, even with no keys to look up
    if type(container) is PackedSet and size_of(keys) > FEW_DIVISOR:
        return has_any(container, keys, is_in)
    for key in keys:
        if (key in container) == is_in:
            return True
        taken += 1
        yield_after(taken)
    return False


cdef bint any_of(PackedSet table, object keys, bint is_in) except -1:
    """Do as holds_any, for a container that is a table, and keys of any kind."""
    if type(table) is type(keys) is PackedSet:
        return holds_any(table, <PackedSet>keys, is_in)
    return has_any(table, keys, is_in)


cdef PackedSet sifted(PackedSet table, object container, bint is_in):
    """Return the table's keys that are in the container, or those that are not."""
    cdef size_t taken = 0
    result = from_cells(table, LESSER if is_in else DIFFERENCE, container)
    if result is not None:
        return result
    result = empty(table)
    if type(container) is PackedSet and have_same_types(container, table):
        sift(container, keys_of(table), result if is_in else None, None if is_in else result)
        return result
    for key in iterate(table, KEYS, False):
        if (key in container) == is_in:
            lock_and_store(result, key, None)
        taken += 1
        yield_after(taken)
    return result


cdef PackedSet shared_with(PackedSet table, object other):
    """Return the keys that both have, in any order."""
    if is_better_searched(table, other):
        return sifted(table, other, True)
    result = from_cells(table, LESSER, other)
    if result is not None:
        return result
    result = empty(table)
    sift(table, other, result, None)
    return result


cdef PackedSet lacking_from(PackedSet table, object other):
    result = empty(table)
    sift(table, other, None, result)
    return result


cdef PackedSet remove_all(PackedSet table, object other):
    refuse_if_mapped(table)
    return discard_all(
        table, sifted(table, other, True) if is_better_searched(table, other) else other
    )


cdef PackedSet discard_all(PackedSet table, object keys):
    with critical_section(lock_of(table), lock_of(keys)):
        if are_paired(PackedSet, table, keys):
            discard_rows(table, <PackedSet>keys)
            return table
    discard_each(table, keys)
    return table


cdef PackedSet difference_of(PackedSet table, object other):
    result = from_cells(table, DIFFERENCE, other)
    if result is not None:
        return result
    if is_better_searched(table, other):
        return sifted(table, other, False)
    return remove_all(union_of(table, (table,)), other)


cdef PackedSet toggle_all(PackedSet table, object other):
    """Do symmetric_difference_update. Remove nothing until every new key is known to fit."""
    refuse_if_mapped(table)
    old, new = empty(table), empty(table)
    sift(table, other, old, new)
    return remove_all(add_all(table, new), old)


cdef PackedSet toggled(PackedSet table, object other):
    result = from_cells(table, DISTANCE, other)
    return toggle_all(union_of(table, (table,)), other) if result is None else result


cdef PackedSet in_order_of(PackedSet table, PackedSet shared):
    cdef Location where
    if size_of(shared) > size_of(table) // FEW_DIVISOR:
        return sifted(table, shared, True)
    with critical_section(lock_of(table)):
        places = [(where.position, key) for key in shared if find_object(table, key, &where)]
    return add_all(empty(table), [key for _, key in sorted(places)])


cdef PackedSet intersection_of(PackedSet table, object other):
    result = from_cells(table, LESSER, other)
    if result is not None:
        return result
    if is_better_searched(table, other):
        return sifted(table, other, True)
    return in_order_of(table, shared_with(table, other))


cdef PackedSet keep_shared(PackedSet table, object other):
    refuse_if_mapped(table)
    shared = shared_with(table, other)
    if size_of(shared) < size_of(table) // FEW_DIVISOR:
        kept = in_order_of(table, shared)
        with critical_section(lock_of(table), lock_of(kept)):
            if not has_annex(table):
                swap_contents(table, kept)
                return table
    return discard_all(table, sifted(table, shared, False))


install_packed_slots(PackedSet, b"cuckoo.PackedSet", NULL)
MutableSet.register(PackedSet)
