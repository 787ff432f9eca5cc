"""Columns of pyarrow, pandas and polars, and packed tables under Dask and pandas."""

import datetime

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from dask.base import tokenize
from dask.sizeof import sizeof
from support import outcome, with_polars

from cuckoo import PackedDict, PackedSet


@pytest.mark.parametrize("make", [pa.array, pd.Series, *with_polars(lambda pl: [pl.Series])])
def test_floats_and_other_types(make):
    table = PackedDict(int, float)
    table.set_many(make([1, 2]), make([0.5, np.nan]))
    assert table[1] == 0.5 and np.isnan(table[2])
    assert table.contains_many(make([1.0, 1.5])) == table.contains_many(make([True, False]))
    assert table.contains_many(make([datetime.datetime(1970, 1, 1, 0, 0, 0, 1)])) == [False]
    assert outcome(table.set_many, make(["1"]), [1.0])[0] is TypeError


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
