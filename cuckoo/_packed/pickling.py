"""The pickle format of a PackedDict or a PackedSet.

A pickle is a call of `restore(version, cls, columns, options)`, then the state of a subclass. It
holds no layout and no words. Stored pickles name `restore` by its path, so it must stay here, and
keep reading every earlier version.

In version 1, `columns` has the keys, and for a PackedDict then the values. Each is (the type's
name, numbers, text), in order of insertion:

    "int", "float"   numbers: little-endian int64 or float64. text: None
    "str", "bytes"   numbers: little-endian int64, where each item starts and the last one stops
                     text: the items joined, a str as UTF-8 with its surrogates passed through

The options are those of cuckoo._pickling.

A table that was loaded with pickle_path=True is instead a call of `restore_mapped(version, cls,
path, checksum)`, which has versions of its own and must stay here too. In version 1 the path is
absolute, and the checksum is the last 8 bytes of the file's header, in hexadecimal.
"""

from __future__ import annotations

from sys import byteorder

from cuckoo._columns.parts import Part, part_of_buffer, part_of_texts
from hashfamilies import HashFamily, default_family
from hashfamilies._late import BUILTINS

__builtins__ = BUILTINS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

FORMAT_VERSION = 1
PATH_VERSION = 1
TYPES = {each.__name__: each for each in (int, float, str, bytes)}
CLASSES: dict[int, Any] = {}  # by their number of columns. They need this module, so they fill it


def stored_columns(columns: list[tuple[type, bytes, bytes | None]], wrap: Any) -> list[Any]:
    """From those that export.pyx writes. `wrap` makes a buffer fit for the protocol."""
    return [
        (kind.__name__, wrap(_swapped_if_big(numbers)), None if text is None else wrap(text))
        for kind, numbers, text in columns
    ]


def restore(version: object = None, *arguments: Any) -> Any:
    _refuse_newer(version, FORMAT_VERSION)
    try:
        if version != 1:
            raise ValueError("it has no format version")
        return _from_version_1(*arguments)
    except (KeyError, OverflowError, TypeError, ValueError) as error:
        raise _refusal(f"malformed pickle of a packed table: {error!r}") from error


def restore_mapped(version: object = None, *arguments: Any) -> Any:
    _refuse_newer(version, PATH_VERSION)
    cls, path, checksum = arguments if len(arguments) == 3 else (None, None, None)
    bases = [base for base in CLASSES.values() if isinstance(cls, type) and issubclass(cls, base)]
    if version != 1 or not bases or type(path) is not str:
        raise _refusal("malformed pickle of a mapped table")
    try:
        # The base's own, since a subclass's load may take other arguments.
        table = vars(bases[0].__base__)["load"](cls, path, mmap=True, pickle_path=True)
    except (OSError, ValueError) as error:
        error.add_note("The pickle holds only this path, and the table's file is no longer there.")
        raise
    if bases[0]._file_checksum(table) != checksum:
        raise ValueError(f"{path} is no longer the file that was mapped when the table was pickled")
    return table


def _refuse_newer(version: object, newest: int) -> None:
    if type(version) is int and version > newest:
        raise _refusal(
            f"this packed table was pickled in format {version}, and this release reads up to "
            f"format {newest}: upgrade cuckoodict"
        )


def _from_version_1(cls: Any, columns: list[Any], options: dict[str, Any]) -> Any:
    base, options = CLASSES[len(columns)], {**options}
    family = options.pop("hash_family", default_family())
    args, kwargs = options.pop("new_args", ((), {}))
    if options or not issubclass(cls, base) or not isinstance(family, HashFamily):
        raise ValueError("its class or its options are wrong")
    parts = [_part_of(*column) for column in columns]
    table = cls.__new__(cls, *args, **kwargs)
    base.__init__(table, *[TYPES[column[0]] for column in columns], hash_family=family)
    base.reserve(table, len(parts[0]))
    base._store_columns(table, *parts)
    if base.__len__(table) != len(parts[0]):
        raise ValueError("a key is there twice")
    return table


def _part_of(name: str, numbers: Any, text: Any) -> Part:
    view = memoryview(_swapped_if_big(numbers)).cast("B")
    if name in ("int", "float") and text is None:
        part = part_of_buffer(view.cast("q") if name == "int" else view.cast("d"))
        if part is not None:
            return part
    starts, joined = view.cast("q"), memoryview(text).cast("B")
    if name not in ("str", "bytes") or not starts or (starts[0], starts[-1]) != (0, len(joined)):
        raise ValueError("a column does not fit its type")
    return part_of_texts(starts, joined, name == "str")


def _swapped_if_big(numbers: Any) -> Any:
    if byteorder == "little":
        return numbers
    return memoryview(bytes(numbers)[::-1]).cast("q")[::-1].tobytes()


def _refusal(message: str) -> Exception:
    from pickle import UnpicklingError

    return UnpicklingError(message)
