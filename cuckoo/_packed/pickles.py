"""The pickle format of a PackedDict or a PackedSet.

A pickle is a call of `cuckoo._restore_packed(version, cls, columns, options)`, then the state of a
subclass. It holds no layout and no words. Every earlier version must stay readable.

In version 1, `columns` has the keys, and for a PackedDict then the values. Each is (the type's
name, numbers, text), in order of insertion:

    "int", "float"   numbers: little-endian int64 or float64. text: None
    "str", "bytes"   numbers: little-endian int64, where each item starts and the last one stops
                     text: the items joined, a str as UTF-8 with its surrogates passed through

Version 2 is for a table that version 1 cannot hold. It adds the name "uint64", whose numbers are
unsigned. In place of a name, a shape has a call of `cuckoo._restore_type`, and its items
are their encodings, laid out as bytes are.

The options are those of cuckoo._dict.pickles.

A table that was loaded with pickle_path=True is instead a call of `cuckoo._restore_mapped(version,
cls, path, checksum)`, which has versions of its own. In version 1 the path is absolute, and the
checksum is the last 8 bytes of the file's header, in hexadecimal. Version 2, for shapes, goes on
with the types of the keys and the values, each None or a call of `cuckoo._restore_type`.
"""

from __future__ import annotations

from sys import byteorder

from cuckoo._columns.segment import Segment, segment_of_buffer, segment_of_texts
from cuckoo._packed.codec.decoder import segment_of_encodings
from cuckoo._packed.codec.shape import Shape, uint64
from cuckoo._packed.files.mapped import stale_table
from hashfamilies import HashFamily, default_family

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

FORMAT_VERSION = PATH_VERSION = 2  # the newest
TYPES = {each.__name__: each for each in (int, float, str, bytes, uint64)}
NUMBER_FORMATS: dict[object, Any] = {int: "q", uint64: "Q", float: "d"}
# The classes by "set", "dict" and "counter". They import this module, so they fill this in.
CLASSES: dict[str, Any] = {}


def base_of(cls: type) -> Any:
    """Return the compiled class that `cls` derives from, or None."""
    bases = (CLASSES[name] for name in ("counter", "dict", "set"))
    return next((base for base in bases if issubclass(cls, base)), None)


def reduction(
    cls: type, columns: list[tuple[Any, bytes, bytes | None]], options: Any, wrap: Any
) -> Any:
    """Return a reduction of export_columns's result. `wrap` fits a buffer to the protocol."""
    stored = [
        (
            stored_type(kind) or kind.__name__,
            wrap(_swapped_if_big(numbers)),
            None if text is None else wrap(text),
        )
        for kind, numbers, text in columns
    ]
    is_new = any(kind is uint64 or isinstance(kind, Shape) for kind, _, _ in columns)
    return _restore_packed, (2 if is_new else 1, cls, stored, options)


def reduction_by_path(cls: type, path: str, checksum: str, types: tuple[object, object]) -> Any:
    shapes = [*map(stored_type, types)]
    if any(shapes):
        return _restore_mapped, (2, cls, path, checksum, *shapes)
    return _restore_mapped, (1, cls, path, checksum)


def stored_type(kind: object) -> object:
    if not isinstance(kind, Shape):
        return None
    from cuckoo._packed.codec.description import StoredType

    return StoredType(kind)


def _restore_packed(version: object = None, *arguments: Any) -> Any:
    _refuse_newer(version, FORMAT_VERSION)
    try:
        if version not in (1, 2):
            raise ValueError("it has no format version")
        return _from_columns(*arguments)
    except (KeyError, OverflowError, TypeError, ValueError) as error:
        raise _refusal(f"malformed pickle of a packed table: {error!r}") from error


