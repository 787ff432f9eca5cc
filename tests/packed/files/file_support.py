"""Files of every packed type, ways to damage them, and all that a program may do with one."""

import io
import pickle
import struct
from contextlib import suppress

import pytest
from packed_support import AWKWARD, PAIRS, SHAPED_PAIRS, items_for, name_of
from support import ROOT
from xxhash import xxh3_64_intdigest, xxh64_intdigest

from cuckoo import PackedDict, PackedSet

FIXTURES = ROOT / "tests/fixtures/packed-files-v1"
FIXTURE_ROWS = 40
PAGE = 4096
FIELDS = {  # from docs/file-format.md
    "version": ("<I", 8),
    "mark": ("<I", 12),
    "key_type": ("<B", 16),
    "value_type": ("<B", 17),
    "family": ("<B", 18),
    "index_locality": ("<B", 20),
    "is_counter": ("<B", 21),
    "load": ("<d", 32),
    "rows": ("<Q", 40),
    "bins": ("<Q", 48),
    "text_bytes": ("<Q", 56),
    "seed": ("<Q", 64),
    "point": ("<Q", 72),
    "types_bytes": ("<Q", 104),
}
KEY_TYPES = dict.fromkeys([*AWKWARD, *(types[0] for types in SHAPED_PAIRS)])
PROBES = [key for kind in KEY_TYPES for key, _ in items_for((kind, None), range(FIXTURE_ROWS + 5))]
BOTH_WAYS = pytest.mark.parametrize("mmap", [False, True], ids=["loaded", "mapped"])
OLD = PackedDict(int, int, {1: 2})  # what a file holds before a save that may fail


def is_untouched(path):
    return list(path.parent.iterdir()) == [path] and PackedDict.load(path) == OLD


def fixture_of(types, is_newest=False):
    """The file in the first format that could hold these types, or in the newest."""
    if is_newest:
        return FIXTURES.with_name("packed-files-v3") / f"{name_of(types)}.cuckoo"
    folder = FIXTURES if types in PAIRS else FIXTURES.with_name("packed-files-v2")
    return folder / f"{name_of(types)}.cuckoo"


def class_of(types):
    return PackedDict if types[1] else PackedSet


def items_of(table):
    return list(table.items()) if isinstance(table, PackedDict) else [(key, None) for key in table]


def field(data, name):
    code, offset = FIELDS[name]
    return struct.unpack_from(code, data, offset)[0]


def with_fields(data, **values):
    data = bytearray(data)
    for name, value in values.items():
        code, offset = FIELDS[name]
        struct.pack_into(code, data, offset, value)
    return resealed(data)


def rows_start(data):
    return 128 + (field(data, "types_bytes") if field(data, "version") > 1 else 0)


def without_list(data):
    """Without the checksums of its pages, if its format has them."""
    pages = -(-len(data) // (PAGE + 8)) if field(data, "version") == 3 else 0
    return data[: max(len(data) - 8 * pages, 128)]


def documented_list(data):
    (salt,) = struct.unpack_from("<Q", data, 120)
    pages = (data[start : start + PAGE] for start in range(0, len(data), PAGE))
    return b"".join(struct.pack("<Q", xxh64_intdigest(p, i) ^ salt) for i, p in enumerate(pages))


def resealed(data):
    """With every checksum right, as a crafted file has them."""
    data = bytearray(without_list(data))
    rows = rows_start(data)
    index = rows + field(data, "rows") * (16 if field(data, "value_type") else 8)
    text = index + 8 * field(data, "bins")
    sections = data[rows:index], data[index:text], data[text:]
    if rows > 128:
        struct.pack_into("<Q", data, 112, xxh3_64_intdigest(data[128:rows]))
    struct.pack_into("<3Q", data, 80, *map(xxh3_64_intdigest, sections))
    struct.pack_into("<Q", data, 120, xxh3_64_intdigest(data[:120]))
    return bytes(data) + (documented_list(data) if field(data, "version") == 3 else b"")


def as_old_format(data):
    """The same table in format 1 or 2, which differ from 3 only in what they lack."""
    old = bytearray(without_list(data))
    old[8], old[21] = 2 if field(data, "types_bytes") else 1, 0
    return resealed(old)


def read_in_every_way(table, scratch):
    """In a crafted file, each may give a wrong answer, or raise one of two errors."""
    many = PROBES * 2
    uses = [
        lambda: [key in table for key in PROBES],
        lambda: table.contains_many(many),
        lambda: [table.placement(key) for key in table],
        lambda: list(reversed(table)),
        lambda: (items_of(table), list(table.snapshot()), table.sample(min(len(table), 3))),
        lambda: (repr(table), table.stats(), table.settle(), table == table),
        lambda: table.copy().check(),
        lambda: pickle.dumps(table),
        lambda: table.save(scratch),
        lambda: table.save(io.BytesIO()),
        table.check,
    ]
    if isinstance(table, PackedDict):
        uses += [lambda: table.get_many(many), lambda: [table[key] for key in table]]
    for use in uses:
        with suppress(KeyError, ValueError):
            use()


def try_both_readers(data, folder):
    """Returns the items that `load` gave, or None if it refused the file."""
    path, items = folder / "file", None
    path.unlink(missing_ok=True)  # truncating it would pull it from under the last mapping
    path.write_bytes(data)
    cls = PackedSet if data[17:18] == b"\0" else PackedDict
    try:
        loaded = cls.load(path)
    except ValueError as error:
        assert str(path) in str(error)
    else:
        loaded.check()
        items = items_of(loaded)
    try:
        streamed = items_of(cls.load(stream := io.BytesIO(data)))
    except ValueError:
        assert items is None
    else:
        assert repr(streamed) == repr(items) or stream.read()  # a stream may go on after a table
    try:
        mapped = cls.load(path, mmap=True)
    except ValueError as error:
        assert items is None and str(path) in str(error)
    else:
        read_in_every_way(mapped, folder / "again")
        assert items is None or repr(items_of(mapped)) == repr(items)
        mapped.close()
    return items
