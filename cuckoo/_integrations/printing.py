"""pprint and IPython wrap a table as they wrap a dict."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from typing import IO

    from cuckoo import CuckooDict


def register_with_pprint(cls: type) -> None:
    """pprint has no public hook, but it takes an object's repr before it looks for a printer."""
    printer_class = getattr(sys.modules["pprint"], "PrettyPrinter", None)
    getattr(printer_class, "_dispatch", {})[cls.__repr__] = _print_for_pprint


def _print_for_pprint(
    printer: Any,
    table: CuckooDict[Any, Any],
    stream: IO[str],
    indent: int,
    allowance: int,
    context: dict[int, int],
    level: int,
) -> None:
    opening = f"{type(table).__name__}("
    stream.write(opening)
    printer._pprint_dict(table, stream, indent + len(opening), allowance + 1, context, level)
    stream.write(")")


def print_for_ipython(table: CuckooDict[Any, Any], printer: Any, cycle: bool) -> None:
    from cuckoo import CuckooDict

    opening = f"{type(table).__name__}("
    with printer.group(len(opening), opening, ")"):
        if cycle:
            printer.text("{...}")
        else:
            printer.pretty(CuckooDict.to_dict(table))
