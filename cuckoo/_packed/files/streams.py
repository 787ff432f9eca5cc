"""Saves to a binary file object, and loads from one, without ever seeking in it."""

from __future__ import annotations

import errno
import io
import os
import stat
from collections.abc import Callable
from typing import Any

from cuckoo._packed.files.header import Header
from cuckoo._packed.files.loading import BLOCK_BYTES, Reader
from cuckoo._packed.files.row_io import dump_rows
from cuckoo._packed.files.saving import lay_out

# An error from one of these means that the bytes are wrong, and not that fetching them failed.
DECOMPRESSORS = {"_lzma", "_zstd", "bz2", "compression", "gzip", "tarfile", "zipfile", "zlib"}
CELL_BYTES = 8


def save_to_stream(
    snapshot: Any, blank: Header, types: bytes, mapped: Reader | None, file: Any
) -> None:
    """Write in order. The header has the checksums, so the snapshot is read up to four times."""
    _require_binary(file, "write", "wb")
    header, index, page_list = lay_out(snapshot, blank, types, mapped, lambda start, data: None)
    _write_all(file, header.to_bytes() + types)
    dump_rows(snapshot, lambda rows, text: _write_all(file, rows))
    _write_all(file, index)
    del index
    if header.text_bytes:
        dump_rows(snapshot, lambda rows, text: _write_all(file, text))
    _write_all(file, page_list)


def read_stream(file: Any, maps: bool, make_table: Callable[[Reader], Any]) -> Any:
    """Return make_table(reader) for the table at the file's position, and move just past it."""
    if not hasattr(file, "read") and hasattr(file, "read_bytes"):  # as importlib.resources gives
        with file.open("rb") as opened:
            return read_stream(opened, maps, make_table)
    _require_binary(file, "read", "rb")
    if maps:
        return make_table(_mapped(file))
    source = _Source(file)
    reader = Reader(source.name, source.take)
    reader.read = _InOrder(source, reader).read
    return make_table(reader)


def _require_binary(file: Any, method: str, mode: str) -> None:
    if not hasattr(file, method):
        raise TypeError(f"expected a path or a binary file object, not {type(file).__name__}")
    if isinstance(file, io.TextIOBase) or isinstance(getattr(file, "encoding", None), str):
        raise TypeError(f'the file is open in text mode, and a table is binary: open it "{mode}"')


def _write_all(file: Any, data: bytes | bytearray) -> None:
    view = memoryview(data)
    while view:
        block = bytes(view[:BLOCK_BYTES])
        count = file.write(block)
        if count is None and not isinstance(file, io.RawIOBase):
            count = len(block)  # many a simple writer returns nothing
        if count is None or count <= 0:
            raise BlockingIOError(errno.EAGAIN, "the file takes no bytes: it must be blocking")
        view = view[min(count, len(block)) :]


def _package_of(value: object) -> str:
    return str(type(value).__module__).partition(".")[0]


class _Source:
    def __init__(self, file: Any) -> None:
        name = getattr(file, "name", None)
        self.name = name if name and isinstance(name, str) else f"the {type(file).__name__}"
        self._file, self.taken = file, 0

    def take(self, count: int) -> bytes:
        """Return `count` bytes, or fewer at the end of the file."""
        pieces = []
        while count and (piece := self._take_some(count)):
            pieces.append(piece)
            count -= len(piece)
            self.taken += len(piece)
        return b"".join(pieces)

    def _take_some(self, count: int) -> bytes:
        try:
            piece = self._file.read(count)
        except EOFError as error:
            raise ValueError(f"{self.name} is truncated: {error}") from error
        except Exception as error:
            is_bare = type(error) is OSError and error.errno is None  # bz2 reports damage this way
            if _package_of(self._file if is_bare else error) not in DECOMPRESSORS:
                raise
            raise ValueError(f"{self.name} is damaged: {error}") from error
        if piece is None:
            raise BlockingIOError(errno.EAGAIN, "the file has no bytes ready: it must be blocking")
        if isinstance(piece, str):
            raise TypeError('the file is open in text mode, and a table is binary: open it "rb"')
        if len(piece) > count:
            raise ValueError(f"{self.name} gave {len(piece)} bytes when asked for {count}")
        return bytes(piece)


class _InOrder:
    """Buffers the rows until their text comes. A false row count thus fails before room is made."""

    def __init__(self, source: _Source, reader: Reader) -> None:
        self._source, self._reader = source, reader
        stop = reader.header.index_start
        starts = range(reader.header.rows_start, stop, BLOCK_BYTES)
        self._rows = {start: self._take(min(BLOCK_BYTES, stop - start)) for start in starts}

    def read(self, start: int, stop: int) -> bytes:
        return self._rows.pop(start) if start in self._rows else self._take(stop - start)

    def _take(self, count: int) -> bytes:
        data = self._source.take(count)
        if len(data) < count:
            self._reader.require_size(self._source.taken)
        return data


def _mapped(file: Any) -> Reader:
    source = _Source(file)
    # A GzipFile has a descriptor too, but of other bytes than it reads.
    is_plain = isinstance(getattr(file, "raw", file), io.FileIO)
    if not (is_plain and stat.S_ISREG(os.fstat(file.fileno()).st_mode)):
        raise ValueError(
            f"{source.name} cannot be mapped, since it is not a plain file on a disk: load it "
            "without mmap"
        )
    file.flush()
    start = file.tell()
    if start % CELL_BYTES:
        raise ValueError(
            f"{source.name} cannot be mapped from byte {start}: it is no multiple of 8"
        )
    reader = Reader(source.name, source.take)
    reader.require_size(min(os.fstat(file.fileno()).st_size - start, reader.header.file_bytes))
    reader.map(file.fileno(), start)
    file.seek(start + reader.header.file_bytes)
    return reader
