"""The header of a packed table's file. docs/file-format.md describes the format.

Stored files must open in every later release: a change is a new FORMAT_VERSION, beside this one.
"""

from struct import Struct
from sys import byteorder

from xxhash import xxh3_64_intdigest

from cuckoo._named_tuple import NamedTuple
from hashfamilies import (
    Fold,
    HashFamily,
    MultiplyShift,
    Murmur3,
    Tabulation,
    XXHash,
    default_family,
)
from hashfamilies._base import load_of
from hashfamilies._builtin import is_built_in, is_default
from hashfamilies._checks import checked_locality
from hashfamilies._late import BUILTINS

__builtins__ = BUILTINS

MAGIC = b"\x89CUCKOO\n"
FORMAT_VERSION = 1
BYTE_ORDER_MARK = 0x01020304
START = Struct("=8sII")  # those three, which every version will begin with
FIELDS = Struct("=BBBBIQd8Q16x")
CHECKSUM = Struct("=Q")
HEADER_BYTES = START.size + FIELDS.size + CHECKSUM.size
MAX_ROWS = 2**29
MAX_BINS = 2**30

TYPES = (None, int, float, str, bytes)
FAMILIES = (None, Tabulation, Murmur3, XXHash, MultiplyShift, Fold)


class Fault(Exception):
    """What is wrong with a file. No ValueError, so that a signal handler's is not taken for one."""


class Header(NamedTuple):
    """The fields of a header, in the order of the file."""

    key_code: int
    value_code: int
    family_code: int
    family_locality: int
    index_locality: int
    family_seed: int
    family_load: float
    rows: int
    bins: int
    text_bytes: int
    index_seed: int
    point: int
    rows_checksum: int
    index_checksum: int
    text_checksum: int

    @property
    def types(self) -> tuple[type | None, type | None]:
        return TYPES[self.key_code], TYPES[self.value_code]

    @property
    def rows_start(self) -> int:
        return HEADER_BYTES

    @property
    def index_start(self) -> int:
        return HEADER_BYTES + self.rows * (16 if self.value_code else 8)

    @property
    def text_start(self) -> int:
        return self.index_start + self.bins * 8

    @property
    def file_bytes(self) -> int:
        return self.text_start + self.text_bytes

    def make_family(self) -> HashFamily:
        if (cls := FAMILIES[self.family_code]) is None:
            return default_family()
        return cls(self.family_seed, self.family_locality, self.family_load)

    def to_bytes(self) -> bytes:
        body = START.pack(MAGIC, FORMAT_VERSION, BYTE_ORDER_MARK) + FIELDS.pack(*self)
        return body + CHECKSUM.pack(xxh3_64_intdigest(body))


def blank_header(types: tuple[type, type | None], family: HashFamily, rows: int) -> Header:
    """The default family's seed is a secret, and a subclass is code. Neither is written."""
    codes = TYPES.index(types[0]), TYPES.index(types[1])
    blank = Header(*codes, 0, 0, 0, 0, 0.0, rows, 0, 0, 0, 0, 0, 0, 0)
    if is_default(family) or not is_built_in(family):
        return blank
    return blank._replace(
        family_code=FAMILIES.index(type(family)),
        family_locality=family.locality,
        family_seed=family.seed,
        family_load=load_of(family),
    )


def parse_header(data: bytes) -> Header:
    """From a file's first bytes. The message of a Fault goes after the file's name."""
    _check_start(data)
    body = data[: -CHECKSUM.size]
    if data[len(body) :] != CHECKSUM.pack(xxh3_64_intdigest(body)):
        raise Fault("is damaged: its header does not match its checksum")
    header = Header(*FIELDS.unpack_from(data, START.size))
    try:
        _check_fields(header)
    except (IndexError, ValueError) as error:
        raise Fault(f"is damaged: its header is impossible ({error})") from None
    return header


def check_size(header: Header, file_bytes: int) -> None:
    if header.file_bytes != file_bytes:
        fault = "is truncated" if file_bytes < header.file_bytes else "is damaged"
        raise Fault(
            f"{fault}: it has {file_bytes} bytes, and its header claims {header.file_bytes}"
        )


def _check_start(data: bytes) -> None:
    if not data:
        raise Fault("is empty")
    if not MAGIC.startswith(data[: len(MAGIC)]):
        raise Fault("is not a saved PackedDict or PackedSet")
    if len(data) < HEADER_BYTES:
        raise Fault(f"is truncated: it has {len(data)} bytes, which is less than a header")
    _, version, mark = START.unpack_from(data)
    if mark.to_bytes(4, "little") == BYTE_ORDER_MARK.to_bytes(4, "big"):
        raise Fault(
            f"has another byte order than this {byteorder}-endian machine: move it as a pickle"
        )
    if mark == BYTE_ORDER_MARK and version > FORMAT_VERSION:
        raise Fault(
            f"is in format {version}, from a newer release, and this one reads up to format "
            f"{FORMAT_VERSION}: upgrade cuckoodict"
        )
    if (version, mark) != (FORMAT_VERSION, BYTE_ORDER_MARK):
        raise Fault("is damaged: its header has no format version and byte order")


def _check_fields(header: Header) -> None:
    if header.types[0] in (None, float):
        raise ValueError("no key has that type")
    if header.rows > MAX_ROWS or not 0 < header.bins <= MAX_BINS:
        raise ValueError(f"{header.rows} keys in {header.bins} bins")
    checked_locality(header.index_locality)
    header.make_family()
