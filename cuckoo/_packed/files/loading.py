"""Reads a packed table's file, in blocks, or maps it."""

from __future__ import annotations

from io import BufferedReader, BytesIO, FileIO
from os import fstat, stat
from stat import S_ISDIR, S_ISREG

from xxhash import xxh3_64

from cuckoo._base.mmap import Mapping, map_stretch
from cuckoo._packed.files.header import (
    HEADER_BYTES,
    Fault,
    check_size,
    parse_header,
    parse_types,
    types_section,
)
from cuckoo._packed.files.row_io import load_rows
from cuckoo._packed.files.system import handle_of, patiently

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

BLOCK_BYTES = 128 * 1024  # a whole number of rows
BUFFER_BYTES = 8 * 1024  # from 3.14 the default is 128 KB, all read for a mapped table's header


class _Input:
    """Reads one section of the file from start to end, and verifies its checksum."""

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
    """A file whose header is valid. Whoever opens one then sets `read`, or calls `map`."""

    read: Callable[[int, int], bytes]  # read(start, stop) returns those bytes of the file
    mapping: Mapping | None = None

    def __init__(self, name: str, take: Callable[[int], bytes], is_set: bool) -> None:
        """Read the header and the types. take(n) gives the next n bytes, or fewer at the end."""
        self.name, self.header_bytes = name, take(HEADER_BYTES)
        try:
            self.header = parse_header(self.header_bytes)
            self.types = parse_types(self.header, take(self.header.types_bytes))
        except Fault as fault:
            raise ValueError(f"{name} {fault}") from None
        if is_set != (self.types[1] is None):
            held = "PackedDict" if is_set else "PackedSet"
            raise ValueError(f"{name} holds a {held}: open it with {held}.load")

    def require_size(self, file_bytes: int) -> None:
        try:
            check_size(self.header, file_bytes)
        except Fault as fault:
            raise ValueError(f"{self.name} {fault}") from None

    def map(self, descriptor: int, start: int) -> None:
        status = fstat(descriptor)
        identity = status.st_dev, status.st_ino, status.st_mtime_ns, start, self.header_bytes
        self._use(map_stretch(handle_of(descriptor), start, self.header.file_bytes, identity))

    def twin(self) -> Reader:
        """Return another reader of a mapped file, wherever that is now."""
        assert self.mapping is not None
        twin = Reader(self.name, BytesIO(self._start_of_file()).read, self.types[1] is None)
        twin._use(self.mapping.share())
        return twin

    def _use(self, mapping: Mapping) -> None:
        self.mapping, self.read = mapping, mapping.read

    def damage(self, cause: object) -> ValueError:
        return ValueError(f"{self.name} is damaged: {cause}")

    def verify(self, table: Any) -> None:
        """Check every byte. The table only gives the types."""
        self._read_all(table, stores=False)

    def load_into(self, table: Any) -> None:
        """Check every byte, and store every row. After an error the table may hold wrong ones."""
        self._read_all(table, stores=True)

    def _start_of_file(self) -> bytes:
        return self.header_bytes + types_section(self.types)

    def _read_all(self, table: Any, stores: bool) -> None:
        header = self.header
        bounds = header.rows_start, header.index_start, header.text_start
        rows = _Input(self, "rows", *bounds[:2], header.rows_checksum)
        index = _Input(self, "index", *bounds[1:], header.index_checksum)
        text = _Input(self, "text", bounds[2], header.file_bytes, header.text_checksum)
        try:
            if self.mapping and self.read(0, header.rows_start) != self._start_of_file():
                raise Fault("its header has changed since it was opened")
            while index.read(BLOCK_BYTES):  # first, since in a stream it lies before the text
                pass
            while block := rows.read(BLOCK_BYTES):
                load_rows(table, block, text.taken, text.read, stores)
            for section in rows, index, text:
                section.finish()
        except Fault as error:
            raise self.damage(error) from None


def read_path(path: str, is_set: bool, maps: bool, make_table: Callable[[Reader], Any]) -> Any:
    """Open the file and return make_table(reader). Only a mapped file can be read afterwards."""
    mode = stat(path).st_mode  # first, since opening a pipe waits for a writer
    if not S_ISREG(mode) and not S_ISDIR(mode):
        raise ValueError(f"{path} is not a regular file: open it, and pass the file object")
    with BufferedReader(patiently(FileIO, path), BUFFER_BYTES) as file:

        def read(start: int, stop: int) -> bytes:
            file.seek(start)
            return file.read(stop - start)

        reader = Reader(path, file.read, is_set)
        reader.require_size(fstat(file.fileno()).st_size)
        reader.read = read
        if maps:
            reader.map(file.fileno(), 0)
        return make_table(reader)
