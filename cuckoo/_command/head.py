"""`head`: prints a table's first items as JSON Lines."""

import math
from collections.abc import Mapping
from itertools import islice
from typing import Any

from cuckoo import load
from cuckoo._command.terminal import as_json, write_line


def head(path: str, count: int) -> None:
    with load(path, mmap=True) as table:
        rows = table.items() if isinstance(table, Mapping) else zip(table)
        for row in islice(rows, count):
            write_line(as_json(dict(zip(("key", "value"), map(_for_json, row), strict=False))))


def _for_json(value: Any) -> Any:
    if isinstance(value, bytes):
        return value.decode("utf-8", "surrogateescape")
    if isinstance(value, float) and not math.isfinite(value):
        return as_json(value)  # as a string, since JSON has no such number
    if hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, Mapping):
        pairs = [(_for_json(key), _for_json(each)) for key, each in value.items()]
        return dict(pairs) if all(isinstance(key, str | int) for key, _ in pairs) else pairs
    return [*map(_for_json, value)] if isinstance(value, tuple) else value
