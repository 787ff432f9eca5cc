"""A table as the type of a pydantic field."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any, get_args

if TYPE_CHECKING:
    from collections.abc import Callable

    from cuckoo import CuckooDict


def schema_for(cls: type[CuckooDict[Any, Any]], annotation: object, handler: Any) -> object:
    """Validates and serialises as dict[K, V] does."""
    from cuckoo import CuckooDict

    # By name, so that PyInstaller does not bundle pydantic with every program.
    core_schema = import_module("pydantic_core").core_schema
    family_of = vars(CuckooDict)["hash_family"].__get__

    def validate(value: object, validate_dict: Callable[[object], Any]) -> CuckooDict[Any, Any]:
        table = cls()
        if isinstance(value, cls):
            CuckooDict.rehash(table, family_of(value))
            value = CuckooDict.to_dict(value)
        table.update(validate_dict(value))
        return table

    def serialise(value: object, serialise_dict: Callable[[object], object]) -> object:
        return serialise_dict(CuckooDict.to_dict(value) if isinstance(value, cls) else value)

    arguments = get_args(annotation)
    key, value = arguments if len(arguments) == 2 else (Any, Any)
    schema = core_schema.dict_schema(handler.generate_schema(key), handler.generate_schema(value))
    return core_schema.no_info_wrap_validator_function(
        validate,
        schema,
        serialization=core_schema.wrap_serializer_function_ser_schema(serialise, schema=schema),
    )
