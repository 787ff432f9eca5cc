"""PackedCounter: collections.Counter's methods and operators, on a PackedDict of ints."""

cimport cython
from cpython.iterator cimport PyIter_Check
from cpython.number cimport PyNumber_Index
from cpython.object cimport PyTypeObject, Py_EQ, Py_GE, Py_GT, Py_LE, Py_LT
from cython cimport critical_section
from libc.stdint cimport int64_t

from cuckoo._base.interpreter cimport derives_from_collections, is_instance_of_abc
from cuckoo._base.signals cimport yield_after
from cuckoo._base.threads cimport lock_of
from cuckoo._entries.array cimport CLOSED, Entry
from cuckoo._entries.packed cimport INT
from cuckoo._methods.copying cimport copy_by_reduction
from cuckoo._methods.stand_in cimport pass_for_dict
from cuckoo._packed.base_class cimport (
    empty_like, initialise, install_packed_slots, is_source, overrides, refuse_missing_types
)
from cuckoo._packed.batch.between cimport (
    COUNTS_LESS, COUNTS_MORE, DIFFERENCE, DIFFERS, DISTANCE, GREATER, LESSER, SUM, Operation,
    add_rows, any_row, are_paired, can_pair, combine_into
)
from cuckoo._packed.batch.column cimport open_first_keys, read_ahead
from cuckoo._packed.batch.job cimport name_row
from cuckoo._packed.batch.write_jobs cimport increment
from cuckoo._packed.packeddict cimport PackedDict, store_all, subscript
from cuckoo._packed.storage.accumulate cimport as_step, increment_key, step_for
from cuckoo._packed.storage.lookup cimport find_entry
from cuckoo._packed.storage.most_common cimport greatest_items, nonpositive_keys, sum_of_counts
from cuckoo._packed.storage.mutation cimport lock_and_store, pop_key
from cuckoo._packed.storage.packed_table cimport refuse_if_mapped
from cuckoo._packed.storage.types cimport format_types
from cuckoo._table.table cimport is_of_subclass
from cuckoo._views.iterators cimport ITEMS, KEYS, VALUES, iterate

from collections.abc import Mapping
from itertools import chain, islice, repeat, starmap, zip_longest


cdef enum:
    MAX_SHOWN = 1000  # items in a repr
    SHOWN_OF_MORE = 6

cdef object NO_DEFAULT = object()


