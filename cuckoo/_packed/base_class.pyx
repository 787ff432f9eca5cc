"""What PackedDict and PackedSet have in common."""

cimport cython
from cpython.object cimport PyTypeObject
from cpython.type cimport PyType_Modified
from cython cimport critical_section

from cuckoo._base.interpreter cimport is_exiting
from cuckoo._base.signals cimport yield_after
from cuckoo._base.threads cimport lock_of
from cuckoo._base.type_slots cimport TypeSlots, hide_sequence_slots, is_overridden, make_shadowable
from cuckoo._entries.arena cimport resident_arena_bytes
from cuckoo._entries.array cimport CLOSED, MAPPED, Entry
from cuckoo._entries.packed cimport FLOAT, INT
from cuckoo._methods.common cimport refuse_move_to_front, rehash, reserve, step_count
from cuckoo._methods.copying cimport copy_from, pickle_options
from cuckoo._methods.sampling cimport sample_of
from cuckoo._packed.batch.export cimport export_columns
from cuckoo._packed.batch.read_jobs cimport TEST, look_up
from cuckoo._packed.batch.write_jobs cimport store_each
from cuckoo._packed.files.api cimport load_table, save_table
from cuckoo._packed.files.mapped cimport twin_of
from cuckoo._packed.storage.compaction cimport compaction_step, is_compaction_due
from cuckoo._packed.storage.lookup cimport find_entry, find_object
from cuckoo._packed.storage.mutation cimport move_to_end
from cuckoo._packed.storage.packed_table cimport (
    close_table, empty_packed, require_writable, traverse_packed
)
from cuckoo._packed.storage.types cimport (
    KEY, VALUE, choose_types, copy_types, format_types, hint_of, type_in
)
from cuckoo._packed.storage.verifying cimport vouch_for
from cuckoo._table cimport resize
from cuckoo._table.cleared cimport annex_bytes, finish_plain_clear, set_aside
from cuckoo._table.hasher cimport Hasher, shared_hasher_for
from cuckoo._table.kinds cimport word_at
from cuckoo._table.probe cimport Location
from cuckoo._table.stats cimport placement_at, stats_of
from cuckoo._table.table cimport (
    compiled_base, family_of, hasher_of, is_of_subclass, require_open, resident_bytes, set_hasher,
    size_of
)
from cuckoo._views.iterators cimport KEYS, iterate
from cuckoo._views.snapshot_iterator cimport snapshot_of
from cuckoo._views.views cimport abridged, view_of
from libc.stdint cimport uint64_t

from sys import modules
from types import GenericAlias

from cuckoo._packed.batch.to_arrow import require, table_of
from cuckoo._packed.pickles import _restore_mapped, reduction, reduction_by_path
from cuckoo._packed.storage.invariants import check_packed


cdef extern from "Python.h":
    PyTypeObject PyPickleBuffer_Type


