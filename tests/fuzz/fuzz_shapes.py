"""Gives a description and an encoding to libFuzzer, with no file around them to slow it down."""

import struct
import sys
from functools import lru_cache
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["cuckoo._packed.codec"]):
    from cuckoo._packed.codec.stored_types import described_shape
from packed_support import SHAPES, nth

from cuckoo import PackedDict, PackedSet
from cuckoo._packed.codec.decoder import segment_of_encodings
from cuckoo._packed.codec.hints import shape_of


@lru_cache(maxsize=1000)
def shapes_of(description):
    """As a value's, and if it can be one, as a key's."""
    try:
        shape = described_shape(description.decode(), "value")
    except ValueError:
        return None, None
    return shape, described_shape(shape.description, "key") if shape.can_be_key else None


def decoded(shape, encoding):
    try:
        return [segment_of_encodings(bounds_of(encoding), encoding, shape)[0]]
    except ValueError:
        return []


def bounds_of(encoding):
    return memoryview(struct.pack("2q", 0, len(encoding))).cast("q")


def last_column(table):
    return table.__reduce__()[1][2][-1][2]


def try_one(data):
    description, _, encoding = data.partition(b"\n")
    as_value, as_key = shapes_of(description)
    for value in decoded(as_value, encoding) if as_value else ():
        table = PackedDict(int, as_value.hint, {0: value})
        table.check()
        assert repr(table[0]) == repr(value)
    for key in decoded(as_key, encoding) if as_key and as_key.children else ():
        assert last_column(PackedSet(as_key.hint, [key])) == encoding  # a key has only one


for hint, (name, _) in SHAPES.items():
    one_item = last_column(PackedDict(int, tuple[hint, ...], {0: [nth(hint, 5)]}))
    description = shape_of(hint, "value").description.encode()
    Path(sys.argv[1], name).write_bytes(description + b"\n" + one_item[1:])
atheris.Setup(sys.argv, try_one)
atheris.Fuzz()
