"""Columns of pyarrow, pandas and polars, and packed tables under Dask and pandas."""

import datetime
from collections import Counter

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from dask.base import tokenize
from dask.sizeof import sizeof
from support import outcome

from cuckoo import PackedDict, PackedSet

ITEMS = {
    int: [5, -1, None, 5, 2**62, *range(300)],
    str: ["a", "", None, "a", "é" * 20, *map(str, range(10**9, 10**9 + 300))],
    bytes: [b"a", b"", None, b"a", b"\xff" * 20, *(b"%d" % i for i in range(300))],
}
ARROW_TYPES = {
    int: [pa.int64()],
    str: [pa.string(), pa.large_string(), pa.string_view()],
    bytes: [pa.binary(), pa.large_binary(), pa.binary_view()],
}


def columns_of(kind, items):
    for arrow_type in ARROW_TYPES[kind]:
        yield pa.array(items, arrow_type)
        yield pa.array([None, *items[:2], *items, None], arrow_type)[3:-1]
        yield pa.chunked_array([items[:3], [], items[3:]], arrow_type)
    yield pa.array(items).dictionary_encode()
    yield pl.Series(items)
    yield pd.Series(items, dtype=object)
    yield pd.Series(pd.arrays.ArrowExtensionArray(pa.array(items)))
    if kind is int:
        yield pd.array(items, "Int64")
    if kind is str:
        yield from [pd.Series(items), pd.Index(items), pd.Series(items, dtype="category")]
        yield pl.Series(items, dtype=pl.Categorical)


@pytest.mark.parametrize("kind", ITEMS)
def test_a_null_is_none(kind):
    model = {key: i for i, key in enumerate(ITEMS[kind][::2]) if key is not None}
    table, expected = PackedDict(kind, int, model), [model.get(key, -1) for key in ITEMS[kind]]
    for column in columns_of(kind, ITEMS[kind]):
        assert table.get_array(column, -1).tolist() == expected, column
        counts = PackedDict(kind, int)
        with pytest.raises(TypeError, match=r"PackedDict\("):
            counts.increment_many(column)
        assert list(counts) == ITEMS[kind][:2]


@pytest.mark.parametrize("kind", ITEMS)
def test_writes(kind):
    items = [item for item in ITEMS[kind] if item is not None]
    for column in columns_of(kind, items):
        counts, same = PackedDict(kind, int), PackedDict(kind, kind)
        counts.increment_many(column), same.set_many(column, column)
        assert list(counts.items()) == list(Counter(items).items())
        assert same == dict(zip(items, items, strict=True)) and PackedSet(kind, column) == set(
            items
        )
        assert PackedSet(kind, items[:2]) & PackedSet(kind, items).intersection(column) == {
            *items[:2]
        }
    assert (
        PackedDict(kind, int).factorize(column).tolist()
        == pd.factorize(np.array(items, "O"))[0].tolist()
    )


@pytest.mark.parametrize("make", [pa.array, pl.Series, pd.Series])
def test_floats_and_other_types(make):
    table = PackedDict(int, float)
    table.set_many(make([1, 2]), make([0.5, np.nan]))
    assert table[1] == 0.5 and np.isnan(table[2])
    assert table.contains_many(make([1.0, 1.5])) == table.contains_many(make([True, False]))
    assert table.contains_many(make([datetime.datetime(1970, 1, 1, 0, 0, 0, 1)])) == [False]
    assert outcome(table.set_many, make(["1"]), [1.0])[0] is TypeError


def test_a_damaged_arrow_array_is_refused():
    def strings(offsets, text):
        buffers = [None, pa.py_buffer(np.array(offsets, "i4")), pa.py_buffer(text)]
        return pa.Array.from_buffers(pa.string(), len(offsets) - 1, buffers)

    for column in (strings([0, 99, 2], b"ab"), strings([0, 2], b"\xff\xfe")):
        with pytest.raises(ValueError):
            PackedSet(str, column)


@pytest.mark.parametrize("size", [0, 100])
def test_to_arrow(size):
    table = PackedDict(str, float, {"é" * i: i / 2 for i in range(size + 1)})
    del table[""]
    frame = table.to_arrow()
    expected = {"key": list(table), "value": list(table.values())}
    table.clear()
    assert frame.to_pydict() == expected and frame.schema.types == [pa.large_string(), pa.float64()]
    assert PackedSet(bytes, [b"a"]).to_arrow().to_pydict() == {"key": [b"a"]}
    with pytest.raises(ValueError, match="surrogate"):
        PackedSet(str, ["\ud800"]).to_arrow()


def test_dask_weighs_and_names_a_packed_table():
    table = PackedDict(int, bytes, dict.fromkeys(range(100), bytes(100_000)))
    assert sizeof(table) == pytest.approx(10**7, rel=0.01)
    assert sizeof([PackedSet(int, range(10**5))]) > 8 * 10**5
    assert tokenize(table, ensure_deterministic=True) == tokenize(table.copy())


def test_pandas_is_not_misled():
    table = PackedDict(str, int, {"b": 1, "a": 2})
    assert pd.Series(table).equals(pd.Series(table.to_dict())) and np.array([table]).shape == (1,)
    with pytest.raises(TypeError, match=r"to_dict\(\)"):
        pd.DataFrame(table)
