"""A table's columns as a pyarrow.Table. pyarrow is imported only for this."""

from __future__ import annotations

from hashfamilies._late import BUILTINS

__builtins__ = BUILTINS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

TYPES = {int: "int64", float: "float64", str: "large_string", bytes: "large_binary"}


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
