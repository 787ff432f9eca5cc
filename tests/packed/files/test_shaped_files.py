"""The files and the pickles of shaped tables."""

import io
import pickle
import random
import re
import struct
from collections.abc import Mapping
from typing import NamedTuple

import pytest
from file_support import (
    FIXTURES,
    field,
    fixture_of,
    items_of,
    rows_start,
    try_both_readers,
    with_fields,
    without_list,
)
from packed_support import PAIRS, SHAPED_PAIRS, Entry, bytes_of, items_for, name_of, packed
from support import traced

from cuckoo import PackedCounter, PackedDict, PackedSet, uint64
from cuckoo import _restore_packed as restore
from hashfamilies import XXHash

EVERY_SHAPE = pytest.mark.parametrize("types", SHAPED_PAIRS, ids=name_of)


def test_version_2_of_the_pickles(monkeypatch):
    monkeypatch.chdir(FIXTURES.with_name("packed-files-v2"))  # the path in it was made relative
    *tables, counter, by_path = pickle.loads((FIXTURES.parent / "packed-v2.pickle").read_bytes())
    for types, table in zip(SHAPED_PAIRS[:9], tables, strict=True):
        assert items_of(table) == items_for(types, range(20)) and table.hash_family == XXHash(3)
    assert (
        counter.most_common() == [(("a", "b"), 2)] and type(by_path[next(iter(by_path))]) is Entry
    )


def test_only_types_that_are_not_plain_are_described():
    for table in [*map(packed, PAIRS), PackedCounter(str)]:
        assert field(bytes_of(table), "types_bytes") == 0
    assert field(bytes_of(PackedSet(uint64)), "types_bytes") == 8


def test_the_encoding_is_as_documented():
    table = PackedDict(
        tuple[int, str, bytes], Mapping[tuple[uint64, ...], tuple[float | None, bool]]
    )
    table[-65, "é", b"end"] = {(1,): (1.5, True), (): (None, False)}
    data = bytes_of(table)
    lines = b"tuple 3 int str bytes\nmapping sequence uint64 tuple 2 optional float bool\n"
    assert data[128 : rows_start(data)] == lines.ljust(80, b"\0")
    value = b"\2\1" + struct.pack("<Q", 1) + b"\1" + struct.pack("<d", 1.5) + b"\1\0\0\0"
    assert without_list(data).endswith(b"\x81\1\2\xc3\xa9end" + value)


def test_a_file_names_no_class_and_one_that_is_given_is_checked():
    path = fixture_of((int, Mapping[str, Entry]))
    assert b"Entry" not in path.read_bytes()
    [value] = PackedDict.load(path)[-1].values()
    assert type(value).__name__ == "Record" and value._fields == Entry._fields
    [value] = PackedDict.load(path, key_type=int, value_type=Mapping[str, Entry])[-1].values()
    assert type(value) is Entry
    renamed = NamedTuple("Entry", [("title", str), *list(Entry.__annotations__.items())[1:]])
    for wrong in {"key_type": uint64}, {"value_type": Mapping[str, renamed]}, {"value_type": bytes}:
        with pytest.raises(ValueError, match=f"{re.escape(str(path))} has .* of another type"):
            PackedDict.load(path, **wrong)


def with_types(data, lines):
    section = lines + bytes(-len(lines) % 8)
    return with_fields(data[:128] + section + data[rows_start(data) :], types_bytes=len(section))


@pytest.mark.parametrize(
    "value",
    [
        *[
            b"",
            b"list int",
            b"tuple 0",
            b"tuple -1 int",
            b"tuple 99999999999999 int",
            b"tuple 01 int",
        ],
        *[b"tuple 2 int", b"bool bool", b"int", b"optional optional int", b"\xff", b"bool\nbool"],
        *[b"record 1 class int", b"record 1 a() int", b"record 2 a int a int", b"record 1 _a int"],
        *[b"mapping float int", b"sequence " * 17 + b"int", b"sequence " * 3000 + b"int"],
        b"tuple 99999" + b" int" * 99999,
    ],
    ids=lambda value: repr(value[:25]),
)
def test_an_impossible_shape_in_the_header(value):
    data = with_types(bytes_of(PackedDict(int, bool)), b"int\n%s\n" % value)
    with pytest.raises(ValueError, match=r"is damaged: its .* impossible"):
        PackedDict.load(io.BytesIO(data))


BAD_ENCODINGS = [
    (b"sequence int", b"\xff\xff\xff\xff\xff\xff\xff\xff\x7f\0"),
    (b"sequence sequence bool", b"\xff\xff\x7f" * 9),
    (b"sequence int", b"\x80\0\x0a\xff\xff\xff\x7f\0\0\0\1\2"),
    (b"sequence int", b"\1\x80\0"),
    (b"sequence int", b"\1" + b"\xff" * 9 + b"\2"),
    (b"sequence int", b"\1\1\1"),
    (b"sequence int", b""),
    (b"tuple 1 str", b"\5abc"),
    (b"tuple 1 str", b"\1\xff"),
    (b"tuple 1 float", b"1234567"),
    (b"optional bool", b"\2\0"),
    (b"bool", b"\2"),
]


@pytest.mark.parametrize(("description", "encoding"), BAD_ENCODINGS)
def test_bytes_that_are_no_encoding_allocate_nothing(description, encoding, tmp_path):
    data = with_types(
        bytes_of(PackedDict(uint64, bytes, {1: encoding})), b"uint64\n%s\n" % description
    )
    (path := tmp_path / "table").write_bytes(with_fields(data, value_type=6))
    table = PackedDict.load(path, mmap=True)
    column = table.value_type, struct.pack("<2q", 0, len(encoding)), encoding
    with traced() as memory:
        for use in (lambda: table[1], table.check, lambda: PackedDict.load(path)):
            with pytest.raises(ValueError, match="is damaged: some bytes are no"):
                use()
        with pytest.raises(pickle.UnpicklingError, match="some bytes are no"):
            restore(2, PackedDict, [("int", bytes(8), None), column], {})
        assert memory()[1] < 500_000


@EVERY_SHAPE
def test_random_damage_to_the_types_and_the_text(types, tmp_path):
    rng, sound = random.Random(name_of(types)), fixture_of(types).read_bytes()
    text = range(len(sound) - field(sound, "text_bytes"), len(sound))
    sections = [each for each in (range(128, rows_start(sound)), text) if each]
    refused = 0
    for _ in range(30):
        data = bytearray(sound)
        data[rng.choice(rng.choice(sections))] = rng.choice([0, 1, 2, 0x7F, 0x80, 0xFF])
        refused += try_both_readers(with_fields(data), tmp_path) is None
    assert refused
