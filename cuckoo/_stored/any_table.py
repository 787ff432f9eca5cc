"""load(), which opens a file or a folder as the class that was saved."""

import os
from typing import Any

from cuckoo._packed.classes import CLASSES
from cuckoo._packed.files.api import load_as_saved, path_in


def load(
    path: Any, *, mmap: bool = False, key_type: object = None, value_type: object = None
) -> Any:
    """Open a packed table's file or a folder of shards, as the class that was saved.

    This runs no code from the file. The arguments are those of PackedDict.load, but a folder is
    always mapped.
    """
    if (name := path_in(path)) is not None and os.path.isdir(name):
        from cuckoo.shards import load as load_folder

        return load_folder(name, key_type, value_type)
    return load_as_saved(CLASSES, path, (key_type, value_type), mmap)
