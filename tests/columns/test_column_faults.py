"""What is refused, what an error leaves, and what once was misread."""

import itertools
import sys
import types
import uuid
from decimal import Decimal
from fractions import Fraction

import dask.array
import dask.dataframe
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import xarray as xr
from column_support import OnlyStream
from packed_support import assert_looks_up_as_a_dict
from support import FREE_THREADED, outcome, run_python, statements, traced, with_polars
from thread_support import beside

from cuckoo import CuckooDict, PackedDict, PackedSet
from cuckoo._base.signals import on_each_check

FRAME = {"a": [1, 2], "b": [3, 4]}
FRAMES = [pd.DataFrame(FRAME)[["a"]], pa.table(FRAME), pa.record_batch(FRAME)]
FRAMES += with_polars(lambda pl: [pl.DataFrame(FRAME)])
NO_COLUMNS = [
    *((frame, "pass one") for frame in FRAMES),
    *with_polars(lambda pl: [(pl.DataFrame(FRAME).lazy(), "pass one")]),
    (pa.table(FRAME).to_reader(), "pass one"),
    (pa.array([{"a": 1}]), "pass one"),
    (np.zeros(2, [("a", int)]), "pass one"),
    (np.ones((2, 1), int), "pass one"),
    (np.ma.ones((2, 2), int), "pass one"),
    (xr.DataArray([[1, 2]]), "pass one"),
    (memoryview(bytes(4)).cast("B", (2, 2)), "pass one"),
    *((lone, "put it in a list") for lone in ("ab", b"ab", np.str_("a"), np.void(b"ab"), 5, None)),
    (np.datetime64("2020-01-01"), "put it in a list"),
    (np.array(5), "put it in a list"),
    (xr.DataArray(5), "put it in a list"),
    (pa.scalar(b"ab"), "put it in a list"),
    (pa.scalar([1, 2]), "put it in a list"),
]
DICT_CALLS = "contains_many contains_array get_many get_array increment_many factorize"
SET_CALLS = """update union difference difference_update intersection intersection_update isdisjoint
issubset issuperset symmetric_difference symmetric_difference_update"""


@pytest.mark.parametrize(("source", "advice"), NO_COLUMNS, ids=lambda each: type(each).__name__)
def test_what_is_no_column_is_refused_by_every_method(source, advice):
    table, members = PackedDict(int, int, {1: 1}), PackedSet(int, [1])
    calls = [getattr(table, name) for name in DICT_CALLS.split()]
    calls += [getattr(members, name) for name in SET_CALLS.split()]
    calls += [lambda s: table.set_many(s, [1, 2]), lambda s: table.set_many([1, 2], s)]
    calls += [lambda s: PackedSet(int, s)]
    if not isinstance(source, str | bytes):
        calls += [lambda s: PackedDict.fromkeys(s, 0)]
    for call in calls[: 1 if isinstance(source, pa.RecordBatchReader) else None]:
        with pytest.raises(TypeError, match=advice):
            call(source)
    assert table == {1: 1} and members == {1}


@pytest.mark.parametrize("frame", FRAMES, ids=lambda each: type(each).__name__)
def test_a_frame_is_no_source_of_pairs(frame):
    with pytest.raises(TypeError, match="set_many"):
        PackedDict(int, int, frame)


def test_a_series_is_a_mapping_from_its_index():
    series = pd.Series([1.5, np.nan, 3], index=["a", "b", "c"])
    assert str(PackedDict(str, float, series).to_dict()) == str(series.to_dict())


@pytest.mark.parametrize(
    "cls", [dict, CuckooDict, types.MappingProxyType, lambda w: PackedDict(int, int, w)]
)
def test_a_mapping_is_no_column_of_values(cls):
    table, weights = PackedDict(int, int), cls({1: 100})
    for call in (table.increment_many, table.set_many):
        with pytest.raises(TypeError, match=r"pass its values\(\)"):
            call(weights, weights)
    table.increment_many(weights, weights.values())
    assert table == {1: 100}


@pytest.mark.parametrize("size", [10, 10_000])
@pytest.mark.parametrize("method", ["update", "set_many", "increment_many"])
def test_a_dict_that_another_thread_reorders_gives_true_pairs_or_an_error(method, size):
    source = {i: -i for i in range(size)}

    def rotate(turn):
        key = next(iter(source))
        source[key] = source.pop(key)

    def read():
        for _ in range(150 if size < 100 else 50):
            table = PackedDict(int, int)
            arguments = [source] if method == "update" else [source, source.values()]
            result = outcome(getattr(table, method), *arguments)
            assert result is None or result[0] in (RuntimeError, ValueError)
            assert all(key * value <= 0 and value % (key or 1) == 0 for key, value in table.items())

    beside(rotate, read)


