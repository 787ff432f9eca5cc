"""The header of a packed table's file. docs/file-format.md describes the format.

Stored files must open in every later release: a change is a new FORMAT_VERSION, beside this one.
"""

from struct import Struct
from sys import byteorder

from xxhash import xxh3_64_intdigest

from cuckoo._base.formats import refuse_newer
from cuckoo._base.named_tuple import NamedTuple
from cuckoo._packed.codec.shape import MAX_CHARACTERS, Shape, uint64
from cuckoo._packed.codec.stored_types import described_shape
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

MAGIC = b"\x89CUCKOO\n"
PICKLES_MAGIC = b"\x89CUCKOP\n"  # that of save_pickle's files
FORMAT_VERSION = 3  # the newest, which is the one that is written
BYTE_ORDER_MARK = 0x01020304
START = Struct("=8sII")  # the magic, the version and the mark, which begin every format
FIELDS = Struct("=BBBBIQd10Q")
CHECKSUM = Struct("=Q")
HEADER_BYTES = START.size + FIELDS.size + CHECKSUM.size
MAX_ROWS = 2**29
MAX_BINS = 2**30
PAGE_BYTES = 4096
COUNTER_BIT = 2**8  # from format 3, in the field of the index's locality

TYPES: tuple[object, ...] = (None, int, float, str, bytes, uint64, Shape)
FIRST_CODE_OF_FORMAT_2 = TYPES.index(uint64)
MAX_TYPES_BYTES = 2 * 4 * MAX_CHARACTERS + 16
PLAIN_NAMES = {"int", "float", "str", "bytes", "uint64"}
FAMILIES = (None, Tabulation, Murmur3, XXHash, MultiplyShift, Fold)


class Fault(Exception):
    """A fault in a file. It is no ValueError, so that a signal handler's is not taken for one."""


