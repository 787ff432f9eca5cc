"""Works out the list of checksums that ends a file, from bytes that come in any order."""

from __future__ import annotations

from cuckoo._packed.files.header import CHECKSUM, PAGE_BYTES
from cuckoo._packed.storage.page_checks import hashes_of_pages

RUN_BYTES = 256 * PAGE_BYTES  # the most that is hashed in one call, which Ctrl-C must wait for


class PageSums:
    def __init__(self) -> None:
        self._hashes, self.taken = bytearray(), 0
        self._pieces: dict[int, dict[int, bytes]] = {}  # of unfinished pages, by where they start

    def add(self, start: int, data: bytes | bytearray) -> None:
        """Take these bytes of the file. Each byte must come once."""
        rest = memoryview(data)
        self.taken += len(rest)
        while rest:
            page, offset = divmod(start, PAGE_BYTES)
            if offset or len(rest) < PAGE_BYTES:
                count = min(PAGE_BYTES - offset, len(rest))
                pieces = self._pieces.setdefault(page, {})
                pieces[offset] = bytes(rest[:count])
                if sum(map(len, pieces.values())) == PAGE_BYTES:
                    self._join(page)
            else:
                count = min(len(rest) - len(rest) % PAGE_BYTES, RUN_BYTES)
                self._hash(page, rest[:count])
            start, rest = start + count, rest[count:]

    def finish(self, header: bytes) -> bytes:
        """Return the list. The header's checksum is mixed in last, since it is known last."""
        for page in list(self._pieces):
            self._join(page)
        size = len(self._hashes)
        salt = header[-CHECKSUM.size :] * (size // CHECKSUM.size)
        return (int.from_bytes(self._hashes) ^ int.from_bytes(salt)).to_bytes(size)

    def _join(self, page: int) -> None:
        self._hash(page, b"".join([piece for _, piece in sorted(self._pieces.pop(page).items())]))

    def _hash(self, page: int, data: bytes | memoryview) -> None:
        hashes, start = hashes_of_pages(data, page), page * CHECKSUM.size
        self._hashes += bytes(max(start - len(self._hashes), 0))
        self._hashes[start : start + len(hashes)] = hashes