@pytest.mark.skipif(FREE_THREADED, reason="polars has no wheel")
@pytest.mark.parametrize("missing", ["pyarrow", "pyarrow numpy"])
def test_polars_needs_no_other_library(missing):
    code = f"""
        import sys
        sys.modules.update(dict.fromkeys({missing!r}.split()))
        import polars, cuckoo
        polars.Series.__iter__ = polars.Series.to_list = None
        print(*cuckoo.PackedSet(str, polars.Series(["ann", "bob"])))
    """
    assert run_python(code).split() == ["ann", "bob"]


def test_pandas_needs_no_pyarrow():
    code = """
        import sys
        sys.modules["pyarrow"] = None
        import pandas, cuckoo
        for dtype in ("str", "string", "category"):
            column = pandas.Series(["a", None], dtype=dtype)
            print(*cuckoo.PackedSet(str, ["a"]).contains_many(column))
    """
    assert run_python(code).split() == ["True", "False"] * 3


@pytest.mark.parametrize("encoding", ["dictionary", "runs", "category"])
def test_an_encoded_column_is_never_expanded(encoding):
    text, rows = "x" * 33_000, 7_000
    values = pa.array(["unused", text])
    column = {
        "dictionary": pa.DictionaryArray.from_arrays(np.ones(rows, "i1"), values),
        "runs": pa.RunEndEncodedArray.from_arrays([1, rows + 1], values)[1:],
        "category": pd.Categorical.from_codes(np.ones(rows, "i1"), values.to_pylist()),
    }[encoding]
    table, pool = PackedDict(str, int), pa.default_memory_pool()
    before = pool.total_bytes_allocated()
    with traced() as memory:
        table.increment_many(column)
        peak = memory()[1]
    assert table == {text: rows} and peak + pool.total_bytes_allocated() - before < 10**6


def test_more_categories_than_are_remembered():
    names = [f"name number {i}" for i in range(70_000)]
    codes = np.random.default_rng(1).integers(0, len(names), 200_000)
    column = pa.DictionaryArray.from_arrays(codes, names)
    assert PackedDict(str, int).factorize(column).tolist() == pd.factorize(codes)[0].tolist()


def test_numpys_bool_counts_as_one():
    table = PackedDict(str, int)
    table.increment_many(["a", "b"], np.array([5, -5]) > 0)
    table.increment_many(["a", "b"], [np.True_, np.False_])
    table.increment_many(["a"], np.True_)
    assert table == {"a": 3, "b": 0}


def test_a_digest_keeps_its_trailing_nuls():
    digests = [bytes(range(1, 15)) + bytes(2), bytes(16)]
    for column in (np.array(digests, "V16"), pa.array(digests, pa.binary(16))):
        assert list(PackedSet(bytes, column)) == digests
    assert list(PackedSet(bytes, np.array(digests, "S16"))) == [digests[0][:14], b""]


ODD_KEYS = [
    *np.arange(8).astype("m8[s]"),
    *(cls(-(2**61)) for cls in (np.float32, np.float64, np.longdouble, Decimal, Fraction, complex)),
    *(np.float16(2048), np.float32(2**24), np.float32(0.5), np.True_, np.datetime64(1, "s")),
    *(np.float32("nan"), np.float32("inf"), Decimal("NaN"), Decimal("1e30"), pd.NA, pd.NaT),
]


@pytest.mark.parametrize("keys", [[-5], [-(2**61)], [-2, -(2**61) - 1, -(2**61), 1, 2048, 2**24]])
def test_a_lookup_answers_as_a_dicts_does(keys):
    table, times = assert_looks_up_as_a_dict(int, keys, ODD_KEYS), np.arange(100).astype("m8[s]")
    assert table.contains_array(times).tolist() == [time in set(keys) for time in times]


def test_a_half_imported_library_is_not_looked_at(monkeypatch):
    for name in ("numpy", "pandas", "pyarrow", "polars"):
        monkeypatch.setitem(sys.modules, name, types.ModuleType(name))
    assert PackedSet(int, iter([1, 2])) == {1, 2}


def test_types_that_mean_more_than_they_store_are_read_as_objects():
    identifier, table = uuid.UUID(int=1), PackedSet(bytes, [uuid.UUID(int=1).bytes])
    assert table.contains_many(pa.array([identifier.bytes], pa.uuid())) == [False]
    numbers = PackedSet(int, [1])
    assert numbers.contains_many(pa.array([Decimal(1), Decimal(2)])) == [True, False]
    for column in with_polars(lambda pl: [pl.Series([1, 2], dtype=pl.Int128)]):
        assert numbers.contains_many(column) == [True, False]
    dates = with_polars(lambda pl: [pl.Series([1]).cast(pl.Date)])
    for column in (pa.array([1], pa.date32()), *dates, pa.nulls(1)):
        assert numbers.contains_many(column) == [False]
    assert numbers.contains_many(pd.Series([pd.Period(ordinal=1, freq="D")])) == [False]
    assert numbers.contains_many(pd.Series([1, 0], dtype="Sparse[int]")) == [True, False]
    assert numbers.contains_many(memoryview(b"\1\2")) == [True, False]


