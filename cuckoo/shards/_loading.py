"""load(), which maps whatever generation is current."""

from typing import Any

from cuckoo.shards._folder import Path, path_of
from cuckoo.shards._manifest import read_manifest
from cuckoo.shards._tables import open_generation


def load(folder: Path, key_type: object = None, value_type: object = None) -> Any:
    """Map the folder's table, read-only. An error names a shard that is missing or wrong.

    A key_type or value_type is checked against the files, and gives named tuples their classes.
    """
    folder = path_of(folder)
    while True:
        generation = read_manifest(folder)[0]
        try:
            return open_generation(folder, generation, key_type, value_type)
        except FileNotFoundError:
            if read_manifest(folder)[0] == generation:  # or writers have been at work meanwhile
                raise
