"""Cuts a column of any library into parts that columns.pyx can read: lists, and buffers."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import islice
from sys import modules

from cuckoo._packed.arrow import parts_of as parts_of_arrow
from cuckoo._packed.parts import PART_ITEMS, Part
from hashfamilies._late import BUILTINS

__builtins__ = BUILTINS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# Reading ahead in one of these runs no user code, and consumes nothing.
CONTAINERS: tuple[type, ...] = (range, set, frozenset, dict, type({}.keys()), type({}.values()))


def parts_of(column: Any) -> Iterable[Part | list[Any]] | None:
    """None if it has to be read one item at a time."""
    kind = type(column)
    if kind is Part:
        return [column]
    if any(kind is each for each in CONTAINERS):
        return _lists_from(iter(column))
    numpy, pandas = modules.get("numpy"), modules.get("pandas")
    if pandas and isinstance(column, pandas.Series | pandas.Index):
        if numpy and isinstance(column.dtype, numpy.dtype):
            # Not through Arrow, which would take each NaN for a null.
            return parts_of(column.to_numpy()) if column.dtype.kind in "iufO" else None
        column = column.array
    if numpy and isinstance(column, numpy.ndarray):
        # Another subclass may iterate over something else than its buffer, as a masked array does.
        is_plain = (kind is numpy.ndarray or kind is numpy.memmap) and column.ndim == 1
        return _parts_of_array(column) if is_plain else None
    return parts_of_arrow(column) or _parts_of_buffer(column)


def _lists_from(items: Iterator[object]) -> Iterator[list[object]]:
    while part := list(islice(items, PART_ITEMS)):
        yield part


def _parts_of_array(array: Any) -> Iterable[Part | list[Any]] | None:
    if array.dtype.kind in "OSUT":
        starts = range(0, len(array), PART_ITEMS)
        return (array[start : start + PART_ITEMS].tolist() for start in starts)
    return _parts_of_buffer(array) if array.dtype.kind in "iuf" else None


def _parts_of_buffer(column: Any) -> list[Part] | None:
    # A class in Python that has its own __iter__ may yield anything, and an mmap yields bytes.
    kind = type(column)
    if hasattr(getattr(kind, "__iter__", None), "__code__") or kind.__module__ == "mmap":
        return None
    try:
        view = memoryview(column)
    except (BufferError, TypeError, ValueError):
        return None
    is_numbers = view.ndim == 1 and view.format.lstrip("@=<>!") in [*"bhilqnBHILQNefd"]
    return [Part(view)] if is_numbers and not view.suboffsets else None