def test_an_array_with_rows_of_its_own_is_iterated():
    doubled = type("Doubled", (np.ndarray,), {"__iter__": lambda self: iter(self.tolist() * 2)})
    assert PackedDict(int, int).factorize(np.array([7]).view(doubled)).tolist() == [0, 0]


class Watched(set):
    def __iter__(self):
        raise AssertionError("the larger side was iterated")


SPELLINGS = """s.difference(o); s - o; s.difference_update(o); s.__isub__(o); s.intersection(o);
s & o; s.intersection_update(o); s.__iand__(o); s.isdisjoint(o); s.issubset(o); s <= o"""


@pytest.mark.parametrize("spelling", statements(SPELLINGS))
def test_every_spelling_costs_the_smaller_side(spelling):
    table, model = PackedSet(int, [1, -1]), {1, -1}
    expected = eval(spelling, {"s": model, "o": set(range(100))})
    assert eval(spelling, {"s": table, "o": Watched(range(100))}) == expected
    assert table == model
    if "(o)" in spelling and "__" not in spelling:
        assert eval(spelling, {"s": PackedSet(int, [1, -1]), "o": range(2**70)}) == expected


@pytest.mark.parametrize("kind", [int, str])
def test_a_large_set_that_keeps_few_keys_does_not_delete_the_rest_one_by_one(kind):
    keys = [kind(10**9 + i) for i in range(5000)]
    table = PackedSet(kind, keys, hash_family="mmh3")
    family, loop = table.hash_family, iter(table)
    table &= set(keys[100:0:-2])
    assert list(table) == keys[2:101:2] and table.hash_family == family
    assert table.stats().nbytes < 10_000 and outcome(next, loop)[0] is RuntimeError
    table.update(keys)
    table.check()


@pytest.mark.parametrize(
    "make", [np.array, pa.array, pd.Series, *with_polars(lambda pl: [pl.Series])]
)
def test_operators_take_a_librarys_column_but_no_list(make):
    table, column = PackedSet(int, [1, 2]), make([2, 3])
    results = table | column, table & column, table - column, table ^ column
    assert results == ({1, 2, 3}, {2}, {1}, {1, 3})
    assert outcome(table.__or__, [3]) is NotImplemented


def test_an_error_names_its_row():
    keys = [*range(777), None, 5]
    for call in (
        lambda table: table.increment_many(pa.array(keys)),
        lambda table: table.increment_many(iter(keys)),
        lambda table: table.update(zip(keys, keys, strict=True)),
        lambda table: table.update(dict.fromkeys(keys, 1)),
    ):
        table = PackedDict(int, int)
        with pytest.raises(TypeError) as caught:
            call(table)
        assert caught.value.__notes__ == ["at row 777, counting from 0"] and len(table) == 777


def test_a_call_without_types_shows_how_to_give_them():
    with pytest.raises(TypeError, match=r"PackedDict\(str, int, source\)"):
        PackedDict({"a": 1})
    with pytest.raises(TypeError, match=r"PackedSet\(str, source\)"):
        PackedSet(["a"])


def test_wrappers_keep_their_nulls_and_their_large_integers():
    large = 2**60 + 1
    table, nullable = PackedSet(int, [large, 7]), pd.Series([large, None], dtype="Int64")
    for column in (
        pd.Series(np.array([large, 0], "u8")).astype("Sparse[uint64]"),
        nullable.to_frame("a").to_xarray()["a"],
        dask.dataframe.from_pandas(nullable, npartitions=2),
        dask.array.from_array(np.ma.array([large, 7], mask=[0, 1])),
    ):
        assert table.contains_many(column) == [True, False]


def test_an_iterator_goes_on_from_where_it_is():
    rest = np.array([1, 7, 0]).flat
    next(rest)
    assert list(PackedSet(int, rest)) == [7, 0]


def test_fromkeys_takes_numpys_values():
    assert [PackedDict.fromkeys([1], v).value_type for v in (np.True_, np.float32(1))] == [
        int,
        float,
    ]


def test_a_lookup_of_endless_runs_can_be_interrupted():
    runs = pa.RunEndEncodedArray.from_arrays(pa.array([2**60], pa.int64()), [1])
    table, checks = PackedDict(int, int, {1: 2}), itertools.count()
    on_each_check(lambda: table.clear() if next(checks) < 5 else 1 / 0)
    with pytest.raises(ZeroDivisionError):
        table.get_array(OnlyStream(pa.chunked_array([runs])), 0)


def test_a_dictionarys_answers_follow_a_change_to_the_table():
    table, column = PackedSet(str, ["a"]), pa.array(["a"] * 5000).dictionary_encode()
    on_each_check(table.clear)
    flags = table.contains_many(column)
    assert flags[0] and not flags[-1]
