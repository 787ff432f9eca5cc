"""to_dict(deep=True): the same data with a builtin dict in place of every table."""

from __future__ import annotations

from cuckoo._table.table import compiled_base

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def without_tables(root: object) -> Any:
    """Replace each table by a dict, copying only what leads to one. Sharing and cycles are kept."""
    contents, holders = _survey(root)
    copies: dict[int, Any] = {}
    unfilled: list[int] = []

    def copy_of(value: Any) -> Any:
        place = id(value)
        if place not in holders:
            return value
        if place not in copies:
            if isinstance(value, tuple):
                # Any cycle runs through a list or a mapping, and those are filled afterwards.
                kind = type(value) if hasattr(value, "_fields") else tuple
                copies[place] = tuple.__new__(kind, [copy_of(item) for item in contents[place][1]])
            else:
                copies[place] = contents[place][1]
                unfilled.append(place)
        return copies[place]

    result = copy_of(root)
    while unfilled:
        copy = copies[unfilled.pop()]
        for key, value in copy.items() if isinstance(copy, dict) else enumerate(copy):
            if id(value) in holders:
                copy[key] = copy_of(value)
    return result


def _survey(root: object) -> tuple[dict[int, tuple[object, Any]], set[int]]:
    """Return, by id, each container with a shallow copy of it, and those that lead to a table."""
    contents: dict[int, tuple[object, Any]] = {}
    parents: dict[int, list[int]] = {}
    tables: list[int] = []
    unread: list[Any] = [root]
    while unread:
        container = unread.pop()
        if id(container) in contents:
            continue
        copy: Any
        to_dict = _to_dict_of(container)
        if isinstance(container, list | tuple):
            children = copy = list(container)
        else:
            copy = to_dict(container) if to_dict else {**container}
            children = copy.values()
        contents[id(container)] = container, copy
        if to_dict:
            tables.append(id(container))
        for child in children:
            # The real type is tested, since a proxy or a mock can deceive isinstance.
            if issubclass(type(child), (dict, list, tuple)) or _to_dict_of(child):
                parents.setdefault(id(child), []).append(id(container))
                unread.append(child)
    holders = set(tables)
    for place in tables:  # the list grows during the loop
        for parent in parents.get(place, ()):
            if parent not in holders:
                holders.add(parent)
                tables.append(parent)
    return contents, holders


def _to_dict_of(value: object) -> Any:
    """Return the package's to_dict of a table that is a mapping, and for anything else None."""
    cls = type(value)
    base = cls if cls.__module__ == "cuckoo.shards" else compiled_base(cls)
    return base and getattr(base, "to_dict", None)
