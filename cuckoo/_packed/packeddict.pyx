"""PackedDict: dict's methods, and those for columns."""

cimport cython
from cpython.dict cimport PyDict_Next
from cpython.object cimport PyObject, Py_EQ, Py_NE
from cython cimport critical_section
from libc.stdint cimport int64_t, uint32_t

from cuckoo._base.interpreter cimport (
    adopt, derives_from_collections, incref, iterates_like, new_int
)
from cuckoo._base.signals cimport check_signals_after, yield_after
from cuckoo._base.threads cimport lock_of, to_loop_over
from cuckoo._base.tuning cimport MAX_KEYS, MAX_SHAPE_DEPTH, SCAN_KEYS, SPARE_DIVISOR
from cuckoo._base.type_slots cimport hide_sequence_slots, make_shadowable
from cuckoo._dict.batch cimport as_pair, is_pair
from cuckoo._dict.conversions cimport ABSENT, is_comparable, length_in, value_in
from cuckoo._entries.arena cimport Datum, holds_text
from cuckoo._entries.array cimport NUMBERS, TEXTS, Entry
from cuckoo._entries.packed cimport FLOAT, INT, SHAPE, STR, is_integer, is_text
from cuckoo._methods.common cimport missing
from cuckoo._methods.stand_in cimport pass_for_dict
from cuckoo._packed.base_class cimport (
    Packed, dtype_of, empty_like, format_contents, frombuffer_for, hint_for, initialise,
    install_packed_slots, overrides, refuse_missing_types
)
from cuckoo._packed.batch.between cimport DIFFERS, any_row, can_pair, store_rows
from cuckoo._packed.batch.column cimport END, Column, open_column, peek_object, read_ahead
from cuckoo._packed.batch.job cimport name_row
from cuckoo._packed.batch.read_jobs cimport GET, GET_OBJECT, INDEX, look_up
from cuckoo._packed.batch.write_jobs cimport (
    append_each, factorize, increment, store_each, store_one_value
)
from cuckoo._packed.codec.decoder cimport is_alike, with_dicts
from cuckoo._packed.codec.numbers cimport is_numpy_bool
from cuckoo._packed.storage.accumulate cimport (
    append_objects, increment_key, require_lists, require_numbers, step_for
)
from cuckoo._packed.storage.cells cimport read_fast, value_object
from cuckoo._packed.storage.lookup cimport entry_of, find_entry, find_object, find_tuple
from cuckoo._packed.storage.mutation cimport (
    find_or_insert, lock_and_store, pop_at_end, pop_key, store, store_objects
)
from cuckoo._packed.storage.packed_table cimport refuse_if_mapped
from cuckoo._packed.storage.transfer cimport clone_packed
from cuckoo._packed.storage.types cimport KEY, VALUE, spelling_of, type_in
from cuckoo._table.probe cimport Location
from cuckoo._table.resize cimport make_room
from cuckoo._table.table cimport Table, holds_objects, is_of_subclass, require_open
from cuckoo._views.iterators cimport ITEMS, KEYS, VALUES, iterate
from cuckoo._views.views cimport view_of

from collections.abc import MutableMapping
from types import GenericAlias

from cuckoo._columns.sources import is_frame, is_series
from cuckoo._integrations.pandas_guard import refuse_misreading_by_pandas

cdef object NO_DEFAULT = object()


