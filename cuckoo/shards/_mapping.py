"""Maps the shards of a generation, and checks that they are the ones that it names."""

import os
from contextlib import ExitStack
from typing import Any

from cuckoo._packed.classes import CLASSES
from cuckoo.shards._manifest import Generation
from cuckoo.shards._parts import Split, types_of


def kind_of_part(part: object) -> str | None:
    """Return None for anything but a packed table."""
    return next((kind for kind, cls in CLASSES.items() if issubclass(type(part), cls)), None)


def descriptions_of(table: Any) -> tuple[str, str]:
    key_type, value_type = (
        getattr(each, "description", None) or getattr(each, "__name__", "")
        for each in types_of(table)
    )
    return key_type, value_type


def map_shards(
    folder: str, generation: Generation, key_type: object = None, value_type: object = None
) -> tuple[Any, ...]:
    shards = []
    with ExitStack() as opened:
        for number in range(len(generation.shards)):
            shard = map_shard(folder, generation, number, key_type, value_type)
            shards.append(opened.enter_context(shard))
            key_type, value_type = types_of(shard)  # which spares reading the hints again
        opened.pop_all()
    return tuple(shards)


def map_shard(
    folder: str,
    generation: Generation,
    number: int,
    key_type: object = None,
    value_type: object = None,
) -> Any:
    file, checksum = generation.shards[number]
    path, cls = os.path.join(folder, file), CLASSES[generation.kind]
    try:
        shard = cls.load(path, mmap=True, key_type=key_type, value_type=value_type)
    except FileNotFoundError as error:
        raise FileNotFoundError(error.errno, f"shard {number} is missing", path) from None
    described = generation.key_type, generation.value_type
    if shard._file_checksum() != checksum or descriptions_of(shard) != described:
        shard.close()
        raise ValueError(f"{path} is not shard {number} of this table, but of another build")
    return shard


def require_own_keys(shard: Any, folder: str, generation: Generation, number: int) -> None:
    if Split(shard, generation.seed, len(generation.shards)).size_of(number) != len(shard):
        raise ValueError(f"shard {number} of {folder} has the keys of another")
