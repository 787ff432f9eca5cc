"""Writes a packed table's file: first the index, then the rows and text in blocks."""

from __future__ import annotations

from io import BufferedIOBase

from xxhash import xxh3_64, xxh3_64_intdigest

from cuckoo._packed.files.atomic import replace_file
from cuckoo._packed.files.file_index import build_index
from cuckoo._packed.files.header import Header
from cuckoo._packed.files.loading import Reader
from cuckoo._packed.files.row_io import dump_rows
from hashfamilies._base import DEFAULT_LOCALITY, DENSE_LOAD
from hashfamilies._seeds import draw_seed

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    WriteAt = Callable[[int, bytearray], None]

MIN_BINS = 2**DEFAULT_LOCALITY
# An attempt at an index fails seldom, and only if it is small or its keys are in runs.
LOCALITIES = (DEFAULT_LOCALITY,) * 2 + (0,) * 14


class _Output:
    """Writes one section of the file, and keeps its size and checksum."""

    def __init__(self, write_at: WriteAt, start: int) -> None:
        self._write_at, self._start, self.size, self.checksum = write_at, start, 0, xxh3_64()

    def write(self, data: bytearray) -> None:
        self._write_at(self._start + self.size, data)
        self.size += len(data)
        self.checksum.update(data)


def save_to_path(
    snapshot: Any, blank: Header, types: bytes, mapped: Reader | None, path: str
) -> None:
    replace_file(path, lambda file: save_to_new_file(snapshot, blank, types, mapped, file))


def save_to_new_file(
    snapshot: Any, blank: Header, types: bytes, mapped: Reader | None, file: BufferedIOBase
) -> None:
    """Fill an empty file. `blank` describes the snapshot, which is read twice and not advanced."""

    def write_at(start: int, data: bytes | bytearray) -> None:
        file.seek(start)
        file.write(data)

    header, index = with_index(snapshot, blank)
    write_at(header.index_start, index)
    del index
    write_at(0, with_rows(snapshot, header, mapped, write_at).to_bytes() + types)


def with_index(snapshot: Any, header: Header) -> tuple[Header, bytearray]:
    """Build an index, and fill in its part of the header."""
    bins = max(int(header.rows / DENSE_LOAD) + 1, MIN_BINS)
    for locality in LOCALITIES:
        seed, point = draw_seed(), draw_seed()
        if (index := build_index(snapshot, bins, seed, locality, point)) is not None:
            header = header._replace(bins=bins, index_locality=locality, index_seed=seed)
            return header._replace(point=point, index_checksum=xxh3_64_intdigest(index)), index
    raise ValueError("no index can hold this table's keys: check() tells whether it is damaged")


def with_rows(snapshot: Any, header: Header, mapped: Reader | None, write_at: WriteAt) -> Header:
    """Pass the rows and the text to `write_at`, and fill in the rest of the header."""
    rows, text = _Output(write_at, header.rows_start), _Output(write_at, header.text_start)

    def write_block(its_rows: bytearray, its_text: bytearray) -> None:
        rows.write(its_rows)
        text.write(its_text)

    dump_rows(snapshot, write_block)
    checksums = rows.checksum.intdigest(), text.checksum.intdigest()
    if mapped and checksums != (mapped.header.rows_checksum, mapped.header.text_checksum):
        raise mapped.damage("it changed while it was being read")
    return header._replace(
        text_bytes=text.size, rows_checksum=checksums[0], text_checksum=checksums[1]
    )