@cython.collection_type("mapping")
@cython.no_gc_clear
cdef class PackedCounter(PackedDict):
    """PackedCounter(key_type, source=None, *, hash_family='tabulation', **counts)
--

A collections.Counter that holds its keys and counts themselves, and no objects.

`source` is an iterable or a column of keys to count, or a mapping from keys to counts. A count has
64 signed bits.
"""

    def __cinit__(self):
        self.values_are, self.has_implied_values = INT, True

    @cython.embedsignature(False)
    def __init__(self, key_type=None, source=None, *, hash_family=None, **counts):
        if key_type is None or is_source(key_type):
            refuse_missing_types(self, "PackedCounter(str, source)")
        initialise(self, key_type, int, hash_family)
        if overrides(self, PackedCounter, ("update",)):
            self.update(source, **counts)
            return
        if PyIter_Check(source):
            source = open_first_keys(self, source)
        count_all(self, source, 1)
        count_all(self, counts, 1)

    @classmethod
    def fromkeys(cls, iterable, value=None, /, **types):
        """Not defined, as for Counter: a key that comes twice would have no one count."""
        raise NotImplementedError("fromkeys is not defined for a counter: pass the keys to count")

    def __missing__(self, key, /):
        return 0

    def __delitem__(self, key):
        with critical_section(lock_of(self)):
            pop_key(self, key, None, False)

    @cython.embedsignature(False)
    def get_array(self, keys, default=NO_DEFAULT):
        """get_array($self, keys, default=...)
--

Return the keys' counts as a NumPy array. With no default, that of an absent key is 0."""
        if default is NO_DEFAULT and overrides(self, PackedCounter, ("__getitem__", "__missing__")):
            return PackedDict.get_array(self, keys)
        return PackedDict.get_array(self, keys, 0 if default is NO_DEFAULT else default)

    def update(self, source=None, /, **counts):
        """Count the keys of an iterable or a column, or add the counts of a mapping."""
        count_all(self, source, 1)
        count_all(self, counts, 1)

    def subtract(self, source=None, /, **counts):
        """Do as update() does, but take the counts away. They may fall below zero."""
        count_all(self, source, -1)
        count_all(self, counts, -1)

    @critical_section
    def total(self):
        """Return the sum of the counts, which may have any size."""
        return sum_of_counts(self)

    @critical_section
    def most_common(self, n=None):
        """Return the n (key, count) pairs with the greatest counts, or all of them."""
        most = self.size if n is None else max(min(PyNumber_Index(n), self.size), 0)
        return greatest_items(self, most)

    def elements(self):
        """Return an iterator that gives each key as many times as its count."""
        return chain.from_iterable(starmap(repeat, iterate(self, ITEMS, False)))

    def copy(self):
        """Return a copy, with the same class, key type and hash family."""
        cdef bint is_mapped
        with critical_section(lock_of(self)):
            is_mapped = self.entries.in_file
        if is_of_subclass(self) and not is_mapped:
            return copy_by_reduction(self)
        result = empty_like(self, PackedCounter)
        store_all(result, self)
        return result

    def __repr__(self):
        name = type(self).__name__
        with critical_section(lock_of(self)):
            name = f"{name}({format_types(self)}"
            if self.entries.in_file == CLOSED:
                return f"<closed {name})>"
            is_abridged = self.size > MAX_SHOWN
            items = greatest_items(self, SHOWN_OF_MORE if is_abridged else MAX_SHOWN)
        parts = [f"{key!r}: {count}" for key, count in items] + ["..."] * is_abridged
        return f"{name}, {{{', '.join(parts)}}})"

    def __richcmp__(self, other, int op):
        if not is_counter(other):
            return (<PyTypeObject*>PackedDict).tp_richcompare(self, other, op)
        if op == Py_LE or op == Py_LT:
            return is_within(self, other) and (op == Py_LE or not has_same_counts(self, other))
        if op == Py_GE or op == Py_GT:
            return is_within(other, self) and (op == Py_GE or not has_same_counts(self, other))
        return has_same_counts(self, other) == (op == Py_EQ)

    def __pos__(self):
        return combined(self, SUM, self, empty_like(self, PackedCounter))

    def __neg__(self):
        return combined(self, DIFFERENCE, empty_like(self, PackedCounter), self)

    def __add__(self, other):
        return combined(self, SUM, self, other)

    def __radd__(self, other):
        return combined(self, SUM, other, self)

    def __sub__(self, other):
        return combined(self, DIFFERENCE, self, other)

    def __rsub__(self, other):
        return combined(self, DIFFERENCE, other, self)

    def __or__(self, other):
        if not is_counter(other):
            return PackedDict.__or__(self, other)
        return combined(self, GREATER, self, other)

    def __ror__(self, other):
        if not is_counter(other):
            return PackedDict.__ror__(self, other)
        return combined(self, GREATER, other, self)

    def __and__(self, other):
        return combined(self, LESSER, self, other)

    def __rand__(self, other):
        return combined(self, LESSER, other, self)

    def __xor__(self, other):
        return combined(self, DISTANCE, self, other)

    def __rxor__(self, other):
        return combined(self, DISTANCE, other, self)

    def __iadd__(self, other):
        return combine_in_place(self, SUM, other)

    def __isub__(self, other):
        return combine_in_place(self, DIFFERENCE, other)

    def __ior__(self, other):
        return combine_in_place(self, GREATER, other)

    def __iand__(self, other):
        return combine_in_place(self, LESSER, other)

    def __ixor__(self, other):
        return combine_in_place(self, DISTANCE, other)


cdef bint is_counter(object other) except -1:
    if isinstance(other, PackedCounter):
        return True
    return isinstance(other, dict) and derives_from_collections(other, "Counter")


cdef bint is_mapping(object source) except -1:
    if isinstance(source, (dict, PackedDict)):
        return True
    return type(source) is not list and is_instance_of_abc(source, Mapping)


cdef int count_all(PackedCounter table, object source, int sign) except -1:
    refuse_if_mapped(table)
    if source is None or type(source) is dict and not source:
        return 0
    cdef bint by_methods = overrides(table, PackedCounter, ("get", "__setitem__"))
    if not is_mapping(source):
        # As in Counter, a str or bytes is counted item by item.
        keys = iter(source) if isinstance(source, (str, bytes)) else source
        return increment(table, keys, sign, by_methods)
    cdef Py_ssize_t taken = 0
    if type(source) is PackedCounter or type(source) is PackedDict:
        with critical_section(lock_of(table), lock_of(source)):
            if not by_methods and can_pair(table, <PackedDict>source):
                taken = add_rows(table, <PackedDict>source, sign)
                if taken == (<PackedDict>source).size:
                    return 0
        if sign > 0 and taken == 0:
            with critical_section(lock_of(source)):
                keys = read_ahead(iterate(source, KEYS, False), source, -1)
                counts = read_ahead(iterate(source, VALUES, False), source, -1)
            return increment(table, keys, counts, by_methods)
    try:
        for key, count in islice(source.items(), taken, None):
            if by_methods:
                table[key] = table.get(key, 0) + sign * step_for(table, count)
            else:
                step = sign * step_for(table, count)
                with critical_section(lock_of(table)):
                    increment_key(table, key, step)
            taken += 1
            yield_after(taken)
    except Exception as error:
        name_row(error, taken)
        raise
    return 0


