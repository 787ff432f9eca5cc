"""Says what to write in place of a hint that no table can hold. It is imported only for that."""

from __future__ import annotations

import dataclasses
import enum
import typing
from collections import Counter, abc
from collections.abc import Callable
from types import NoneType
from typing import Any, get_args, get_origin

from cuckoo._packed.codec.resolving import (
    field_hints,
    is_starred,
    is_union,
    items_of,
    spelled,
    unwrapped,
)
from cuckoo._packed.codec.shape import MAX_DEPTH

KEY_TYPES = "int, uint64, str, bytes, or a tuple of those"
VALUE_TYPES = "int, uint64, float, bool, str, bytes, a tuple, a NamedTuple, a Mapping, or X | None"
NUMPY_KINDS = {"integer": int, "floating": float, "bool": bool, "bool_": bool}
# By a class's package and name: the type to hold in its place, and how to get one
CONVERSIONS = {
    "datetime.date": (str, ".isoformat()"),  # a datetime is one too
    "datetime.time": (str, ".isoformat()"),
    "datetime.timedelta": (int, "// timedelta(microseconds=1)"),
    "decimal.Decimal": (str, "str()"),
    "fractions.Fraction": (tuple[int, int], ".as_integer_ratio()"),
    "ipaddress.IPv4Address": (bytes, ".packed"),
    "ipaddress.IPv6Address": (bytes, ".packed"),
    "pathlib.PurePath": (str, "str()"),
    "uuid.UUID": (bytes, ".bytes"),
}
MAX_HINTS = 1000  # looked at for one piece of advice


def fault_of(hint: Any, is_key: bool, spell: Callable[[Any, bool], str | None]) -> str:
    """Finish "the type ...". spell(hint, is_key) spells a hint if it can be held."""
    origin, name = get_origin(hint) or hint, spelled(hint)
    if isinstance(hint, typing.TypeVar):
        return f"is the type variable {name}: give its class or alias an argument, as in Name[int]"
    if isinstance(hint, str | typing.ForwardRef):
        return f"cannot be the string {name}: write the type itself, without quotes"
    if is_starred(hint):
        return f"cannot be starred, as {name} is: give it a tuple of its own"
    if origin in (tuple, abc.Mapping) and not get_args(hint):
        return "needs the types of its items, as in tuple[str, int] or Mapping[str, int]"
    try:
        better = (rewriter := _Rewriter(spell)).rewritten(hint, is_key, 0)
    except (NameError, TypeError):
        refusal = f"must be {KEY_TYPES if is_key else VALUE_TYPES}, not {name}"
        return f"{refusal}. A CuckooDict holds any object"
    if better.startswith("Mapping"):
        better += ", or a NamedTuple"
    for converted, way in rewriter.conversions.items():
        better += f", and convert each {converted} by {way}"
    if not is_key and _is(origin, abc.Collection) and not _is(origin, (str, bytes, enum.Enum)):
        return f"cannot be {name}, since nothing that a read gives can be changed: write {better}"
    return f"must be {KEY_TYPES if is_key else VALUE_TYPES}, not {name}: write {better}"


def _is(cls: Any, bases: Any) -> bool:
    return isinstance(cls, type) and issubclass(cls, bases)


class _Rewriter:
    """Spells the nearest type that can be held, or raises TypeError."""

    def __init__(self, spell: Callable[[Any, bool], str | None]) -> None:
        self._spell, self._left = spell, MAX_HINTS
        self.conversions: dict[str, str] = {}  # by a class's name, how to get what is held

    def rewritten(self, hint: Any, is_key: bool, depth: int) -> str:
        def each(hints: abc.Iterable[Any], are_keys: bool = is_key) -> list[str]:
            return [self.rewritten(inner, are_keys, depth + 1) for inner in hints]

        self._left -= 1
        if depth > MAX_DEPTH // 2 or self._left < 0:
            raise TypeError
        if spelling := self._spell(hint := unwrapped(hint), is_key):
            return spelling
        origin, arguments = get_origin(hint) or hint, get_args(hint)
        if (members := _members_of(hint)) is not None:
            return _joined(set(each(set(members) - {NoneType})), NoneType in members, is_key)
        if (fields := _fields_of(hint)) is not None:
            types = each(fields.values())
            if _is(origin, dict) and len(set(types)) == 1 and not is_key:
                return f"Mapping[str, {types[0]}]"
            pairs = ", ".join(
                f'("{name}", {kind})' for name, kind in zip(fields, types, strict=True)
            )
            return f'NamedTuple("{origin.__name__}", [{pairs}])'
        if _is(origin, abc.Mapping):
            arguments += (int,) * (_is(origin, Counter) and len(arguments) == 1)
            key, value = arguments if len(arguments) == 2 else (str, int)
            pair = ", ".join(each([key], True) + each([value]))
            return f"tuple[tuple[{pair}], ...]" if is_key else f"Mapping[{pair}]"
        if origin is tuple and arguments and ... not in (items := items_of(arguments)):
            return f"tuple[{', '.join(each(items))}]"
        if (atom := _atom_for(origin)) is not None:
            return "int" if is_key and atom is bool else self._spell(atom, is_key) or _refuse()
        for base in getattr(origin, "__mro__", ()):
            if found := CONVERSIONS.get(f"{base.__module__.partition('.')[0]}.{base.__name__}"):
                held, self.conversions[origin.__name__] = found
                return each([held])[0]
        if _is(origin, abc.Iterable) and origin.__module__ != "numpy":
            return f"tuple[{each(arguments[:1] or [int])[0]}, ...]"
        raise TypeError


def _refuse() -> typing.NoReturn:
    raise TypeError


def _members_of(hint: Any) -> list[Any] | None:
    """Return the types of a union's members, or of the values of a Literal or an Enum."""
    if _is(hint, enum.Enum):
        return [type(member.value) for member in hint]
    if get_origin(hint) is typing.Literal:
        return [*map(type, get_args(hint))]
    return [*get_args(hint)] if is_union(hint) else None


def _joined(spellings: set[str], is_optional: bool, is_key: bool) -> str:
    if len(spellings) > 1 and spellings <= {"bool", "int", "float"}:
        spellings = {"float" if "float" in spellings else "int"}
    if len(spellings) != 1 or (is_optional and is_key):
        raise TypeError
    return spellings.pop().removesuffix(" | None" * is_optional) + " | None" * is_optional


def _fields_of(hint: Any) -> dict[str, Any] | None:
    """Return the fields of a TypedDict, a dataclass or a named tuple. Absent ones may be None."""
    cls = get_origin(hint) or hint
    if _is(cls, dict) and hasattr(cls, "__required_keys__"):
        hints = field_hints(hint, [*cls.__annotations__])
        if not all(name.isidentifier() and name[0] != "_" for name in hints):
            return hints if len(set(hints.values())) == 1 else _refuse()
        if len(set(hints.values())) > 1:
            hints |= {name: hints[name] | None for name in cls.__optional_keys__}
    elif dataclasses.is_dataclass(cls):
        hints = field_hints(hint, [field.name for field in dataclasses.fields(cls)])
    elif _is(cls, tuple) and hasattr(cls, "_fields"):
        hints = field_hints(hint, cls._fields)
    else:
        return None
    return hints or _refuse()


def _atom_for(cls: Any) -> Any:
    if _is(cls, (bytearray, memoryview)):
        return bytes
    for base in getattr(cls, "__mro__", ()):
        if base in (bool, int, float, str, bytes):
            return base
        if base.__module__ == "numpy" and base.__name__ in NUMPY_KINDS:
            return NUMPY_KINDS[base.__name__]
    return None