@cython.collection_type("mapping")
@cython.no_gc_clear
cdef class PackedDict(Packed):
    """PackedDict(key_type, value_type, source=(), *, hash_family='tabulation')
--

A mapping that holds its keys and values themselves, and no objects.

Keys are int, uint64, str, bytes, or tuples of those. Values may also be float, bool, X | None,
named tuples and mappings. `source` is a mapping or an iterable of pairs. `hash_family` is a
compiled family of hashfamilies, or its name.
"""

    def __cinit__(self):
        if type(self) is not PackedDict:  # a subclass gets sequence slots of its own
            hide_sequence_slots(type(self))

    @cython.embedsignature(False)
    def __init__(self, key_type=None, value_type=None, source=(), *, hash_family=None):
        if value_type is None:
            refuse_missing_types(self, "PackedDict(str, int, source)")
        initialise(self, key_type, value_type, hash_family)
        store_all(self, source)

    @classmethod
    def fromkeys(cls, iterable, value, /, *, key_type=None, value_type=None):
        """Create a table with keys from the iterable or column, each set to the value.

        Unless they are given, the types are those of the first key and of the value.
        """
        # As in dict.fromkeys, and unlike in other methods, a str or bytes is iterated.
        keys = iter(iterable) if isinstance(iterable, (str, bytes)) else iterable
        if key_type is None:
            keys = open_column(keys, KEY, None)
            first = peek_object(keys)
            if first is END:
                raise TypeError("fromkeys needs key_type when there are no keys to tell it")
            key_type = builtin_type_of(first, 0)
        result = cls(key_type, builtin_type_of(value, 0) if value_type is None else value_type)
        if isinstance(result, PackedDict):
            store_one_value(result, keys, value, overrides(result, PackedDict, ("__setitem__",)))
        else:
            for key in to_loop_over(keys):
                result[key] = value
        return result

    @property
    @critical_section
    def value_type(self):
        """The type of the values."""
        return hint_for(self, VALUE)

    # One key

    def __getitem__(self, key):
        return adopt(subscript(self, key))

    def __setitem__(self, key, value):
        cdef Datum key_datum, value_datum
        with critical_section(lock_of(self)):
            if self.values_are == INT and read_fast(INT, value, &value_datum):
                if is_integer(self.keys_are) and read_fast(self.keys_are, key, &key_datum):
                    store(NUMBERS, self, &key_datum, &value_datum)
                    return
                if self.keys_are == STR and read_fast(STR, key, &key_datum):
                    store(TEXTS, self, &key_datum, &value_datum)
                    return
            store_objects(self, key, value)

    def __delitem__(self, key):
        with critical_section(lock_of(self)):
            if pop_key(self, key, NO_DEFAULT, False) is NO_DEFAULT:
                raise KeyError(key)

    def get(self, key, default=None, /):
        """Return the key's value, or the default if the key is absent."""
        cdef Entry* entry
        with critical_section(lock_of(self)):
            return value_object(self, entry) if find_entry(self, key, &entry) else default

    def setdefault(self, key, default=None, /):
        """Return the key's value, after inserting the default if the key is absent."""
        cdef Location where
        with critical_section(lock_of(self)):
            find_or_insert(self, key, default, &where)
            return value_object(self, where.entry)

    @cython.embedsignature(False)
    def pop(self, key, default=NO_DEFAULT, /):
        """pop($self, key, default=..., /)
--

Remove the key and return its value. If it is absent, return the default or raise KeyError."""
        with critical_section(lock_of(self)):
            value = pop_key(self, key, default, True)
        if value is NO_DEFAULT:
            raise KeyError(key)
        return value

    @critical_section
    def popitem(self, *, bint last=True):
        """Remove and return the newest (key, value) pair, or the oldest, in constant time."""
        pair = pop_at_end(self, last)
        if pair is None:
            raise KeyError("popitem(): dictionary is empty")
        return pair

    def increment(self, key, by=1):
        """Do self[key] = self.get(key, 0) + by in one probe, and return the new value."""
        if is_of_subclass(self) and overrides(self, PackedDict, ("get", "__setitem__")):
            require_numbers(self, "increment")
            self[key] = total = self.get(key, 0) + step_for(self, by)
            return total
        with critical_section(lock_of(self)):
            if self.values_are != INT:
                require_numbers(self, "increment")
            return increment_key(self, key, by)

    def append(self, key, item):
        """Add the item at the end of the key's tuple, in amortised constant time."""
        with critical_section(lock_of(self)):
            require_lists(self, "append")
            append_objects(self, key, item)

    # Columns

    def get_many(self, keys, default=None):
        """Return [self.get(key, default) for key in keys]."""
        return look_up(self, GET_OBJECT, keys, default, overrides(self, PackedDict, ("get",)))

    @cython.embedsignature(False)
    def get_array(self, keys, default=NO_DEFAULT):
        """get_array($self, keys, default=...)
--

Return the keys' values as a NumPy array. With no default, KeyError names the first absent key."""
        require_numbers(self, "get_array")
        frombuffer = frombuffer_for("get_array")
        if default is NO_DEFAULT:
            cells = look_up(self, INDEX, keys, None, overrides(self, PackedDict, ("__getitem__",)))
        else:
            cells = look_up(self, GET, keys, default, overrides(self, PackedDict, ("get",)))
        return frombuffer(cells, dtype_of(self))

    def set_many(self, keys, values):
        """Do self[key] = value for each row of two columns of one length."""
        store_each(self, keys, values, overrides(self, PackedDict, ("__setitem__",)))

    def increment_many(self, keys, by=1):
        """Do self[key] = self.get(key, 0) + by for each key. `by` is a number or a column."""
        require_numbers(self, "increment_many")
        increment(self, keys, by, overrides(self, PackedDict, ("get", "__setitem__")))

    def append_many(self, keys, items):
        """Do self.append(key, item) for each row of two columns of one length."""
        require_lists(self, "append_many")
        append_each(self, keys, items, overrides(self, PackedDict, ("append",)))

    def factorize(self, keys):
        """Return the keys' values as a NumPy array. An absent key is added with the next code.

        That is len(self), or more if need be, so that it is above every value in the table.
        """
        with critical_section(lock_of(self)):
            if self.values_are != INT:
                actual = spelling_of(type_in(self, VALUE))
                raise TypeError(f"factorize needs int values, not {actual}")
        frombuffer = frombuffer_for("factorize")
        by_methods = overrides(self, PackedDict, ("setdefault",))
        return frombuffer(factorize(self, keys, by_methods), "int64")

    # The whole table

    def update(self, source=(), /, **items):
        """Store the items of a mapping or an iterable of pairs, and then the keywords."""
        store_all(self, source)
        if items:
            store_all(self, items)

    def copy(self):
        """Return a copy, with the same types and hash family."""
        return joined(self, self, ())

    def to_dict(self, *, bint deep=False):
        """Return the items as a builtin dict, in order, with a dict for each mapping.

        A packed table holds no tables, so `deep` makes no difference.
        """
        return items_as_dict(self)

    def toDict(self):
        """The name that pandas's JSON writer calls. Without it, a table is written as {}."""
        return items_as_dict(self)

    @property
    def ndim(self):
        """Never there. It stops pandas from taking a subclass's keys for the data."""
        refuse_misreading_by_pandas(self)
        raise AttributeError(f"{type(self).__name__!r} object has no attribute 'ndim'")

    def __or__(self, other):
        return joined(self, self, other) if is_operand(other) else NotImplemented

    def __ror__(self, other):
        if not is_operand(other):
            return NotImplemented
        return joined(other if isinstance(other, PackedDict) else self, other, self)

    def __ior__(self, other):
        store_all(self, other)
        return self

    def __richcmp__(self, other, int op):
        if (op == Py_EQ or op == Py_NE) and (isinstance(other, PackedDict) or is_comparable(other)):
            return equals(self, other) == (op == Py_EQ)
        return NotImplemented

    def __repr__(self):
        return format_contents(self, ITEMS, "%r: %r".__mod__, "{}")

    def keys(self):
        """Return a live, set-like view of the keys."""
        return view_of(self, KEYS)

    def values(self):
        """Return a live view of the values."""
        return view_of(self, VALUES)

    def items(self):
        """Return a live, set-like view of the (key, value) pairs."""
        return view_of(self, ITEMS)


