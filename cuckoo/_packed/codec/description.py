"""Turns a stored description back into a type. It is imported only for a shaped table."""

from __future__ import annotations

import pkgutil
from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache
from types import GenericAlias
from typing import Any, get_args

from cuckoo._packed.codec.hints import ATOMS, MAKE_NAMED_TUPLE, shape_of
from cuckoo._packed.codec.resolving import unwrapped
from cuckoo._packed.codec.shape import MAX_CHARACTERS, MAX_DEPTH, Shape


def shape_from(description: str, role: str, restore: object) -> Shape:
    """Parse a description. `restore` is the function that the pickles of its Records call."""
    try:
        if len(description) <= MAX_CHARACTERS:
            shape = shape_of(hint_from(iter(description.split(" ")), 0, restore), role)
            if shape.description == description:
                return shape
    except (KeyError, StopIteration, SyntaxError, TypeError):
        pass
    raise ValueError(f"no {role} has the type {description[:60]!r}")


def hint_from(words: Iterator[str], depth: int, restore: object) -> Any:
    if depth > MAX_DEPTH:
        raise TypeError
    form = next(words)
    if form in ATOMS:
        return ATOMS[form]
    fixed_count = {"optional": 1, "sequence": 1, "mapping": 2, "tuple": 0, "record": 0}[form]
    names, children = [], []
    for _ in range(fixed_count or int(next(words))):
        if form == "record":
            names.append(next(words))
        children.append(hint_from(words, depth + 1, restore))
    return (
        _named_tuple_class(tuple(names), tuple(children), restore)
        if form == "record"
        else _composed(form, children)
    )


def _composed(form: str, children: list[Any]) -> Any:
    if form == "optional":
        return children[0] | None
    arguments = (children[0], ...) if form == "sequence" else tuple(children)
    return GenericAlias(Mapping if form == "mapping" else tuple, arguments)


@lru_cache(maxsize=256)
def _named_tuple_class(names: tuple[str, ...], hints: tuple[Any, ...], restore: object) -> Any:
    cls = MAKE_NAMED_TUPLE("Record", names, module="cuckoo")
    cls.__annotations__ = dict(zip(names, hints, strict=True))
    description = shape_of(cls, "value").description
    cls.__reduce__ = lambda self: (restore, (description, tuple(self)))
    return cls


def class_names_in(shape: Shape, store: Callable[[Shape], object]) -> list[Any]:
    """Name the classes of the outermost named tuples, in order. Their fields name the others.

    A generic class is a list instead: its name, and then its arguments, each through `store`.
    """
    if not shape.cls:
        return [name for child in shape.children for name in class_names_in(child, store)]
    name = f"{shape.cls.__module__}:{shape.cls.__qualname__}"
    try:
        arguments = [shape_of(each, "value") for each in get_args(unwrapped(shape.hint))]
    except TypeError:  # so no field has that type
        return [name]
    return [[name, *map(store, arguments)] if arguments else name]


def with_classes(shape: Shape, class_names: Iterator[Any]) -> Any:
    """Return the type, with each named tuple's class if that still exists with the same fields."""
    if shape.cls:
        try:
            name, *arguments = [name] if isinstance(name := next(class_names, ""), str) else name
            cls = pkgutil.resolve_name(name)
            cls = cls[tuple(arguments)] if arguments else cls
            return cls if shape_of(cls, "value").description == shape.description else shape.cls
        except (AttributeError, ImportError, TypeError, ValueError):
            return shape.cls
    children = [with_classes(child, class_names) for child in shape.children]
    return _composed(shape.name, children) if children else shape.hint
