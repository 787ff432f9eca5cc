"""Arrow arrays as columns, and a table as an Arrow table. pyarrow is imported only for them."""

from __future__ import annotations

from collections.abc import Iterator

from cuckoo._packed.parts import Part
from hashfamilies._late import BUILTINS

__builtins__ = BUILTINS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

SLICE_ITEMS = 65536  # so that a cast takes little memory, and Ctrl-C is soon answered
NUMBERS = {
    "int8": "b",
    "int16": "h",
    "int32": "i",
    "int64": "q",
    "uint8": "B",
    "uint16": "H",
    "uint32": "I",
    "uint64": "Q",
    "float": "f",
    "double": "d",
}
OFFSETS = {"string": "i", "binary": "i", "large_string": "q", "large_binary": "q"}
VIEWS = {"string_view": "large_string", "binary_view": "large_binary"}
TYPES = {int: "int64", float: "float64", str: "large_string", bytes: "large_binary"}


def parts_of(column: Any) -> Iterator[Part | list[Any]] | None:
    """None if it is no Arrow column, or is better read by its own iterator."""
    kind = type(column)
    is_stream = hasattr(kind, "__arrow_c_stream__")
    if not (is_stream or hasattr(kind, "__arrow_c_array__") or hasattr(kind, "__arrow_array__")):
        return None
    # A stream with no length may be one that reading consumes. With columns it is a whole frame.
    if not hasattr(kind, "__len__") or hasattr(kind, "columns"):
        return None
    try:
        pyarrow = __import__("pyarrow")
    except ImportError:
        return None
    if not isinstance(column, pyarrow.Array | pyarrow.ChunkedArray):
        try:
            column = pyarrow.chunked_array(column) if is_stream else pyarrow.array(column)
        except (pyarrow.ArrowException, TypeError, ValueError):
            return None
        name = str(column.type.value_type if _is_encoded(column) else column.type)
        if name not in NUMBERS | OFFSETS | VIEWS:
            return None
    return (part for chunk in getattr(column, "chunks", [column]) for part in _slices_of(chunk))


def _slices_of(array: Any) -> Iterator[Part | list[Any]]:
    dictionary = _without_views(array.dictionary) if _is_encoded(array) else None
    for start in range(0, len(array), SLICE_ITEMS):
        piece = array.slice(start, SLICE_ITEMS)
        yield _part_of(piece if dictionary is None else dictionary.take(piece.indices))


def _is_encoded(array: Any) -> bool:
    return str(array.type).startswith("dictionary<")


def _part_of(array: Any) -> Part | list[Any]:
    array = _without_views(array)
    name = str(array.type)
    if name not in NUMBERS and name not in OFFSETS:
        return list(array.to_pylist())
    validity, numbers, *text = array.buffers()
    view: Any = memoryview(numbers).cast("B")
    code = (NUMBERS | OFFSETS)[name]
    width = memoryview(b"").cast(code).itemsize  # type: ignore[call-overload]
    view = view[array.offset * width : (array.offset + len(array) + len(text)) * width].cast(code)
    data = (text[0] or b"") if text else None
    return Part(view, data, name.endswith("string"), validity, array.offset)


def _without_views(array: Any) -> Any:
    name = str(array.type)
    return array.cast(VIEWS[name]) if name in VIEWS else array


def table_of(columns: list[tuple[type, bytes, bytes | None]]) -> Any:
    """From the columns that export.pyx writes."""
    pyarrow = require("pyarrow", "to_arrow")
    size = len(columns[0][1]) // 8 - (columns[0][2] is not None)
    arrays = {}
    for name, (kind, *buffers) in zip(("key", "value"), columns, strict=False):
        buffers = [None, *(pyarrow.py_buffer(each) for each in buffers if each is not None)]
        arrays[name] = pyarrow.Array.from_buffers(getattr(pyarrow, TYPES[kind])(), size, buffers)
        try:
            arrays[name].validate(full=True)
        except pyarrow.ArrowInvalid as error:
            raise ValueError(f"Arrow cannot hold a {name} with a lone surrogate: {error}") from None
    return pyarrow.table(arrays)


def require(library: str, method: str) -> Any:
    """By name, so that PyInstaller does not bundle it with every program."""
    try:
        return __import__(library)
    except ImportError as error:
        raise ImportError(f"{method} needs {library}: pip install {library}") from error
