"""A spool holds one part, split by shard, between the two steps of a build. It is never kept.

Each shard has a section with the buffers of its columns. A directory of the sections ends the file.
"""

import os
from io import BufferedIOBase
from struct import Struct
from typing import Any

from xxhash import xxh3_64

from cuckoo._packed.stored_columns import segment_of_column
from cuckoo.shards._parts import Split

# A section's offset, its checksum, and the bytes of the numbers and the text of two columns
SECTION = Struct("<6Q")


def write_spool(file: BufferedIOBase, split: Split, count: int) -> None:
    directory = []
    for shard in range(count):
        start, checksum, sizes = file.tell(), xxh3_64(), []
        if split.size_of(shard):
            for _, numbers, text in split.columns_of(shard):
                for buffer in numbers, text or b"":
                    sizes.append(file.write(buffer))
                    checksum.update(buffer)
        directory.append(SECTION.pack(start, checksum.intdigest(), *(*sizes, 0, 0, 0, 0)[:4]))
    file.writelines(directory)


def read_section(path: str, shard: int, count: int, types: tuple[Any, Any]) -> list[Any]:
    """Return a shard's keys and any values, as columns. With no rows, the list is empty."""
    with open(path, "rb") as file:
        end = file.seek((shard - count) * SECTION.size, os.SEEK_END)
        start, expected, *sizes = SECTION.unpack(file.read(SECTION.size))
        file.seek(min(start, end))
        buffers = [file.read(min(size, end)) for size in sizes]
    checksum = xxh3_64()
    for buffer in buffers:
        checksum.update(buffer)
    if checksum.intdigest() != expected:
        raise OSError(f"{path} was not read back as it was written")
    return [
        segment_of_column(kind, numbers, text if _has_text(kind) else None)
        for kind, numbers, text in zip(types, buffers[::2], buffers[1::2], strict=True)
        if numbers
    ]


def _has_text(kind: Any) -> bool:
    return not (isinstance(kind, type) and issubclass(kind, int | float))
