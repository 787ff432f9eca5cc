"""The pickle format of a PackedDict or a PackedSet.

A pickle is a call of `cuckoo._restore_packed(version, cls, columns, options)`, then the state of a
subclass. It holds no layout and no words. Every earlier version must stay readable.

In version 1, `columns` has the keys, and for a PackedDict then the values. Each is (the type's
name, numbers, text), in order of insertion:

    "int", "float"   numbers: little-endian int64 or float64. text: None
    "str", "bytes"   numbers: little-endian int64, where each item starts and the last one stops
                     text: the items joined, a str as UTF-8 with its surrogates passed through

Version 2 adds the name "uint64", whose numbers are
unsigned. In place of a name, a shape has a call of `cuckoo._restore_type`, and its items
are their encodings, laid out as bytes are.

The options are those of cuckoo._dict.pickles.

A table that was loaded with pickle_path=True is instead a call of `cuckoo._restore_mapped(version,
cls, path, checksum)`, which has versions of its own. In version 1 the path is absolute, and the
checksum is the last 8 bytes of the file's header, in hexadecimal. Version 2 goes on
with the types of the keys and the values, each None or a call of `cuckoo._restore_type`.
"""

from __future__ import annotations

from cuckoo._base.formats import refuse_newer
from cuckoo._packed.codec.shape import uint64
from cuckoo._packed.codec.stored_types import hint_in, shape_in, stored_again, stored_type
from cuckoo._packed.files.api import map_for_pickle
from cuckoo._packed.files.mapped import stale_table
from cuckoo._packed.stored_columns import segment_of_column, swapped_if_big
from cuckoo._table.table import CellTable, compiled_base
from hashfamilies import HashFamily, default_family

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

FORMAT_VERSION = PATH_VERSION = 2  # the newest, which are the ones that are written
TYPES = {each.__name__: each for each in (int, float, str, bytes, uint64)}


def reduction(
    cls: type, columns: list[tuple[Any, bytes, bytes | None]], options: Any, wrap: Any
) -> Any:
    """Return a reduction of export_columns's result. `wrap` fits a buffer to the protocol."""
    stored = [
        (
            stored_type(kind) or kind.__name__,
            wrap(swapped_if_big(numbers)),
            None if text is None else wrap(text),
        )
        for kind, numbers, text in columns
    ]
    return _restore_packed, (FORMAT_VERSION, cls, stored, options)


def reduction_by_path(cls: type, path: str, checksum: str, types: tuple[object, object]) -> Any:
    return _restore_mapped, (PATH_VERSION, cls, path, checksum, *map(stored_type, types))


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
    is_packed = isinstance(cls, type) and issubclass(cls, CellTable)
    if (version, len(arguments)) not in ((1, 3), (2, 5)) or not is_packed or type(path) is not str:
        raise _refusal("malformed pickle of a mapped table")
    base, types = compiled_base(cls), (hint_in(key_type), hint_in(value_type))
    try:
        table = map_for_pickle(cls, path, types)
        if base._file_checksum(table) == checksum:
            return table
        base.close(table)
        why = f"{path} is no longer the file that was mapped when the table was pickled"
    except (OSError, ValueError) as error:
        if getattr(error, "errno", 0) is None:  # a signal handler raised it
            raise
        why = f"{path} can no longer be mapped, as it was when the table was pickled: {error}"
    # An error here would kill a pool's worker before it has the task, and the pool would hang.
    return stale_table(cls, (PATH_VERSION, cls, path, checksum, *stored_again(*types)), why)


def _from_columns(cls: Any, columns: list[Any], options: dict[str, Any]) -> Any:
    base, options = compiled_base(cls), {**options}
    family = options.pop("hash_family", default_family())
    args, kwargs = options.pop("new_args", ((), {}))
    fits = hasattr(base, "key_type") and len(columns) == 1 + hasattr(base, "value_type")
    if options or not fits or not isinstance(family, HashFamily):
        raise ValueError("its class or its options are wrong")
    types = [
        TYPES[name] if isinstance(name, str) else shape_in(name, role)
        for (name, *_), role in zip(columns, ("key", "value"), strict=False)
    ]
    segments = [
        segment_of_column(kind, *column[1:]) for kind, column in zip(types, columns, strict=True)
    ]
    table = cls.__new__(cls, *args, **kwargs)
    base._initialise(table, family, *types)
    base.reserve(table, len(segments[0]))
    base._store_columns(table, *segments)
    if base.__len__(table) != len(segments[0]):
        raise ValueError("a key is there twice")
    return table


def _refuse_newer(version: object, newest: int) -> None:
    if version != newest:  # importing takes long, and fails at exit
        from pickle import UnpicklingError

        refuse_newer("this pickle of a packed table", version, newest, UnpicklingError)


def _refusal(message: str) -> Exception:
    from pickle import UnpicklingError

    return UnpicklingError(message)