cpdef bint has_same_counts(object first, object second) except -1:
    """Compare a key of each in turn, so that a difference near the start of either is met soon."""
    cdef size_t taken = 0
    with critical_section(lock_of(first), lock_of(second)):
        if are_paired(PackedCounter, first, second) and len(first) == len(second):
            if not any_row(first, second, DIFFERS):
                return True
    for mine, theirs in zip_longest(first.items(), second.items()):
        if mine and mine[1] != second[mine[0]] or theirs and theirs[1] != first[theirs[0]]:
            return False
        taken += 1
        yield_after(taken)
    return True


cdef bint is_within(object first, object second) except -1:
    """Whether no count of the first is over the second's, where an absent key counts 0."""
    cdef size_t taken = 0
    with critical_section(lock_of(first), lock_of(second)):
        if are_paired(PackedCounter, first, second):
            return not (any_row(first, second, COUNTS_MORE) or any_row(second, first, COUNTS_LESS))
    for key, count in first.items():
        if not count <= second[key]:
            return False
        taken += 1
        yield_after(taken)
    for key, count in second.items():
        if count < 0 and key not in first:
            return False
        taken += 1
        yield_after(taken)
    return True


cdef object apply(Operation operation, object first, object second):
    if operation == SUM:
        return first + second
    if operation == DIFFERENCE:
        return first - second
    if operation == DISTANCE:
        return abs(first - second)
    return max(first, second) if operation == GREATER else min(first, second)


cdef object combined(PackedCounter model, Operation operation, object first, object second):
    """Return a counter of the positive results: for the first's keys, and then for the rest."""
    cdef size_t taken = 0
    if not (is_counter(first) and is_counter(second)):
        return NotImplemented
    result = empty_like(model, PackedCounter)
    with critical_section(lock_of(first), lock_of(second)):
        if are_paired(PackedCounter, first, second):
            if combine_into(result, operation, first, second):
                return result
            result = empty_like(model, PackedCounter)
    for key, count in first.items():
        count = apply(operation, count, second[key])
        if count > 0:
            lock_and_store(result, key, count)
        taken += 1
        yield_after(taken)
    if operation == LESSER:
        return result
    for key, count in second.items():
        count = apply(operation, 0, count)
        if count > 0 and key not in first:
            lock_and_store(result, key, count)
        taken += 1
        yield_after(taken)
    return result


@critical_section
cdef int combine_count(PackedCounter table, Operation operation, key, count) except -1:
    step = as_step(table, count)
    if operation == SUM and step > 0 and not is_of_subclass(table):
        increment_key(table, key, step)  # in one probe, so that threads lose no count
        return 0
    old = table[key]
    new = max(apply(operation, old, step), 0)
    if new != old:
        table[key] = new
    return 0


cdef object combine_in_place(PackedCounter table, Operation operation, object other):
    """Combine as Counter does: `other` may be any mapping, and only positive counts are kept."""
    cdef size_t taken = 0
    cdef Entry* entry
    refuse_if_mapped(table)
    if not hasattr(other, "items"):
        return NotImplemented
    if operation == LESSER or operation == DISTANCE:
        get = other.get
        with critical_section(lock_of(table)):
            for key, count in iterate(table, ITEMS, False):
                table[key] = apply(operation, count, get(key, 0))
                taken += 1
                yield_after(taken)
    if operation != LESSER:
        for key, count in other.items():
            if operation != DISTANCE or key not in table:
                combine_count(table, operation, key, count)
            taken += 1
            yield_after(taken)
    with critical_section(lock_of(table)):
        for key in nonpositive_keys(table):
            # Check again, since decoding a shape may have let another thread count the key.
            if find_entry(table, key, &entry) and <int64_t>entry.cell <= 0:
                del table[key]
    return table


install_packed_slots(PackedCounter, b"cuckoo.PackedCounter", <void*>subscript)
pass_for_dict(PackedCounter)
