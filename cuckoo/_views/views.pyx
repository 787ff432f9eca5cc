"""Live views of the keys, values and items, with the set operations of dict's views."""

cimport cython
from cpython.object cimport PyObject, PyObject_RichCompareBool, Py_EQ, Py_GE, Py_LE, Py_LT, Py_NE
from cython cimport critical_section

from cuckoo._base.interpreter cimport (
    enter_repr, is_instance_of_abc, items_of, leave_repr, length_of
)
from cuckoo._base.threads cimport lock_of, to_loop_over
from cuckoo._base.type_slots cimport forbid_subclasses
from cuckoo._entries.array cimport OBJECTS, Entry
from cuckoo._table.kinds cimport kind_of
from cuckoo._table.table cimport require_open, size_of
from cuckoo._views.iterators cimport KEYS, VALUES, iterate, to_list
from cuckoo._views.kinds cimport are_alike, find_key, have_like_keys, packed_value

from collections.abc import ItemsView, KeysView, ValuesView
from itertools import islice
from types import MappingProxyType


cdef enum:
    MAX_SHOWN = 1000  # items in the repr of a packed table or its view
    SHOWN_AT_EACH_END = 3  # items shown at each end of a longer one

cdef type DICT_ITEMS = type({}.items())
cdef tuple DICT_SET_VIEWS = (type({}.keys()), DICT_ITEMS)
cdef Table NO_TABLE = Table()  # for a view that view_of did not make


@cython.no_gc_clear
@cython.freelist(4)
cdef class View:
    cdef Table table
    cdef ViewKind shows

    def __cinit__(self):
        self.table = NO_TABLE

    def __init__(self, *args, **kwargs):
        raise TypeError(f"cannot create '{type(self).__name__}' instances")

    @property
    def mapping(self):
        """A read-only proxy of the table that this view shows."""
        return MappingProxyType(self.table)

    def __len__(self):
        return size_of(self.table)

    def __iter__(self):
        return iterate(self.table, self.shows, False)

    def __reversed__(self):
        return iterate(self.table, self.shows, True)

    def __repr__(self):
        cdef Table table = self.table
        name, format_item = type(self).__name__, "{!r}".format
        with critical_section(lock_of(table)):
            if kind_of(table) != OBJECTS:
                return f"{name}([{', '.join(abridged(self, table.size, format_item))}])"
        if enter_repr(self):
            return "..."
        try:
            return f"{name}({list(self)!r})"
        finally:
            leave_repr(self)

    def __reduce__(self):
        raise TypeError(f"cannot pickle '{type(self).__name__}' object")


cdef list abridged(object items, Py_ssize_t count, object format_item):
    """Format all the items, or if they are many then those at each end."""
    if count <= MAX_SHOWN:
        return [format_item(item) for item in items]
    first = to_list(islice(items, SHOWN_AT_EACH_END))
    last = to_list(islice(reversed(items), SHOWN_AT_EACH_END))
    return [*map(format_item, first), "...", *map(format_item, last[::-1])]


cdef bint is_set_view(object obj) except -1:
    return isinstance(obj, SetView) or isinstance(obj, DICT_SET_VIEWS)


cdef bint is_items_view(object obj) except -1:
    if is_set_view(obj):
        return type(obj) is CuckooItems or isinstance(obj, DICT_ITEMS)
    return is_instance_of_abc(obj, ItemsView)


cdef bint shows_packed_items(object obj) noexcept:
    if type(obj) is not CuckooItems:
        return False
    with critical_section((<View>obj).table):
        return kind_of((<View>obj).table) != OBJECTS


cdef bint are_packed_items(object first, object second) noexcept:
    return shows_packed_items(first) and shows_packed_items(second)


cdef bint holds_item(Table table, object item, bint is_from_packed) except -1:
    """Do `item in table.items()`. A NaN matches one from another packed table, as in their ==."""
    cdef Entry* entry
    with critical_section(lock_of(table)):
        require_open(table)
        if not isinstance(item, tuple) or length_of(<PyObject*>item) != 2:
            return False
        key = <object>items_of(<PyObject*>item)[0]
        if not find_key(table, key, &entry):
            return False
        if kind_of(table) == OBJECTS:
            value = <object>entry.value
        else:
            value = packed_value(table, entry)
    theirs = <object>items_of(<PyObject*>item)[1]
    if is_from_packed:
        return are_alike(value, theirs)
    return PyObject_RichCompareBool(value, theirs, Py_EQ)


