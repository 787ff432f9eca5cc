"""Printers, Dask and pandas's guard. test_libraries.py compares calls with a dict's."""

import asyncio
import collections
import dataclasses
import io
import json
import multiprocessing
import pprint
import reprlib
import types

import jinja2
import msgpack
import numpy as np
import pandas as pd
import pytest
import yaml
from dask.base import tokenize
from dask.sizeof import sizeof
from IPython.core.completer import IPCompleter
from IPython.lib.pretty import pretty
from support import Shadowing, Subclass, run_python

from cuckoo import CuckooDict, PackedDict, PackedSet
from hashfamilies import NAMES

ROW = {"b": 1, "a": 2}
COLUMNS = {"b": [1, 2], "a": [3, 4]}


def test_importing_cuckoo_imports_nothing_heavy():
    heavy = """IPython PyInstaller dask json matplotlib msgpack numpy pandas pickle pprint pyarrow
    pydantic yaml"""
    code = "import sys, cuckoo; repr(cuckoo.CuckooDict()); print(*sys.modules)"
    assert set(run_python(code).split()) & set(heavy.split()) == set()


def test_decoders_can_make_tables():
    nested = json.loads('{"b": {"c": 1}, "a": 2}', object_pairs_hook=CuckooDict)
    assert type(nested["b"]) is CuckooDict
    assert type(msgpack.unpackb(msgpack.packb(ROW), object_pairs_hook=CuckooDict)) is CuckooDict


def test_yaml():
    class Dumper(yaml.SafeDumper):
        pass

    table = CuckooDict(ROW)
    with pytest.raises(yaml.YAMLError):
        yaml.dump(table, Dumper=Dumper)
    Dumper.add_representer(CuckooDict, Dumper.represent_dict)
    assert yaml.dump(table, Dumper=Dumper) == yaml.safe_dump(ROW)
    assert yaml.unsafe_load(yaml.dump(table)) == table


@pytest.mark.parametrize(
    "show",
    [lambda table: pprint.pformat(table, width=30), lambda table: pretty(table, max_width=30)],
    ids=["pprint", "IPython"],
)
def test_pretty_printers_wrap(show):
    table = CuckooDict(a="x" * 9, b="y" * 9)
    assert show(table) == "CuckooDict({'a': 'xxxxxxxxx',\n            'b': 'yyyyyyyyy'})"
    assert show(CuckooDict(a=1)) == "CuckooDict({'a': 1})"
    table["c"] = table
    assert show(table).count("xxxxxxxxx") == 1


def test_reprlib_reads_a_few_items():
    shown = []
    value = type("Counted", (), {"__repr__": lambda self: shown.append(1) or "v"})()
    table = CuckooDict.fromkeys(range(1000), value)
    assert reprlib.repr(table) == "CuckooDict({0: v, 1: v, 2: v, 3: v, ...})"

    async def load():
        return table

    assert asyncio.run(load()) is table
    assert len(shown) < 20


@pytest.mark.parametrize("items", [{}, ROW, {"a": [[[[[[[1]]]]]]]}])
def test_reprlib_shows_what_it_shows_of_a_dict(items):
    assert reprlib.repr(CuckooDict(items)) == f"CuckooDict({reprlib.repr(items)})"


def test_reprlib_leaves_a_namesake_alone():
    assert reprlib.repr(type("CuckooDict", (), {"__repr__": lambda self: "mine"})()) == "mine"


def test_a_subclass_may_use_our_names_for_its_own_attributes():
    assert pretty(Shadowing(ROW)) == "Shadowing({'b': 1, 'a': 2})"
    assert tokenize(Shadowing(ROW)) == tokenize(Shadowing(ROW)) != tokenize(Shadowing())


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
def test_ipython_completes_keys():
    completer = IPCompleter(namespace={"d": CuckooDict(apple=1, pear=2)}, use_jedi=False)
    assert "apple" in completer.complete(line_buffer="d['ap")[1]


def test_collections():
    table = CuckooDict(ROW)
    chain = collections.ChainMap(table, {"c": 3})
    chain["d"] = 4
    assert dict(chain.copy()) == {"c": 3, "b": 1, "a": 2, "d": 4} == {"c": 3} | table
    assert collections.Counter(table).most_common(1) == [("d", 4)]
    assert collections.OrderedDict(table) == types.MappingProxyType(table)


def test_dataclasses():
    @dataclasses.dataclass
    class Record:
        counts: CuckooDict[str, int] = dataclasses.field(default_factory=CuckooDict)

    assert Record().counts == {}
    assert dataclasses.asdict(Record(CuckooDict(ROW)), dict_factory=CuckooDict) == {"counts": ROW}


@pytest.mark.parametrize("cls", [CuckooDict, Subclass])
def test_numpy_takes_a_table_for_one_object(cls):
    table = cls({0: "a", 1: "b"})
    array = np.array([table])
    assert array.shape == (1,) and array[0] is table
    assert np.ndim(table) == 0 and not hasattr(table, "ndim")


