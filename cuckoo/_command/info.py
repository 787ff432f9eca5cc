"""`info`: tells what a file or a folder is, from its headers alone."""

import os
from typing import Any

from cuckoo import load
from cuckoo._command.terminal import as_json, write_line
from cuckoo._packed.files.loading import read_path
from cuckoo.shards._manifest import NAME, format_of_manifest
from cuckoo.shards._parts import types_of
from hashfamilies import default_family

MAX_LISTED = 5  # labels or files in a line of text. The JSON has them all


def info(path: str, wants_json: bool) -> None:
    with load(path, mmap=True) as table:
        facts = _of_folder(table) if hasattr(table, "shards") else _of_file(table, path)
    if wants_json:
        write_line(as_json(facts))
        return
    for name, value in facts.items():
        if value is not None:
            write_line(f"{name.replace('_', ' '):13}{_as_text(value)}")


def _as_text(value: object) -> str:
    if isinstance(value, list):
        last = ["..."] * (len(value) > MAX_LISTED) + [*map(as_json, value[-MAX_LISTED:])]
        return f"{len(value):,}: {', '.join(last)}" if value else "none"
    return f"{value:,}" if isinstance(value, int) else str(value)


def _of_any(table: Any, packed: Any) -> dict[str, object]:
    key_type, value_type = (
        each and (getattr(each, "spelling", None) or each.__name__) for each in types_of(packed)
    )
    name = type(table).__name__
    return {"class": name, "key_type": key_type, "value_type": value_type, "keys": len(table)}


def _of_file(table: Any, path: str) -> dict[str, object]:
    header = read_path(os.path.expanduser(path), False, lambda reader: reader.header)
    family = "default" if table.hash_family is default_family() else repr(table.hash_family)
    facts = {"bytes": header.file_bytes, "format": header.version, "hash_family": family}
    return _of_any(table, table) | facts


def _of_folder(table: Any) -> dict[str, object]:
    live = [NAME, *(shard.file for shard in table._state.shards)]
    others = sorted(set(os.listdir(table.folder)).difference(live))
    return _of_any(table, table.shards[0]) | {
        "bytes": sum(_bytes_in(os.path.join(table.folder, name)) for name in live),
        "format": format_of_manifest(table.folder),
        "generation": table.generation,
        "shards": len(table.shards),
        "combine": table.combine,
        "labels": list(table.labels),
        "live_files": live,
        "other_files": others,
        "other_bytes": sum(_bytes_in(os.path.join(table.folder, name)) for name in others),
    }


def _bytes_in(path: str) -> int:
    """Count a file, or all in a folder. One that has gone meanwhile counts nothing."""
    try:
        if os.path.isdir(path) and not os.path.islink(path):
            return sum(_bytes_in(os.path.join(path, name)) for name in os.listdir(path))
        return os.path.getsize(path)
    except OSError:
        return 0
