"""The pickle format of a CuckooDict.

A pickle is a call of `cuckoo._restore_dict(version, cls, options)`, then the items as a stream,
then the state of a subclass. It holds no layout and no hashes. Every earlier version must stay
readable.

Version 1's options, each optional: "hash_family", and "new_args", the (args, kwargs) that a
subclass's __getnewargs__ or __getnewargs_ex__ asks for.
"""

cimport cython
from cython cimport critical_section

from cuckoo._base.type_slots cimport is_overridden
from cuckoo._methods.copying cimport pickle_options
from cuckoo._table.hasher cimport DEFAULT_HASHER, shared_hasher_for
from cuckoo._table.resize cimport change_family
from cuckoo._table.table cimport compiled_base, is_of_subclass
from cuckoo._views.snapshot_iterator cimport snapshot_of

from itertools import chain

from cuckoo._base.formats import refuse_newer
from hashfamilies import HashFamily


cdef enum:
    FORMAT_VERSION = 1

cdef tuple NO_ARGUMENTS = ((), {})


@cython.final
@cython.internal
cdef class ItemsToPickle:
    """The iterator of a reduction. If a loop begins once it has ended, it starts over, one time.

    joblib tries to sort the items, and if that fails it loops over them again, as a dict's allow.
    Storing them twice would do no harm.
    """

    cdef object items
    cdef Table table  # None once it has started over
    cdef bint has_ended

    def __iter__(self):
        with critical_section(self):
            table = self.table if self.has_ended else None
        if table is not None:
            items = items_of_table(table)
            with critical_section(self):
                self.items, self.table = items, None
        return self

    def __next__(self):
        with critical_section(self):
            items = self.items
        item = next(items, None)
        if item is None:
            self.has_ended = True
            raise StopIteration
        return item


cdef object items_of_table(Table table):
    if is_of_subclass(table) and is_overridden(table, compiled_base(type(table)), "items"):
        return chain(table.items())  # which starts its loop only after the options are pickled
    return snapshot_of(table)


cdef tuple reduction_of(Table table, object restore):
    """Return the result of __reduce__, running no Python code but a subclass's own.

    Python code would let in another thread, while the pickler may be inside an outer dict.
    """
    cdef bint is_subclass = is_of_subclass(table)
    cdef ItemsToPickle items = ItemsToPickle.__new__(ItemsToPickle)
    options = pickle_options(table, is_subclass)
    state = table.__getstate__() if is_subclass else None
    items.items, items.table = items_of_table(table), table
    return restore, (<int>FORMAT_VERSION, type(table), options), state, None, items


cdef Table restored(type base, object version, tuple arguments):
    """Return the empty table that the unpickler goes on to fill. `base` is CuckooDict."""
    if version == 1 and len(arguments) == 2:
        table = from_version_1(base, arguments[0], arguments[1])
        if table is not None:
            return table
    from pickle import UnpicklingError
    refuse_newer("this pickle of a CuckooDict", version, FORMAT_VERSION, UnpicklingError)
    raise UnpicklingError(f"malformed CuckooDict pickle: {repr((version, *arguments))[:200]}")


cdef Table from_version_1(type base, object cls, object options):
    """Return an empty table for a pickle of version 1, or None if the arguments are malformed."""
    if not (isinstance(cls, type) and issubclass(cls, base) and isinstance(options, dict)):
        return None
    if cls is base and not options:
        return base()
    family = options.get("hash_family", DEFAULT_HASHER.family)
    new_args = options.get("new_args", NO_ARGUMENTS)
    if not (
        len(options) == ("hash_family" in options) + ("new_args" in options)
        and isinstance(family, HashFamily)
        and isinstance(new_args, (tuple, list))
        and len(new_args) == 2
        and isinstance(new_args[0], tuple)
        and isinstance(new_args[1], dict)
    ):
        return None
    cdef Table table = cls.__new__(cls, *new_args[0], **new_args[1])
    if table is not None:
        change_family(table, shared_hasher_for(family))
    return table