@cython.no_gc_clear
cdef class Packed(PackedTable):
    """The base of PackedDict and PackedSet."""

    @classmethod
    def __class_getitem__(cls, arguments, /):
        return GenericAlias(cls, arguments)

    @property
    @critical_section
    def key_type(self):
        """The type of the keys."""
        return hint_for(self, KEY)

    def __len__(self):
        return size_of(self)

    def __contains__(self, key):
        cdef Entry* entry
        with critical_section(lock_of(self)):
            return find_entry(self, key, &entry)

    def __iter__(self):
        return iterate(self, KEYS, False)

    def __reversed__(self):
        """Return an iterator over the keys, newest first."""
        return iterate(self, KEYS, True)

    def move_to_end(self, key, bint last=True):
        """Make the key the newest. KeyError if it is absent."""
        if not last:
            refuse_move_to_front("packed table")
        with critical_section(lock_of(self)):
            if not move_to_end(self, key):
                raise KeyError(key)

    @critical_section
    def clear(self, *, bint lazy=False):
        """Remove every key and return all memory. The types and the hash family stay.

        With lazy=True, return at once: later writes and settle() release the memory.
        """
        require_writable(self)
        _dropped_last, self.codes = self.codes, None
        if not set_aside(self, lazy):
            empty_packed(self)
        if not lazy:
            finish_plain_clear(self)

    def snapshot(self):
        """Return an iterator over the items, or a set's keys, as they are now, in constant time.

        It is unaffected by later changes to the table. Close it if you stop before its end.
        """
        return snapshot_of(self)

    def sample(self, k, *, rng=None):
        """Return a list of k distinct keys, chosen uniformly by a random.Random or by `random`."""
        return sample_of(self, k, rng)

    # Columns

    def contains_many(self, keys):
        """Return [key in self for key in keys]."""
        flags = []
        for flag in test_all(self, keys):
            flags.append(flag == 1)
            yield_after(len(flags))
        return flags

    def contains_array(self, keys):
        """Return [key in self for key in keys] as a NumPy array of bool."""
        return frombuffer_for("contains_array")(test_all(self, keys), "bool")

    def to_arrow(self):
        """Return a copy as a pyarrow.Table, in order, with columns "key" and (a dict) "value"."""
        return table_of(export_columns(self))

    @critical_section
    def _file_checksum(self):
        return checksum_of_file(self)

    def _initialise(self, family, key_type, value_type=None):
        initialise(self, key_type, value_type, family)

    def _store_columns(self, keys, values=None):
        store_each(self, keys, values, False)

    # Files

    def save(self, path):
        """Write the table to a path or to a binary file object, which is left open.

        At a path, the new file takes the place of any old one in a single step. The file has
        the table as it was when the call began, even if other threads write meanwhile.
        """
        save_table(self, path)

    @classmethod
    def load(
        cls, path, *, bint mmap=False, bint pickle_path=False, key_type=None, value_type=None
    ):
        """Return the table that save() wrote. ValueError names what is wrong with a file.

        With mmap=True the table is read-only, opens at once, and is shared between processes.
        With pickle_path=True as well, its pickle names the file instead of holding the contents.
        A key_type or value_type is checked against the file, and gives named tuples their classes.
        """
        return load_table(cls, path, (key_type, value_type), mmap, pickle_path)

    @critical_section
    def close(self):
        """Unmap a mapped table. Any later use raises ValueError. Others are left alone."""
        close_table(self)

    @property
    @critical_section
    def closed(self):
        """Whether the table was mapped, and has been closed."""
        return self.entries.in_file == CLOSED

    @critical_section
    def __enter__(self):
        require_open(self)
        return self

    def __exit__(self, *exception):
        self.close()

    # Upkeep

    @property
    @critical_section
    def hash_family(self):
        """The hash family in use, or the one that rehash() is moving to."""
        return family_of(self)

    @critical_section
    def rehash(self, hash_family=None):
        """Move to another compiled hash family, or to a fresh seed of this one, gradually."""
        require_writable(self)
        rehash(self, hash_family)

    @critical_section
    def reserve(self, n, /):
        """Make room for n keys in all now, so that inserts alone reach n with no rebuild."""
        require_writable(self)
        reserve(self, "packed table", n)

    @critical_section
    def settle(self, max_steps=None):
        """Do pending upkeep now: all of it, or as much as max_steps writes would have done.

        Returns True when none is left.
        """
        cdef Py_ssize_t steps = step_count(max_steps), taken = 0
        require_open(self)
        is_settled = <bint>resize.settle(self, steps)
        while taken < steps and is_compaction_due(self):
            self.arena.lacks_memory = False
            compaction_step(self)
            if self.arena.lacks_memory:
                raise MemoryError
            taken += 1
            yield_after(taken)
        return is_settled and not is_compaction_due(self)

    # Inspection

    @critical_section
    def stats(self):
        """Return the table's state and counters, in constant time."""
        require_open(self)
        return stats_of(self, bytes_of(self))

    @critical_section
    def placement(self, key, /):
        """Return the key's two candidate bins, and its bin and slot. KeyError if it is absent."""
        cdef Location where
        if not find_object(self, key, &where):
            raise KeyError(key)
        cdef uint64_t word = word_at(self, where.position)
        vouch_for(self, NULL, word)  # unlike a value, this rests on the bins too
        return placement_at(self, &where, word)

    def check(self):
        """Verify every invariant, in linear time. AssertionError names a broken one.

        A mapped table verifies all of its file instead, and raises ValueError if it is damaged.
        """
        check_packed(self)

    @critical_section
    def __sizeof__(self):
        """Return the table's resident bytes, its keys and values included."""
        return bytes_of(self)

    # Copies

    def __reduce__(self):
        return reduction_of(self, 2)

    def __reduce_ex__(self, protocol, /):
        if overrides(self, Packed, ("__reduce__",)):
            return self.__reduce__()
        return reduction_of(self, protocol)

    def __copy__(self):
        return copy_of(self, None) if is_of_subclass(self) else self.copy()

    def __deepcopy__(self, memo, /):
        return copy_of(self, memo)


