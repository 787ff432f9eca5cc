"""Maps the shards of a generation, and checks that they are the ones that it names."""

import os
from contextlib import ExitStack
from typing import Any

from cuckoo import PackedCounter, PackedDict, PackedSet
from cuckoo.shards._manifest import Generation
from cuckoo.shards._parts import types_of

# By a generation's kind. A counter is a dict too, and so comes before it.
PART_CLASSES: dict[str, Any] = {"counter": PackedCounter, "dict": PackedDict, "set": PackedSet}


def kind_of_part(part: object) -> str | None:
    """Return None for anything but a packed table."""
    return next((kind for kind, cls in PART_CLASSES.items() if issubclass(type(part), cls)), None)


def descriptions_of(table: Any) -> tuple[str, str]:
    key_type, value_type = (
        getattr(each, "description", None) or getattr(each, "__name__", "")
        for each in types_of(table)
    )
    return key_type, value_type


def map_shards(
    folder: str, generation: Generation, key_type: object = None, value_type: object = None
) -> tuple[Any, ...]:
    shards, described = [], (generation.key_type, generation.value_type)
    with ExitStack() as opened:
        for number, (file, checksum) in enumerate(generation.shards):
            path = os.path.join(folder, file)
            try:
                shard = PART_CLASSES[generation.kind].load(
                    path, mmap=True, key_type=key_type, value_type=value_type
                )
            except FileNotFoundError as error:
                raise FileNotFoundError(error.errno, f"shard {number} is missing", path) from None
            shards.append(opened.enter_context(shard))
            if shard._file_checksum() != checksum or descriptions_of(shard) != described:
                raise ValueError(
                    f"{path} is not shard {number} of this table, but of another build"
                )
            key_type, value_type = types_of(shard)  # which spares reading the hints again
        opened.pop_all()
    return tuple(shards)
