"""Reads a packed table's file, in blocks, or maps it."""

from __future__ import annotations

from io import BufferedIOBase, BufferedReader, FileIO
from mmap import ACCESS_READ, mmap
from os import fstat
from stat import S_ISREG

from xxhash import xxh3_64

from cuckoo._files.header import HEADER_BYTES, Fault, parse_header
from cuckoo._files.rows import read_rows
from hashfamilies._late import BUILTINS

__builtins__ = BUILTINS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

BLOCK_BYTES = 128 * 1024  # whole rows
BUFFER_BYTES = 8 * 1024  # from 3.14 the default is 128 KB, all read for a mapped table's header


class _Input:
    """One section of the file, from start to end."""

    def __init__(self, reader: Reader, name: str, start: int, stop: int, checksum: int) -> None:
        self._reader, self._name, self._start, self._stop = reader, name, start, stop
        self._expected, self._checksum, self.taken = checksum, xxh3_64(), 0

    def read(self, most: int) -> bytes:
        start = self._start + self.taken
        data = self._reader.read(start, min(start + most, self._stop))
        self._checksum.update(data)
        self.taken += len(data)
        return data

    def finish(self) -> None:
        if self._start + self.taken != self._stop or self._checksum.intdigest() != self._expected:
            raise Fault(f"the checksum of its {self._name} does not match")


class Reader:
    """An open file whose header is sound, and fits its size. If it is mapped, never close it."""

    def __init__(self, path: str, is_set: bool, maps: bool) -> None:
        self.path = path
        file = BufferedReader(FileIO(path), BUFFER_BYTES)
        self.source: BufferedIOBase | mmap = file
        try:
            self._read_header(file, is_set)
            if maps:
                with file:
                    self.source = mmap(file.fileno(), 0, access=ACCESS_READ)
        except BaseException:
            file.close()
            raise

    def _read_header(self, file: BufferedIOBase, is_set: bool) -> None:
        status = fstat(file.fileno())
        if not S_ISREG(status.st_mode):
            raise ValueError(f"{self.path} is not a regular file")
        self._header_bytes = file.read(HEADER_BYTES)
        try:
            self.header = parse_header(self._header_bytes, status.st_size)
        except Fault as fault:
            raise ValueError(f"{self.path} {fault}") from None
        if is_set != (self.header.types[1] is None):
            held = "PackedDict" if is_set else "PackedSet"
            raise ValueError(f"{self.path} holds a {held}: open it with {held}.load")

    def damage(self, cause: object) -> ValueError:
        return ValueError(f"{self.path} is damaged: {cause}")

    def read(self, start: int, stop: int) -> bytes:
        if isinstance(self.source, mmap):
            return self.source[start:stop]  # with no position, which threads would share
        self.source.seek(start)
        return self.source.read(stop - start)

    def verify(self, table: Any) -> None:
        """Check every byte. The table only gives the types."""
        self._read_all(table, stores=False)

    def pour_into(self, table: Any) -> None:
        """Check every byte, and store every row. After an error the table may hold wrong ones."""
        self._read_all(table, stores=True)

    def _read_all(self, table: Any, stores: bool) -> None:
        header = self.header
        bounds = header.rows_start, header.index_start, header.text_start
        rows = _Input(self, "rows", *bounds[:2], header.rows_checksum)
        index = _Input(self, "index", *bounds[1:], header.index_checksum)
        text = _Input(self, "text", bounds[2], bounds[2] + header.text_bytes, header.text_checksum)
        try:
            if self.read(0, HEADER_BYTES) != self._header_bytes:
                raise Fault("its header has changed since it was opened")
            while block := rows.read(BLOCK_BYTES):
                read_rows(table, block, text.taken, text.read, stores)
            while index.read(BLOCK_BYTES):
                pass
            for section in rows, index, text:
                section.finish()
        except Fault as error:
            raise self.damage(error) from None
