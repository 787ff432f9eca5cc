"""Keys, values and tables of every packed type."""

import functools
import io
import itertools
from collections.abc import Mapping
from contextlib import contextmanager
from typing import NamedTuple

import pytest
from support import Usual, outcome

from cuckoo import PackedDict, PackedSet, uint64
from cuckoo._entries.arena import choose_point

HOLE_MARK = -0x2E31A159 % 2**32
LIKE_HOLES = [high << 32 | HOLE_MARK - low for high in (0, 3, -1) for low in (0, 2)]
AWKWARD = {
    int: [0, -1, -2, 2**63 - 1, -(2**63), 2**61 - 1, *LIKE_HOLES],
    float: [0.0, 1.5, float("inf"), 5e-324, -1e308],
    str: [
        "",
        "\0",
        "a\0",
        "seven77",
        "eight888",
        "é" * 4,
        "\ud800",
        "\ud83d\ude00",
        "😀",
        "한" * 9,
    ],
    bytes: [b"", b"\0", b"\0" * 7, b"\0" * 8, b"\xff" * 21, b"\xed" * 22, b"x" * 5000],
}
PAIRS = list(itertools.product([int, str, bytes], [int, float, str, bytes, None]))


class Entry(NamedTuple):
    name: str
    length: int
    score: float | None
    is_paired: bool


# The i-th value of each shape, and the shape's name in the fixtures
SHAPES = {
    uint64: ("uint64", lambda i: nth(int, i) % 2**64),
    tuple[str, str]: ("words", lambda i: (nth(str, i // 3), nth(str, i % 3))),
    tuple[uint64, tuple[bytes, ...]]: ("nested", lambda i: (nth(uint64, i), (b"\0",) * (i % 4))),
    tuple[int, ...]: ("list", lambda i: tuple(nth(int, j) for j in range(i, i + i % 40))),
    Entry: (
        "record",
        lambda i: Entry(nth(str, i), -i, nth(float, i) if i % 3 else None, i % 2 == 0),
    ),
    Mapping[str, Entry]: (
        "mapping",
        lambda i: {nth(str, i + j): nth(Entry, j) for j in range(i % 3)},
    ),
    bytes | None: ("optional", lambda i: nth(bytes, i) if i % 2 else None),
    bool: ("bool", lambda i: i % 2 == 0),
}
SHAPED_PAIRS = [
    (uint64, None),
    (uint64, uint64),
    (tuple[str, str], None),
    (tuple[str, str], int),
    (tuple[uint64, tuple[bytes, ...]], Entry),
    (str, tuple[int, ...]),
    (int, Mapping[str, Entry]),
    (bytes, bytes | None),
    (int, bool),
]


def name_of(types):
    return "-".join(
        SHAPES[each][0] if each in SHAPES else getattr(each, "__name__", "set") for each in types
    )


EVERY_PLAIN_PAIR = pytest.mark.parametrize("types", PAIRS, ids=name_of)
EVERY_PAIR = pytest.mark.parametrize("types", PAIRS + SHAPED_PAIRS, ids=name_of)


@functools.cache
def nth(kind, i):
    """Distinct for each i. Texts are short and long in turn, and the awkward ones come first."""
    if kind is None:
        return None
    if kind in SHAPES:
        return SHAPES[kind][1](i)
    if i < len(AWKWARD[kind]):
        return AWKWARD[kind][i]
    if kind in (int, float):
        return kind(i * 1_000_003)
    text = f"{i}" + "-é"[i % 5 == 0] * (i * 7 % 31)
    return text if kind is str else text.encode()


def items_for(types, numbers):
    return [(nth(types[0], i), nth(types[1], i)) for i in numbers]


class AsDict(PackedSet):
    """A set with the few methods that let one test drive both kinds of table."""

    def __setitem__(self, key, value):
        self.add(key)

    def __delitem__(self, key):
        self.remove(key)

    def items(self):
        return [(key, None) for key in self]

    def popitem(self, last=True):
        return self.pop(last=last), None

    def set_many(self, keys, values):
        self.update(keys)


@contextmanager
def at_point(point):
    """Meanwhile new tables evaluate their texts' polynomials there, and not at the secret point."""
    choose_point(point)
    try:
        yield
    finally:
        choose_point()


def assert_looks_up_as_a_dict(key_type, keys, probes):
    """Returns the table."""
    model = {key: number for number, key in enumerate(keys)}
    table = PackedDict(key_type, int, model)
    for key in probes:
        assert outcome(table.get, key) == outcome(model.get, key), key
        assert outcome(table.get_many, [key]) == outcome(list, map(model.get, [key])), key
    return table


def bytes_of(table):
    table.save(file := io.BytesIO())
    return file.getvalue()


def reloaded(table):
    return type(table).load(io.BytesIO(bytes_of(table)))


def packed(types, numbers=(), family=None):
    """Built one insert at a time, and left with no work pending."""
    family = family or Usual.family
    if types[1] is None:
        table = AsDict(types[0], hash_family=family)
    else:
        table = PackedDict(*types, hash_family=family)
    for key, value in items_for(types, numbers):
        table[key] = value
    table.settle()
    return table