cdef PyObject* subscript(PackedDict table, object key) except NULL:
    """Return a new reference to table[key]."""
    cdef Entry* entry
    cdef PyObject* result
    with critical_section(lock_of(table)):
        if not find_entry(table, key, &entry):
            missing(table, key, &result)
            return result
        if table.values_are == INT:
            return new_int(<int64_t>entry.cell)
        value = value_object(table, entry)
    incref(<PyObject*>value)
    return <PyObject*>value


cdef object builtin_type_of(object example, int depth):
    if isinstance(example, tuple) and hasattr(example, "_fields"):
        return type(example)
    if isinstance(example, tuple) and example and depth <= MAX_SHAPE_DEPTH:
        return GenericAlias(tuple, tuple([builtin_type_of(item, depth + 1) for item in example]))
    for cls in (float, str, bytes):
        if isinstance(example, cls):
            return cls
    if isinstance(example, (bytearray, memoryview)):
        return bytes
    if hasattr(type(example), "__index__") or is_numpy_bool(example):
        return int
    return float if type(example).__name__ in ("float16", "float32") else type(example)


cdef dict items_as_dict(PackedDict table):
    items = table.items()
    with critical_section(lock_of(table)):
        if table.values_are == SHAPE and table.value_shape.has_mappings:
            return {key: with_dicts(value) for key, value in items}
        return {key: value for key, value in items}  # not dict(items): see iterators.to_list


cdef bint is_operand(object other) except -1:
    is_table = isinstance(other, PackedDict) or is_comparable(other)
    return is_table or derives_from_collections(other, "UserDict")


cdef PackedDict joined(PackedDict model, object first, object second):
    cdef PackedDict result = empty_like(model, PackedDict)
    store_all(result, first)
    store_all(result, second)
    return result