class Header(NamedTuple):
    """The fields of a header, in the order of the file."""

    version: int
    key_code: int
    value_code: int
    family_code: int
    family_locality: int
    locality_and_class: int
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
    types_bytes: int
    types_checksum: int

    @property
    def has_types(self) -> bool:
        """Whether the types are described after the header, since their codes do not tell them."""
        return max(self.key_code, self.value_code) >= FIRST_CODE_OF_FORMAT_2

    @property
    def index_locality(self) -> int:
        return self.locality_and_class & ~COUNTER_BIT

    @property
    def kind(self) -> str:
        if self.locality_and_class & COUNTER_BIT:
            return "counter"
        return "dict" if self.value_code else "set"

    @property
    def rows_start(self) -> int:
        return HEADER_BYTES + self.types_bytes

    @property
    def index_start(self) -> int:
        return self.rows_start + self.rows * (16 if self.value_code else 8)

    @property
    def text_start(self) -> int:
        return self.index_start + self.bins * 8

    @property
    def list_start(self) -> int:
        return self.text_start + self.text_bytes

    @property
    def file_bytes(self) -> int:
        pages = -(-self.list_start // PAGE_BYTES) if self.version >= 3 else 0
        return self.list_start + pages * CHECKSUM.size

    def make_family(self) -> HashFamily:
        if (cls := FAMILIES[self.family_code]) is None:
            return default_family()
        return cls(self.family_seed, self.family_locality, self.family_load)

    def to_bytes(self) -> bytes:
        body = START.pack(MAGIC, self.version, BYTE_ORDER_MARK) + FIELDS.pack(*self[1:])
        return body + CHECKSUM.pack(xxh3_64_intdigest(body))


def _code_of(its_type: object) -> int:
    return TYPES.index(Shape if isinstance(its_type, Shape) else its_type)


def types_section(types: tuple[object, object]) -> bytes:
    """Return what follows the header: nothing for plain types, or else a line for each."""
    if max(map(_code_of, types)) < FIRST_CODE_OF_FORMAT_2:
        return b""
    lines = [getattr(each, "description", None) or getattr(each, "__name__", "") for each in types]
    text = "\n".join([*lines, ""]).encode()
    return text + bytes(-len(text) % 8)


def parse_types(header: Header, section: bytes) -> tuple[object, object]:
    """Return the types of the keys and the values. A Fault's message follows the file's name."""
    key_type, value_type = TYPES[header.key_code], TYPES[header.value_code]
    if len(section) < header.types_bytes:
        raise Fault("is truncated: it ends within its types")
    if header.has_types and xxh3_64_intdigest(section) != header.types_checksum:
        raise Fault("is damaged: the checksum of its types does not match")
    try:
        if Shape in (key_type, value_type):
            key_line, value_line, _ = section.decode().split("\n")
            key_type = described_shape(key_line, "key") if key_type is Shape else key_type
            value_type = described_shape(value_line, "value") if value_type is Shape else value_type
        is_plain = {getattr(each, "name", "") for each in (key_type, value_type)} & PLAIN_NAMES
        if is_plain or types_section((key_type, value_type)) != section:
            raise ValueError("they differ from its header's")
    except ValueError as error:
        raise Fault(f"is damaged: its types are impossible ({error})") from None
    return key_type, value_type


def blank_header(
    types: tuple[object, object], is_counter: bool, family: HashFamily, rows: int
) -> Header:
    """Start a header. Omit the family if its seed is secret (the default's) or it is user code."""
    section = types_section(types)
    checksum = xxh3_64_intdigest(section) if section else 0
    blank = Header(FORMAT_VERSION, *FIELDS.unpack(bytes(FIELDS.size)))._replace(
        key_code=_code_of(types[0]),
        value_code=_code_of(types[1]),
        locality_and_class=COUNTER_BIT * is_counter,
        rows=rows,
        types_bytes=len(section),
        types_checksum=checksum,
    )
    if is_default(family) or not is_built_in(family):
        return blank
    return blank._replace(
        family_code=FAMILIES.index(type(family)),
        family_locality=family.locality,
        family_seed=family.seed,
        family_load=load_of(family),
    )


def parse_header(data: bytes) -> Header:
    """Parse a file's first bytes. A Fault's message follows the file's name."""
    _check_start(data)
    header = Header(START.unpack_from(data)[1], *FIELDS.unpack_from(data, START.size))
    if header.version == 1:
        header = header._replace(types_bytes=0, types_checksum=0)  # format 1 ignores these fields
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
    if data.startswith(PICKLES_MAGIC):
        raise Fault("was written by save_pickle: open it with cuckoo.load_pickle, if you trust it")
    if b'{"format": ' in data[:20]:
        raise Fault("is not a saved table, but may be a manifest: give cuckoo.load its folder")
    if not MAGIC.startswith(data[: len(MAGIC)]):
        raise Fault("is not a saved PackedDict or PackedSet")
    if len(data) < HEADER_BYTES:
        raise Fault(f"is truncated: it has {len(data)} bytes, which is less than a header")
    _, version, mark = START.unpack_from(data)
    if mark.to_bytes(4, "little") == BYTE_ORDER_MARK.to_bytes(4, "big"):
        raise Fault(
            f"has another byte order than this {byteorder}-endian machine: move it as a pickle"
        )
    if version == 0 or mark != BYTE_ORDER_MARK:
        raise Fault("is damaged: its header has no format version and byte order")
    body = data[: -CHECKSUM.size]
    if data[len(body) :] != CHECKSUM.pack(xxh3_64_intdigest(body)):
        raise Fault("is damaged: its header does not match its checksum")
    refuse_newer("", version, FORMAT_VERSION, Fault)


def _check_fields(header: Header) -> None:
    if TYPES[header.key_code] in (None, float):
        raise ValueError("no key has that type")
    if header.value_code >= len(TYPES) or header.version not in (3, 1 + header.has_types):
        raise ValueError(f"format {header.version} is not for those types")
    if header.kind == "counter" and (header.version < 3 or TYPES[header.value_code] is not int):
        raise ValueError("it cannot be a counter's")
    if header.types_bytes > MAX_TYPES_BYTES:
        raise ValueError(f"its types have {header.types_bytes} bytes")
    if header.rows > MAX_ROWS or not 0 < header.bins <= MAX_BINS:
        raise ValueError(f"{header.rows} keys in {header.bins} bins")
    checked_locality(header.index_locality)
    header.make_family()
