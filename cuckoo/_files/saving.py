"""Writes a packed table's file: first the index, then the rows and text in blocks."""

from __future__ import annotations

from io import BufferedIOBase
from os import urandom

from xxhash import xxh3_64, xxh3_64_intdigest

from cuckoo._files.atomic import replace_file
from cuckoo._files.header import Header
from cuckoo._files.loading import Reader
from cuckoo._files.mapped import build_index
from cuckoo._files.rows import write_rows
from hashfamilies._base import DEFAULT_LOCALITY, DENSE_LOAD
from hashfamilies._late import BUILTINS

__builtins__ = BUILTINS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

MIN_BINS = 2**DEFAULT_LOCALITY
# An attempt at an index fails seldom, and only if it is small or its keys are in runs.
LOCALITIES = (DEFAULT_LOCALITY,) * 2 + (0,) * 14


class _Output:
    """One section of the file."""

    def __init__(self, file: BufferedIOBase, start: int) -> None:
        self._file, self._start, self.size, self.checksum = file, start, 0, xxh3_64()

    def write(self, data: bytearray) -> None:
        self._file.seek(self._start + self.size)
        self.size += self._file.write(data)
        self.checksum.update(data)


def save_table(table: Any, seen: int, blank: Header, path: str, mapped: Reader | None) -> None:
    """`seen` counts the table's changes up to the instant that the blank header describes."""
    if mapped:
        mapped.verify(table)  # or damage would get a fresh checksum

    def write(file: BufferedIOBase) -> None:
        header = _write_index(table, seen, blank, file)
        rows, text = _Output(file, header.rows_start), _Output(file, header.text_start)

        def write_block(its_rows: bytearray, its_text: bytearray) -> None:
            rows.write(its_rows)
            text.write(its_text)

        write_rows(table, seen, write_block)
        header = header._replace(
            text_bytes=text.size,
            rows_checksum=rows.checksum.intdigest(),
            text_checksum=text.checksum.intdigest(),
        )
        if mapped and _contents(header) != _contents(mapped.header):
            raise mapped.damage("it changed while it was being read")
        file.seek(0)
        file.write(header.to_bytes())

    replace_file(path, write)


def _contents(header: Header) -> tuple[int, int]:
    return header.rows_checksum, header.text_checksum


def _write_index(table: Any, seen: int, header: Header, file: BufferedIOBase) -> Header:
    bins = max(int(header.rows / DENSE_LOAD) + 1, MIN_BINS)
    for locality in LOCALITIES:
        seed, point = int.from_bytes(urandom(8)), int.from_bytes(urandom(8))
        if (index := build_index(table, seen, bins, seed, locality, point)) is not None:
            file.seek(header.index_start)
            file.write(index)
            return header._replace(
                bins=bins,
                index_locality=locality,
                index_seed=seed,
                point=point,
                index_checksum=xxh3_64_intdigest(index),
            )
    raise ValueError("no index can hold this table's keys: check() tells whether it is damaged")
