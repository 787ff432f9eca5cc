"""The manifest of a folder of shards. docs/file-format.md describes the format.

Stored folders must open in every later release: a change is a new FORMAT_VERSION, beside this one.
"""

import json
import os
import re
from codecs import BOM_UTF8
from collections.abc import Iterable
from stat import S_ISREG
from typing import Any, NamedTuple

from xxhash import xxh3_64_hexdigest

from cuckoo._base.formats import refuse_newer
from cuckoo._packed.files.system import patiently

NAME = "cuckoo.manifest"
FORMAT_VERSION = 2
MAX_SHARDS = 4096  # each takes a mapping, of which Linux allows a process 65,530
MAX_LABEL_CHARACTERS = 255
MAX_LABELS = 250_000  # one an hour for 28 years
MAX_LABELS_BYTES = 32 * 1024 * 1024  # of a generation's, as JSON
MAX_BYTES = 2 * MAX_LABELS_BYTES + 4 * 1024 * 1024
SHARD_NAME = re.compile(r"[0-9]{4}-[0-9a-f]{16}\.cuckoo")
CHECKSUM = re.compile(r"[0-9a-f]{16}")


class NewerFormat(ValueError):
    """Unlike a damaged manifest, such a one must not be replaced."""


class Shard(NamedTuple):
    file: str
    checksum: str  # that of the file's header, which covers all the others


class Generation(NamedTuple):
    """One committed state of the table."""

    number: int
    kind: str  # "dict", "counter" or "set"
    key_type: str  # as descriptions
    value_type: str
    combine: str | None
    seed: int
    shards: tuple[Shard, ...]
    labels: tuple[str, ...] = ()

    @property
    def identity(self) -> str:
        """Tell it from a generation of the same number in another build. Pickles store this."""
        return xxh3_64_hexdigest(json.dumps(self if self.labels else self[:-1]).encode())


def files_of(generations: Iterable[Generation]) -> set[str]:
    return {shard.file for each in generations for shard in each.shards}


def checked_label(label: object) -> str:
    if not isinstance(label, str):
        raise TypeError(f"label must be a str, not {type(label).__name__}")
    if not 0 < len(label) <= MAX_LABEL_CHARACTERS:
        raise ValueError(f"a label has 1 to {MAX_LABEL_CHARACTERS} characters, not {len(label)}")
    try:
        return str.encode(label).decode()
    except UnicodeEncodeError:  # JSON would join two surrogates, and so store another label
        raise ValueError(f"the label {label!r} has a surrogate, which is no character") from None


def with_label(labels: tuple[str, ...], label: str) -> tuple[str, ...]:
    labels = (*labels, label)
    if len(labels) > MAX_LABELS or len(json.dumps(labels)) > MAX_LABELS_BYTES:
        raise OverflowError(
            f"a folder keeps at most {MAX_LABELS:,} labels, in {MAX_LABELS_BYTES:,} bytes: build "
            "it again from its shards, which forgets them"
        )
    return labels


def manifest_bytes(generations: list[Generation]) -> bytes:
    """The first generation is the current one. A second is the one before it."""
    records = [each._asdict() | {"seed": f"{each.seed:016x}"} for each in generations]
    line = json.dumps({"format": FORMAT_VERSION, "generations": records}).encode() + b"\n"
    return line + xxh3_64_hexdigest(line).encode() + b"\n"


def read_manifest(folder: str) -> list[Generation]:
    """Return the current generation, and then the one before it if there is one."""
    return _read(folder)[1]


def format_of_manifest(folder: str) -> int:
    return _read(folder)[0]


def _read(folder: str) -> tuple[int, list[Generation]]:
    path = os.path.join(folder, NAME)
    try:
        mode = os.stat(path).st_mode
    except FileNotFoundError:
        raise FileNotFoundError(
            f"{folder} holds no table of shards: there is no file {NAME} in it"
        ) from None
    if not S_ISREG(mode):  # opening a pipe would wait for ever
        raise ValueError(f"{path} is not a regular file")
    with patiently(lambda: open(path, "rb")) as file:
        # On Windows an open manifest holds up the writer, and a needlessly large buffer is slow.
        data = file.read(min(os.fstat(file.fileno()).st_size, MAX_BYTES))
    try:
        return parse_manifest(data)
    except ValueError as error:
        raise type(error)(f"{path} {error}") from None


def parse_manifest(data: bytes) -> tuple[int, list[Generation]]:
    """Return the format and the generations. A ValueError's message follows the file's name."""
    # Git and editors change the line ends of a text, and may add a mark or blank lines.
    line, _, checksum = data.removeprefix(BOM_UTF8).replace(b"\r", b"\n").strip().partition(b"\n")
    try:
        if checksum.strip() != xxh3_64_hexdigest(line.rstrip() + b"\n").encode():
            raise ValueError("it does not match its checksum")
        document = json.loads(line.decode("ascii"))
        version = document["format"]
        if type(version) is not int or version < 1:
            raise ValueError("it has no format version")
        refuse_newer("", version, FORMAT_VERSION, NewerFormat)
        absent: dict[str, Any] = {"labels": []} if version == 1 else {}
        generations = [_generation_from(**each, **absent) for each in document["generations"]]
        if len(generations) not in (1, 2):
            raise ValueError(f"it has {len(generations)} generations")
        return version, generations
    except NewerFormat:
        raise
    except (KeyError, RecursionError, TypeError, ValueError) as error:
        raise ValueError(f"is damaged: {str(error)[:200]}") from None


def _generation_from(*, seed: Any, shards: Any, labels: Any, **fields: Any) -> Generation:
    generation = Generation(seed=0, shards=tuple(Shard(*each) for each in shards), **fields)
    if not (
        type(generation.number) is int
        and generation.kind in ("dict", "counter", "set")
        and type(generation.key_type) is type(generation.value_type) is str
        and generation.combine in (None, "extend")
        and CHECKSUM.fullmatch(seed)
        and 0 < len(generation.shards) <= MAX_SHARDS
        and type(labels) is list
        and set(map(type, labels)) <= {str}
    ):
        raise ValueError("a generation has an impossible field")
    for number, (file, checksum) in enumerate(generation.shards):
        # So no name can lead outside the folder.
        if not (SHARD_NAME.fullmatch(file) and int(file[:4]) == number):
            raise ValueError(f"shard {number} cannot have the file {file!r}")
        if not CHECKSUM.fullmatch(checksum):
            raise ValueError(f"shard {number} has no checksum")
    return generation._replace(seed=int(seed, 16), labels=tuple(labels))