def _restore_mapped(version: object = None, *arguments: Any) -> Any:
    _refuse_newer(version, PATH_VERSION)
    padded: tuple[Any, ...] = (*arguments, *[None] * 5)
    cls, path, checksum, key_type, value_type = padded[:5]
    base = base_of(cls) if isinstance(cls, type) else None
    if (version, len(arguments)) not in ((1, 3), (2, 5)) or base is None or type(path) is not str:
        raise _refusal("malformed pickle of a mapped table")
    key_type, value_type = hint_in(key_type), hint_in(value_type)
    load = vars(CLASSES["set"].__base__)["load"]  # a subclass's own may take other arguments
    try:
        table = load(
            cls, path, mmap=True, pickle_path=True, key_type=key_type, value_type=value_type
        )
        if base._file_checksum(table) == checksum:
            return table
        base.close(table)
        cause = "it has been replaced"
    except (OSError, ValueError) as error:
        cause = str(error)
    # An error here would kill a pool's worker before it has the task, and the pool would hang.
    why = f"{path} is no longer the file that was mapped when the table was pickled: {cause}"
    shapes = stored_again(key_type, value_type) if version == 2 else ()
    return stale_table(base, cls, (version, cls, path, checksum, *shapes), why)


def stored_again(key_type: object, value_type: object) -> list[object]:
    """Return the types that a pickle by path has given, as it stored them."""
    roles = (key_type, "key"), (value_type, "value")
    return [hint and stored_type(_type_named(hint, role)) for hint, role in roles]


def _refuse_newer(version: object, newest: int) -> None:
    if type(version) is int and version > newest:
        raise _refusal(
            f"this packed table was pickled in format {version}, and this release reads up to "
            f"format {newest}: upgrade cuckoodict"
        )


def _from_columns(cls: Any, columns: list[Any], options: dict[str, Any]) -> Any:
    base, options = CLASSES[{1: "set", 2: "dict"}[len(columns)]], {**options}
    family = options.pop("hash_family", default_family())
    args, kwargs = options.pop("new_args", ((), {}))
    if options or not issubclass(cls, base) or not isinstance(family, HashFamily):
        raise ValueError("its class or its options are wrong")
    types = [
        _type_named(each[0], role) for each, role in zip(columns, ("key", "value"), strict=False)
    ]
    segments = [
        segment_of_column(kind, *column[1:]) for kind, column in zip(types, columns, strict=True)
    ]
    table = cls.__new__(cls, *args, **kwargs)
    base.__init__(table, *types, hash_family=family)
    base.reserve(table, len(segments[0]))
    base._store_columns(table, *segments)
    if base.__len__(table) != len(segments[0]):
        raise ValueError("a key is there twice")
    return table


def hint_in(stored: object) -> object:
    """Return the type, unwrapping a StoredType, which the copy module hands over as it is."""
    return getattr(stored, "stored_hint", stored)


def _type_named(name: object, role: str) -> object:
    if isinstance(name, str):
        return TYPES[name]
    from cuckoo._packed.codec.hints import shape_of

    return shape_of(hint_in(name), role)


def segment_of_column(kind: object, numbers: Any, text: Any) -> Segment:
    view = memoryview(_swapped_if_big(numbers)).cast("B")
    if kind in NUMBER_FORMATS:
        if (
            text is None
            and (segment := segment_of_buffer(view.cast(NUMBER_FORMATS[kind]))) is not None
        ):
            return segment
    else:
        starts, joined = view.cast("q"), memoryview(text).cast("B")
        if starts and (starts[0], starts[-1]) == (0, len(joined)):
            if isinstance(kind, Shape):
                return segment_of_encodings(starts, joined, kind)
            return segment_of_texts(starts, joined, kind)
    raise ValueError("a column does not fit its type")


def _swapped_if_big(numbers: Any) -> Any:
    if byteorder == "little":
        return numbers
    return memoryview(bytes(numbers)[::-1]).cast("q")[::-1].tobytes()


def _refusal(message: str) -> Exception:
    from pickle import UnpicklingError

    return UnpicklingError(message)