cdef int make_room_for(PackedDict table, Py_ssize_t distinct_keys) except -1:
    cdef uint32_t size = <uint32_t>min(distinct_keys, <Py_ssize_t>MAX_KEYS)
    return make_room(table, size, size // SPARE_DIVISOR)


cdef int copy_items(PackedDict table, object source, object keys, object values) except -1:
    cdef Column key_column = read_ahead(keys, source, -1)
    key_column.is_copied = True
    return store_each(table, key_column, read_ahead(values, source, -1), False)


cdef int copy_table(PackedDict table, Table source) except -1:
    with critical_section(lock_of(table), lock_of(source)):
        if source is table:
            return 0
        if isinstance(source, PackedDict):
            if clone_packed(table, <PackedDict>source):
                return 0
            if can_pair(table, <PackedDict>source):
                return store_rows(table, <PackedDict>source)
        make_room_for(table, source.size)
        keys, values = iterate(source, KEYS, False), iterate(source, VALUES, False)
        return copy_items(table, source, keys, values)


cdef int store_all(PackedDict table, object source) except -1:
    refuse_if_mapped(table)
    if type(source) is tuple and not source:
        return 0
    if isinstance(source, PackedDict) and iterates_like(source, PackedDict):
        return copy_table(table, <Table>source)
    if holds_objects(source) and not is_of_subclass(<Table>source):
        return copy_table(table, <Table>source)
    if type(source) is dict and len(source) > SCAN_KEYS:
        values = source.values()
        with critical_section(lock_of(table), lock_of(source)):
            make_room_for(table, len(source))
            return copy_items(table, source, iter(source), iter(values))
    if type(source) is dict:
        return store_pairs(table, list(source.items()), None)
    if type(source) is not tuple and type(source) is not list:
        if is_frame(source):
            raise TypeError(
                f"expected a mapping or pairs, not a {type(source).__name__}: pass two of its "
                "columns to set_many"
            )
        if is_series(source):
            return store_each(table, source.index, source, False)
        if hasattr(source, "keys"):
            return store_pairs(table, list(source.keys()), source)
    return store_pairs(table, source, None)


cdef int store_pairs(PackedDict table, object items, object mapping) except -1:
    """Store the items, which are pairs, or if there is a mapping, its keys."""
    cdef Py_ssize_t taken = 0
    items = iter(items)
    try:
        while (item := next(items, END)) is not END:
            if mapping is not None:
                lock_and_store(table, item, mapping[item])
            else:
                key, value = item if is_pair(item) else as_pair(item, taken)
                lock_and_store(table, key, value)
            taken += 1
            yield_after(taken)
    except Exception as error:
        name_row(error, taken)
        raise
    return 0


cdef bint equals(PackedDict table, object other) except -1:
    with critical_section(lock_of(table), lock_of(other)):
        return has_same_items(table, other)


cdef bint is_seen_within(PackedDict table, dict plain) except -1:
    """Whether the table has each item. False proves nothing: an unusual item gives that too."""
    cdef Py_ssize_t at = 0, taken = 0
    cdef PyObject* key
    cdef PyObject* value
    cdef Datum key_datum = Datum(0, 0, NULL), value_datum = key_datum
    cdef Entry* entry = NULL
    while PyDict_Next(plain, &at, &key, &value):
        if not read_fast(table.values_are, <object>value, &value_datum):
            return False
        if table.keys_are == SHAPE:
            if type(<object>key) is not tuple or not find_tuple(table, <object>key, &entry):
                return False
        elif not read_fast(table.keys_are, <object>key, &key_datum):
            return False
        elif is_text(table.keys_are):
            entry = entry_of(TEXTS, table, &key_datum)
        else:
            entry = entry_of(NUMBERS, table, &key_datum)
        # A number's datum is all in its cell, as a short text's is.
        if entry == NULL or not holds_text(&table.arena, entry.cell, &value_datum):
            return False
        taken += 1
        check_signals_after(taken)
    return True


cdef bint has_same_items(PackedDict table, object other) except -1:
    """Compare the items. NaNs match between packed tables, so a copy is equal, as a dict's is."""
    cdef bint is_packed = isinstance(other, PackedDict)
    cdef Location where
    require_open(table)
    if is_packed:
        require_open(<PackedDict>other)
    if table.size != ((<PackedDict>other).size if is_packed else length_in(other)):
        return False
    if is_packed and table.values_are != SHAPE and can_pair(table, <PackedDict>other):
        return not any_row(table, <PackedDict>other, DIFFERS)
    if type(other) is dict and table.values_are != FLOAT and not table.entries.in_file:
        if is_seen_within(table, <dict>other):
            return True
    for key, value in iterate(table, ITEMS, False):
        if not is_packed:
            theirs = value_in(other, key, hash(key))
        elif find_object(<PackedDict>other, key, &where):
            theirs = value_object(<PackedDict>other, where.entry)
        else:
            return False
        if theirs is ABSENT or not (value == theirs or is_packed and is_alike(value, theirs)):
            return False
    return True


install_packed_slots(PackedDict, b"cuckoo.PackedDict", <void*>subscript)
make_shadowable(PackedDict, "value_type")
make_shadowable(PackedDict, "ndim")
pass_for_dict(PackedDict)
MutableMapping.register(PackedDict)
