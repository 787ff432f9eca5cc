"""Writes a packed table's file: the rows and the text in blocks, and then what depends on them."""

from __future__ import annotations

from io import BufferedIOBase

from xxhash import xxh3_64, xxh3_64_intdigest

from cuckoo._packed.files.atomic import replace_file
from cuckoo._packed.files.file_index import build_index
from cuckoo._packed.files.header import CHECKSUM, COUNTER_BIT, Header
from cuckoo._packed.files.loading import Reader
from cuckoo._packed.files.page_list import PageSums
from cuckoo._packed.files.row_io import dump_rows
from hashfamilies._base import DEFAULT_LOCALITY, DENSE_LOAD

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from cuckoo._packed.files.turns import Turn

    WriteAt = Callable[[int, bytes | bytearray], None]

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
    snapshot: Any, blank: Header, types: bytes, mapped: Reader | None, place: tuple[str, Turn]
) -> None:
    replace_file(*place, lambda file: save_to_new_file(snapshot, blank, types, mapped, file))


def save_to_new_file(
    snapshot: Any, blank: Header, types: bytes, mapped: Reader | None, file: BufferedIOBase
) -> None:
    """Fill an empty file. `blank` describes the snapshot, which is read twice and not advanced."""

    def write_at(start: int, data: bytes | bytearray) -> None:
        file.seek(start)
        file.write(data)

    header, index, page_list = lay_out(snapshot, blank, types, mapped, write_at)
    write_at(header.index_start, index)
    write_at(header.list_start, page_list)
    write_at(0, header.to_bytes() + types)


def lay_out(
    snapshot: Any, blank: Header, types: bytes, mapped: Reader | None, write_at: WriteAt
) -> tuple[Header, bytearray, bytes]:
    """Pass the rows and the text to `write_at`. Return the header, the index and the page list."""
    pages = PageSums()

    def list_and_write(start: int, data: bytes | bytearray) -> None:
        pages.add(start, data)
        write_at(start, data)

    header = blank._replace(bins=max(int(blank.rows / DENSE_LOAD) + 1, MIN_BINS))
    header, index = _with_index(snapshot, _with_rows(snapshot, header, mapped, list_and_write))
    if mapped:
        mapped.verify_sections()  # or the index could be of rows that have changed since
    pages.add(header.index_start, index)
    pages.add(0, header.to_bytes() + types)
    return header, index, pages.finish(header.to_bytes())


def _with_rows(snapshot: Any, header: Header, mapped: Reader | None, write_at: WriteAt) -> Header:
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


def _with_index(snapshot: Any, header: Header) -> tuple[Header, bytearray]:
    """Build an index. Its seeds come from the contents, so that the file depends on no more."""
    checksums = CHECKSUM.pack(header.rows_checksum) + CHECKSUM.pack(header.text_checksum)
    result = _try_seeds(snapshot, header, checksums)
    # Keys can be crafted to have chosen checksums, and so to collide under all their seeds.
    if result := result or _try_seeds(snapshot, header, _secure_digest(snapshot)):
        return result
    raise ValueError("no index can hold this table's keys: check() tells whether it is damaged")


def _try_seeds(snapshot: Any, header: Header, digest: bytes) -> tuple[Header, bytearray] | None:
    for attempt, locality in enumerate(LOCALITIES):
        seed, point = (xxh3_64_intdigest(digest, 2 * attempt + i) for i in (0, 1))
        if (index := build_index(snapshot, header.bins, seed, locality, point)) is not None:
            return header._replace(
                locality_and_class=locality | header.locality_and_class & COUNTER_BIT,
                index_seed=seed,
                point=point,
                index_checksum=xxh3_64_intdigest(index),
            ), index
    return None


def _secure_digest(snapshot: Any) -> bytes:
    from hashlib import sha256

    digest = sha256()
    dump_rows(snapshot, lambda rows, text: digest.update(rows + text))
    return digest.digest()
