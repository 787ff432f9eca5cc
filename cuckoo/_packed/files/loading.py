"""Reads a packed table's file, in blocks, or maps it."""

from __future__ import annotations

from errno import EISDIR, ENOMEM
from io import BufferedReader, BytesIO, FileIO
from os import fstat, stat
from stat import S_ISDIR, S_ISREG

from xxhash import xxh3_64

from cuckoo._base.mmap import Mapping, map_stretch
from cuckoo._packed.files.header import (
    CHECKSUM,
    HEADER_BYTES,
    Fault,
    check_size,
    parse_header,
    parse_types,
    types_section,
)
from cuckoo._packed.files.page_list import PageSums
from cuckoo._packed.files.row_io import load_rows
from cuckoo._packed.files.system import handle_of, patiently

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

BLOCK_BYTES = 128 * 1024  # a whole number of rows
BUFFER_BYTES = 8 * 1024  # from 3.14 the default is 128 KB, all read for a mapped table's header
TOO_LARGE_TO_MAP = (
    "close() other mapped tables, or raise the limit on address space (ulimit -v) or on mappings"
)


class _Input:
    """Reads one section of the file from start to end, and verifies its checksum."""

    def __init__(
        self, read: Callable[[int, int], bytes], name: str, start: int, stop: int, checksum: int
    ) -> None:
        self._read, self._name, self._start, self._stop = read, name, start, stop
        self._expected, self._checksum, self.taken = checksum, xxh3_64(), 0

    def read(self, most: int) -> bytes:
        start = self._start + self.taken
        data = self._read(start, min(start + most, self._stop))
        self._checksum.update(data)
        self.taken += len(data)
        return data

    def read_rest(self) -> None:
        while self.read(BLOCK_BYTES):
            pass

    def finish(self) -> None:
        if self._start + self.taken != self._stop or self._checksum.intdigest() != self._expected:
            raise Fault(f"the checksum of its {self._name} does not match")


class Reader:
    """A file whose header is valid. Whoever opens one then sets `read`, or calls `map`."""

    read: Callable[[int, int], bytes]  # read(start, stop) returns those bytes of the file
    mapping: Mapping | None = None
    _fault: Fault | None = None  # what verify_sections found, so that it need not look again

    def __init__(self, name: str, take: Callable[[int], bytes]) -> None:
        """Read the header and the types. take(n) gives the next n bytes, or fewer at the end."""
        self.name, self.header_bytes = name, take(HEADER_BYTES)
        try:
            self.header = parse_header(self.header_bytes)
            self.types = parse_types(self.header, take(self.header.types_bytes))
        except Fault as fault:
            raise ValueError(f"{name} {fault}") from None
        (self.checksum,) = CHECKSUM.unpack(self.header_bytes[-CHECKSUM.size :])

    def require_size(self, file_bytes: int) -> None:
        try:
            check_size(self.header, file_bytes)
        except Fault as fault:
            raise ValueError(f"{self.name} {fault}") from None

    def map(self, descriptor: int, start: int) -> None:
        status = fstat(descriptor)
        identity = status.st_dev, status.st_ino, status.st_mtime_ns, start, self.header_bytes
        try:
            self._use(map_stretch(handle_of(descriptor), start, self.header.file_bytes, identity))
        except OSError as error:
            advice = TOO_LARGE_TO_MAP if error.errno == ENOMEM else "load it without mmap"
            reason = f"its {self.header.file_bytes:,} bytes could not be mapped: {advice}"
            raise OSError(error.errno, f"{error.strerror} ({reason})", self.name) from None

    def twin(self) -> Reader:
        """Return another reader of a mapped file, wherever that is now."""
        assert self.mapping is not None
        twin = Reader(self.name, BytesIO(self._start_of_file()).read)
        twin._use(self.mapping.share())
        return twin

    def _use(self, mapping: Mapping) -> None:
        self.mapping, self.read = mapping, mapping.read

    def damage(self, cause: object) -> ValueError:
        return ValueError(f"{self.name} is damaged: {cause}")

    def verify(self, table: Any, progress: Callable[[float], object] | None) -> None:
        """Check every byte. The table only gives the types."""
        self._read_all(table, False, progress)

    def load_into(self, table: Any) -> None:
        """Check every byte, and store every row. After an error the table may hold wrong ones."""
        self._read_all(table, True, None)

    def verify_sections(self) -> None:
        """Check only the sections' checksums, which are all that formats 1 and 2 have."""
        if self._fault is None:
            try:
                for section in self._sections(self.read):
                    section.read_rest()
                    section.finish()
                return
            except Fault as fault:
                self._fault = Fault(*fault.args)  # a copy, whose traceback keeps no frame alive
        raise self.damage(self._fault)

    def _start_of_file(self) -> bytes:
        return self.header_bytes + types_section(self.types)

    def _sections(self, read: Callable[[int, int], bytes]) -> tuple[_Input, _Input, _Input]:
        header = self.header
        return (
            _Input(read, "rows", header.rows_start, header.index_start, header.rows_checksum),
            _Input(read, "index", header.index_start, header.text_start, header.index_checksum),
            _Input(read, "text", header.text_start, header.list_start, header.text_checksum),
        )

    def _read_all(self, table: Any, stores: bool, progress: Any) -> None:
        header, pages = self.header, PageSums()

        def read(start: int, stop: int) -> bytes:
            pages.add(start, data := self.read(start, stop))
            if progress is not None:
                progress(pages.taken / header.file_bytes)
            return data

        rows, index, text = self._sections(read)
        pages.add(0, self._start_of_file())
        try:
            if self.mapping and self.read(0, header.rows_start) != self._start_of_file():
                raise Fault("its header has changed since it was opened")
            index.read_rest()  # first, since in a stream it lies before the text
            while block := rows.read(BLOCK_BYTES):
                load_rows(table, block, text.taken, text.read, stores)
            for section in rows, index, text:
                section.finish()
            listed = self.read(header.list_start, header.file_bytes)
            if header.version >= 3 and listed != pages.finish(self.header_bytes):
                raise Fault("the checksums of its pages do not match")
        except Fault as error:
            raise self.damage(error) from None


def open_regular(path: str, buffer_bytes: int) -> BufferedReader:
    mode = stat(path).st_mode  # first, since opening a pipe waits for a writer
    if S_ISDIR(mode):
        raise OSError(EISDIR, "Is a directory (open a folder of shards with cuckoo.load)", path)
    if not S_ISREG(mode):
        raise ValueError(f"{path} is not a regular file: copy it, or pass load a file object")
    return BufferedReader(patiently(FileIO, path), buffer_bytes)


def read_path(path: str, maps: bool, make_table: Callable[[Reader], Any]) -> Any:
    """Open the file and return make_table(reader). Only a mapped file can be read afterwards."""
    with open_regular(path, BUFFER_BYTES) as file:

        def read(start: int, stop: int) -> bytes:
            file.seek(start)
            return file.read(stop - start)

        reader = Reader(path, file.read)
        reader.require_size(fstat(file.fileno()).st_size)
        reader.read = read
        if maps:
            reader.map(file.fileno(), 0)
        return make_table(reader)