cdef object copy_of(Packed table, object memo):
    """Copy by the table's reduction, but share a file that is mapped: its path may have changed."""
    reducer = None
    if memo is not None:
        from copyreg import dispatch_table
        reducer = dispatch_table.get(type(table))
    recipe = table.__reduce_ex__(4) if reducer is None else reducer(table)
    with critical_section(lock_of(table)):
        is_mapped = table.entries.in_file == MAPPED
    if is_mapped and recipe[0] is _restore_mapped:
        twin = twin_of(table, compiled_base(type(table)), type(table))
        recipe = (lambda: twin, (), *recipe[2:])
    return copy_from(table, recipe, memo)


@critical_section
cdef int initialise(Packed table, object key_type, object value_type, object family) except -1:
    require_writable(table)
    choose_types(table, key_type, value_type)
    return resize.change_family(table, shared_hasher_for(family)) if family is not None else 0


cdef object hint_for(Packed table, Role role):
    """Return the type of the keys or the values. A closed table has them, but not a stale one."""
    if not table.keys_are:
        require_open(table)
    return hint_of(type_in(table, role))


cdef bint is_source(object argument) except -1:
    """Whether the argument was meant as the keys, and not as their type."""
    is_type = isinstance(argument, type) or hasattr(argument, "__origin__")
    return not is_type and hasattr(type(argument), "__len__")


cdef int refuse_missing_types(Packed table, str example) except -1:
    raise TypeError(f"{type(table).__name__} takes its types first, as in {example}")


cdef Packed empty_like(Packed table, type cls):
    cdef Packed result = cls.__new__(cls)
    with critical_section(lock_of(result), lock_of(table)):
        copy_types(result, table)
        if hasher_of(result) != hasher_of(table):
            set_hasher(result, <Hasher>hasher_of(table))
    return result


cdef bint overrides(Packed table, type base, tuple names) except -1:
    if is_of_subclass(table):
        for name in names:
            if is_overridden(table, base, name):
                return True
    return False


cdef bytearray test_all(Packed table, object keys):
    return look_up(table, TEST, keys, None, overrides(table, Packed, ("__contains__",)))


cdef object frombuffer_for(str method):
    """Return numpy.frombuffer. Call this first, so that nothing has changed if NumPy is missing."""
    # Use sys.modules only at exit: another thread may be importing NumPy, and an import waits.
    is_there = is_exiting() and modules.get("numpy")
    return (is_there or require("numpy", method)).frombuffer


@critical_section
cdef str dtype_of(Packed table):
    if table.values_are == FLOAT:
        return "float64"
    return "int64" if table.values_are == INT else "uint64"


cdef size_t bytes_of(Packed table) noexcept:
    if table.entries.in_file == MAPPED:
        return table.file.size
    return resident_bytes(table) + annex_bytes(table) + resident_arena_bytes(&table.arena)


cdef str format_contents(Packed table, ViewKind shows, object format_item, str brackets):
    name = type(table).__name__
    with critical_section(lock_of(table)):
        if table.entries.in_file == CLOSED:
            return f"<closed {name}({format_types(table)})>"
        items = table if shows == KEYS else view_of(table, shows)
        parts = abridged(items, table.size, format_item)
        return f"{name}({format_types(table)}, {brackets[0]}{', '.join(parts)}{brackets[1]})"


cdef str checksum_of_file(Packed table):
    """Return the checksum of a mapped file's header, which covers all the others, or else None."""
    return table.file.reader.header_bytes[-8:].hex() if table.entries.in_file == MAPPED else None


cdef tuple reduction_of(Packed table, object protocol):
    options = pickle_options(table, is_of_subclass(table))
    state = table.__getstate__() if is_of_subclass(table) else None
    with critical_section(lock_of(table)):
        if table.entries.in_file and table.file.stale_pickle is not None:
            return _restore_mapped, table.file.stale_pickle, state
        require_open(table)
        if table.entries.in_file and table.file.pickled_path is not None:
            path, checksum = table.file.pickled_path, checksum_of_file(table)
            types = type_in(table, KEY), type_in(table, VALUE)
            return *reduction_by_path(type(table), path, checksum, types), state
    wrap = <object>&PyPickleBuffer_Type if protocol >= 5 else bytes
    return *reduction(type(table), export_columns(table), options, wrap), state


make_shadowable(Packed, "closed")
make_shadowable(Packed, "hash_family")
make_shadowable(Packed, "key_type")


cdef void install_packed_slots(type cls, const char* name, void* its_subscript) noexcept:
    """Patch the type's C slots and its name. `its_subscript` is NULL for a set."""
    cdef TypeSlots* slots = <TypeSlots*>cls
    slots.tp_traverse = <void*>traverse_packed
    if its_subscript != NULL:
        hide_sequence_slots(cls)
        slots.tp_as_mapping.mp_subscript = its_subscript
    slots.tp_name = name
    PyType_Modified(cls)
