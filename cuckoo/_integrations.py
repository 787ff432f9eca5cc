"""Hooks for libraries that treat dict specially. Each is imported only when it calls."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING, Any, get_args

if TYPE_CHECKING:
    from collections.abc import Callable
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
    opening = f"{type(table).__name__}("
    with printer.group(len(opening), opening, ")"):
        if cycle:
            printer.text("{...}")
        else:
            printer.pretty(table.to_dict())


# These take any mapping that is no dict for a list of its keys, without a word.
_PANDAS_MISREADERS = {
    "DataFrame.__init__",
    "DataFrame.isin",
    "_clean_na_values",
    "_extract_index",
    "_homogenize",
    "_iLocIndexer._setitem_with_indexer_split_path",
    "get_dummies.<locals>.check_len",
}


def refuse_misreading_by_pandas() -> None:
    """pandas offers no hook, but it asks for `ndim` before it treats an object as a list."""
    caller = sys._getframe().f_back
    if caller and caller.f_code.co_qualname == "sanitize_array":
        caller = caller.f_back
    if (
        caller
        and caller.f_code.co_qualname in _PANDAS_MISREADERS
        and caller.f_globals.get("__name__", "").startswith("pandas.")
    ):
        raise TypeError("pandas needs a builtin dict here: pass table.to_dict()")


def pydantic_schema(cls: type[CuckooDict[Any, Any]], annotation: object, handler: Any) -> object:
    """Validates and serialises as dict[K, V] does."""
    from pydantic_core import core_schema

    def validate(value: object, validate_dict: Callable[[object], Any]) -> CuckooDict[Any, Any]:
        table = cls()
        if isinstance(value, cls):
            table.rehash(value.hash_family)
            value = value.to_dict()
        table.update(validate_dict(value))
        return table

    def serialise(value: object, serialise_dict: Callable[[object], object]) -> object:
        return serialise_dict(value.to_dict() if isinstance(value, cls) else value)

    arguments = get_args(annotation)
    key, value = arguments if len(arguments) == 2 else (Any, Any)
    schema = core_schema.dict_schema(handler.generate_schema(key), handler.generate_schema(value))
    return core_schema.no_info_wrap_validator_function(
        validate,
        schema,
        serialization=core_schema.wrap_serializer_function_ser_schema(serialise, schema=schema),
    )