cdef inline bint holds(object container, object member, bint are_packed) except -1:
    return holds_item((<View>container).table, member, True) if are_packed else member in container


cdef bint all_in(object members, object container) except -1:
    cdef bint are_packed = are_packed_items(members, container)
    for member in members:
        if not holds(container, member, are_packed):
            return False
    return True


cdef object intersection(SetView view, object other):
    searched, looped = view, other
    if type(other) is set and len(view) <= len(other):
        return other.intersection(view)
    if is_set_view(other) and len(other) > len(view):
        searched, looped = other, view
    cdef bint are_packed = are_packed_items(view, other)
    return {member for member in to_loop_over(looped) if holds(searched, member, are_packed)}


cdef set items_only_in(object left, object right):
    """Return the difference of two views of items. Those that they share need not be hashable."""
    cdef bint are_packed = are_packed_items(left, right)
    return {item for item in left if not holds(right, item, are_packed)}


cdef object symmetric_difference(object left, object right):
    if is_items_view(left) and is_items_view(right):
        result = items_only_in(right, left)
        result.update(items_only_in(left, right))
    else:
        result = set(left)
        result.symmetric_difference_update(right)
    return result


cdef object difference(object left, object right):
    cdef bint are_keys = type(left) is type(right) is CuckooKeys
    if are_keys and have_like_keys((<View>left).table, (<View>right).table) and len(right):
        return {key for key in left if key not in right}
    if are_packed_items(left, right):
        return items_only_in(left, right)
    result = set(left)
    result.difference_update(right)
    return result


cdef object union_of(object left, object right):
    result = set(left)
    result.update(items_only_in(right, left) if are_packed_items(left, right) else right)
    return result


@cython.no_gc_clear
cdef class SetView(View):
    def __richcmp__(self, other, int op):
        if not (isinstance(other, (set, frozenset)) or is_set_view(other)):
            return NotImplemented
        cdef Py_ssize_t mine = len(self), theirs = len(other)
        if op == Py_EQ or op == Py_NE:
            return (mine == theirs and all_in(self, other)) == (op == Py_EQ)
        if op == Py_LT or op == Py_LE:
            return mine < theirs + (op == Py_LE) and all_in(self, other)
        return theirs < mine + (op == Py_GE) and all_in(other, self)

    def isdisjoint(self, other, /):
        """Return True if the view and the iterable have no member in common."""
        if other is self:
            return len(self) == 0
        searched, looped = self, other
        if (type(other) in (set, frozenset) or is_set_view(other)) and len(other) > len(self):
            searched, looped = other, self
        cdef bint are_packed = are_packed_items(self, other)
        for member in to_loop_over(looped):
            if holds(searched, member, are_packed):
                return False
        return True

    def __and__(self, other):
        return intersection(self, other)

    def __rand__(self, other):
        return intersection(self, other)

    def __or__(self, other):
        return union_of(self, other)

    def __ror__(self, other):
        return union_of(other, self)

    def __sub__(self, other):
        return difference(self, other)

    def __rsub__(self, other):
        return difference(other, self)

    def __xor__(self, other):
        return symmetric_difference(self, other)

    def __rxor__(self, other):
        return symmetric_difference(other, self)


@cython.final
@cython.no_gc_clear
cdef class CuckooKeys(SetView):
    """A live, set-like view of a table's keys."""

    def __contains__(self, key):
        cdef PyObject* table = <PyObject*>self.table
        cdef Entry* entry
        with critical_section(lock_of(<object>table)):
            return find_key(<Table>table, key, &entry)


@cython.final
@cython.no_gc_clear
cdef class CuckooItems(SetView):
    """A live, set-like view of a table's (key, value) pairs."""

    def __contains__(self, item):
        return holds_item(self.table, item, False)


@cython.final
@cython.no_gc_clear
cdef class CuckooValues(View):
    """A live view of a table's values."""


cdef object view_of(Table table, ViewKind shows):
    cdef View view
    with critical_section(lock_of(table)):
        require_open(table)
    if shows == KEYS:
        view = CuckooKeys.__new__(CuckooKeys)
    elif shows == VALUES:
        view = CuckooValues.__new__(CuckooValues)
    else:
        view = CuckooItems.__new__(CuckooItems)
    view.table, view.shows = table, shows
    return view


forbid_subclasses(View)
forbid_subclasses(SetView)
KeysView.register(CuckooKeys)
ItemsView.register(CuckooItems)
ValuesView.register(CuckooValues)
