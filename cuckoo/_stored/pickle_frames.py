"""The container of save_pickle's file: a header, and frames. docs/file-format.md describes it.

Stored files must open in every later release: a change is a new FORMAT_VERSION, beside this one.
"""

import os
from collections.abc import Iterable, Iterator
from io import BufferedIOBase, BufferedWriter
from itertools import chain
from struct import Struct

from xxhash import xxh3_64_intdigest

from cuckoo._base.formats import refuse_newer
from cuckoo._packed.files.header import MAGIC as PACKED_MAGIC
from cuckoo._packed.files.header import PICKLES_MAGIC as MAGIC

FORMAT_VERSION = 1
START = Struct("<8sQ")  # the magic and the version, which begin every format
NUMBER = Struct("<Q")
FRAME = Struct("<QQ")  # a frame's length and checksum
# Each call on the file gives up the GIL, which beside busy threads takes long to get back.
READ_BYTES, WRITE_BYTES = 4 * 1024 * 1024, 32 * 1024 * 1024


def write_frames(file: BufferedIOBase, payloads: Iterable[bytes]) -> None:
    """Write payloads that are not empty, and then an empty one. Close the file."""
    start = START.pack(MAGIC, FORMAT_VERSION)
    checksum = xxh3_64_intdigest(start)
    with BufferedWriter(file, WRITE_BYTES) as buffered:
        buffered.write(start + NUMBER.pack(checksum))
        for payload in chain(payloads, [b""]):
            checksum = xxh3_64_intdigest(payload, checksum)
            buffered.write(FRAME.pack(len(payload), checksum))
            buffered.write(payload)


def read_frames(file: BufferedIOBase, name: str) -> Iterator[bytes]:
    """Give each payload once it has been verified. Any fault raises ValueError."""
    left = os.fstat(file.fileno()).st_size

    def take(count: int) -> bytes:
        nonlocal left
        left -= count
        if left < 0 or len(data := file.read(count)) < count:
            raise ValueError(f"{name} is truncated or damaged: it ends within a frame")
        return data

    checksum = _check_header(header := file.read(START.size + NUMBER.size), name)
    left -= len(header)
    while True:
        length, expected = FRAME.unpack(take(FRAME.size))
        checksum = xxh3_64_intdigest(payload := take(length), checksum)
        if checksum != expected:
            raise ValueError(f"{name} is damaged: a frame does not match its checksum")
        if not payload:
            break
        yield payload
    if left:
        raise ValueError(f"{name} is damaged: it has {left} bytes after its end")


def _check_header(header: bytes, name: str) -> int:
    """Return its checksum."""
    if header.startswith(PACKED_MAGIC):
        raise ValueError(f"{name} holds a packed table: open it with cuckoo.load")
    if not MAGIC.startswith(header[: len(MAGIC)]):
        raise ValueError(f"{name} was not written by save_pickle")
    if len(header) < START.size + NUMBER.size:
        raise ValueError(f"{name} is truncated: it has {len(header)} bytes")
    checksum, version = xxh3_64_intdigest(header[: START.size]), START.unpack_from(header)[1]
    if header[START.size :] != NUMBER.pack(checksum) or version == 0:
        raise ValueError(f"{name} is damaged: its header does not match its checksum")
    refuse_newer(name, version, FORMAT_VERSION, ValueError)
    return checksum
