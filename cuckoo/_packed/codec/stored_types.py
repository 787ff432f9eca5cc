"""Shapes, and the named tuples that stand in for their classes, as files and pickles hold them.

The modules that read types are slow to import, so each function here imports what it needs.
"""

from __future__ import annotations

from cuckoo._packed.codec.shape import Shape

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class StoredType:
    """Stands for a table's type in its pickle, and turns into that type when that is loaded."""

    def __init__(self, shape: Shape) -> None:
        self._shape, self.stored_hint = shape, shape.hint

    def __reduce__(self) -> tuple[Any, ...]:
        from cuckoo._packed.codec.description import class_names_in

        return _restore_type, (self._shape.description, class_names_in(self._shape, StoredType))

    def __deepcopy__(self, memo: object) -> StoredType:
        return self


def stored_type(kind: object) -> StoredType | None:
    return StoredType(kind) if isinstance(kind, Shape) else None


def hint_in(stored: object) -> object:
    """Return the type, unwrapping a StoredType, which the copy module hands over as it is."""
    return getattr(stored, "stored_hint", stored)


def shape_in(stored: object, role: str) -> Shape:
    from cuckoo._packed.codec.hints import shape_of

    return shape_of(hint_in(stored), role)


def stored_again(key_type: object, value_type: object) -> list[object]:
    """Return the types that a pickle by path has given, as it stored them."""
    roles = (key_type, "key"), (value_type, "value")
    return [hint and StoredType(shape_in(hint, role)) for hint, role in roles]


def described_shape(description: str, role: str) -> Shape:
    """Parse a description, or raise ValueError if no table writes it. Each class is a Record."""
    from cuckoo._packed.codec.description import shape_from

    return shape_from(description, role, _restore_record)


def _restore_type(description: str, class_names: list[object]) -> object:
    from cuckoo._packed.codec.description import with_classes

    return with_classes(described_shape(description, "value"), iter(class_names))


def _restore_record(description: str, fields: tuple[object, ...]) -> object:
    from cuckoo._packed.codec.description import hint_from

    return hint_from(iter(description.split(" ")), 0, _restore_record)(*fields)