@pytest.mark.parametrize(
    "use",
    [
        lambda cls: pd.Series(cls(ROW)),
        lambda cls: pd.DataFrame([cls(ROW), cls(ROW)]),
        lambda cls: pd.Series(["a", "z"]).map(cls(ROW)),
        lambda cls: pd.Series(["a", "z"]).replace(cls(a="b")),
        lambda cls: pd.DataFrame(COLUMNS).rename(columns=cls(a="z")),
        lambda cls: pd.DataFrame(COLUMNS).astype(cls(a=float)),
        lambda cls: pd.DataFrame(COLUMNS).groupby("a").agg(cls(b="sum")),
        lambda cls: pd.DataFrame(dict(pd.DataFrame(COLUMNS).to_dict("list", into=cls))),
        lambda cls: pd.concat(cls(x=pd.Series([1]))),
        lambda cls: pd.Series([pd.Series([cls(a=cls(ROW))]).to_json()]),
    ],
)
def test_pandas_where_any_mapping_will_do(use):
    assert use(Subclass).equals(use(dict))


def assign_row(row):
    frame = pd.DataFrame({"a": ["x"], "b": [None]}, dtype=object).astype({"a": str})
    frame.loc[0] = row
    return frame


@pytest.mark.parametrize(
    "use",
    [
        pd.DataFrame,
        lambda columns: pd.DataFrame({"x": columns}),
        lambda columns: pd.DataFrame({"x": columns}, index=["a", "b"]),
        pd.DataFrame(COLUMNS).isin,
        lambda columns: assign_row(type(columns).fromkeys(columns, "y")),
        lambda columns: pd.read_csv(io.StringIO("a,b\n3,5"), na_values=columns),
        lambda columns: pd.get_dummies(pd.DataFrame({"a": ["x"], "b": ["y"]}), prefix=columns),
    ],
)
def test_pandas_where_it_would_take_a_subclasss_keys_for_the_data(use):
    with pytest.raises(TypeError, match=r"to_dict\(\)"):
        use(Subclass(COLUMNS))
    assert use(Subclass(COLUMNS).to_dict()).equals(use(COLUMNS))
    assert use(CuckooDict(COLUMNS)).equals(use(COLUMNS))


@pytest.mark.parametrize("indexer", ["loc", "iloc"])
@pytest.mark.parametrize("where", [0, (0, slice(None))])
def test_pandas_where_it_would_fill_a_row_of_objects_with_the_table(indexer, where):
    frame = pd.DataFrame([["x", "y"]], columns=["a", "b"], dtype=object)
    row = Subclass(b="B", a="A")
    with pytest.raises(TypeError, match=r"to_dict\(\)"):
        getattr(frame, indexer)[where] = row
    assert frame.to_numpy().tolist() == [["x", "y"]]
    getattr(frame, indexer)[where] = row.to_dict()
    assert frame.to_numpy().tolist() == [["A", "B"]]


def test_pandas_keeps_a_subclass_in_one_cell():
    frame = pd.DataFrame([["x", "y"]], columns=["a", "b"], dtype=object)
    frame.at[0, "a"] = frame.loc[0, "b"] = table = Subclass(ROW)
    assert frame.at[0, "a"] is frame.at[0, "b"] is table


def test_pandas_map_calls_a_subclasss_missing_once_it_opts_in():
    table = type("Defaulting", (CuckooDict,), {"__missing__": lambda self, key: 0})(ROW)
    keys = pd.Series(["a", "z"])
    assert keys.map(table).isna().tolist() == [False, True]
    passing = type("Passing", (type(table),), {"__class__": dict})(ROW)
    assert keys.map(passing).tolist() == [2, 0]


@pytest.mark.parametrize("cls", [CuckooDict, Subclass])
def test_dask_weighs_the_items(cls):
    table = cls((key, bytes(100_000)) for key in range(100))
    assert sizeof(table) == pytest.approx(10**7, rel=0.01)
    assert sizeof([cls(inner=table)]) == pytest.approx(10**7, rel=0.01)


def test_dask_weighs_and_names_a_packed_table():
    table = PackedDict(int, bytes, dict.fromkeys(range(100), bytes(100_000)))
    assert sizeof(table) == pytest.approx(10**7, rel=0.01)
    assert sizeof([PackedSet(int, range(10**5))]) > 8 * 10**5
    assert tokenize(table, ensure_deterministic=True) == tokenize(table.copy())


@pytest.mark.parametrize("family", NAMES)
def test_dask_gives_equal_tables_equal_tokens(family):
    table = CuckooDict.fromkeys(range(100), CuckooDict(ROW))
    other = CuckooDict(hash_family=family)
    other.update((key, CuckooDict(reversed(ROW.items()))) for key in reversed(table))
    assert tokenize(table, ensure_deterministic=True) == tokenize(other)
    other[0]["a"] += 1
    assert tokenize(table) != tokenize(other)


def test_dask_tokens_tell_attributes_apart_and_allow_cycles():
    tables = [Subclass(ROW) for _ in range(3)]
    for table, label in zip(tables, "aab", strict=True):
        table["me"] = table.me = table
        table.label = label
    assert tokenize(tables[0]) == tokenize(tables[1]) != tokenize(tables[2])


def test_jinja_finds_a_method_before_a_key():
    template = jinja2.Template("{{ d.a }} {{ d.stats is callable }} {{ d['stats'] }}")
    assert template.render(d=CuckooDict(a=1, stats=2)) == "1 True 2"


def test_multiprocessing_with_spawn():
    table = CuckooDict.fromkeys(map(str, range(100)))
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.apply(CuckooDict.contains_many, (table, ["7", "x"])) == [True, False]
        assert pool.apply(CuckooDict.copy, (table,)) == table
