"""Makes each call that docs/compatibility.md lists, with a dict and with a table.

A call is an expression in which T makes the mappings. The page must list just these labels.
"""

import collections
import csv
import dataclasses
import importlib
import io
import json
import logging.config
import re
import sqlite3
import sys
from unittest import mock

import pytest
from support import FREE_THREADED, ROOT

from cuckoo import CuckooDict, PackedCounter, PackedDict, shards

WORK = {
    "`json.dump`": ["written(json.dump, nested(T))"],
    "`plistlib`": ["plistlib.dumps(nested(T))"],
    "`logging.config`": ["stream_of_handler(T)"],
    "`csv`": ["csv_row(T(b=1, a=2))"],
    "`collections`": [
        "dict(collections.ChainMap(T(a=1), T(b=2)))",
        "collections.Counter(T(a=2)).most_common()",
        "collections.OrderedDict(a=1) == T(a=1)",
    ],
    "`unittest`": ["unittest.TestCase().assertDictEqual(T(a=1), {'a': 1})", "patched(T(a=1))"],
    "`str.format_map` and `**`": ["'{a}'.format_map(T(a=1))", "dict(**T(a=1))"],
    "jsonschema": [
        "jsonschema.Draft7Validator({'required': ['z']}).is_valid(T(a=1))",
        "jsonschema.Draft7Validator(T(type='object')).is_valid(T())",
    ],
    "pydantic": ["pydantic.TypeAdapter(dict[str, int]).validate_python(T(a='1'))"],
    "Jinja": ["jinja2.Template('{{ d|urlencode }} {{ d.to }}').render(d=T(id=1, to=2))"],
    "toml": ["toml.dumps(T(a=1, b=T(c=2)))"],
    "tomlkit": ["tomlkit.dumps(nested(T))"],
    "joblib": [
        "joblib.hash(T({None: 1, 'a': 2})) == joblib.hash(T({None: 3, 'a': 4}))",
        "joblib.hash(T({None: 1, 'a': 2})) == joblib.hash(T({'a': 2, None: 1}))",
        "joblib.hash([T(a=T({1: 1, 'b': 2}))]) == joblib.hash([T(a=T({1: 1, 'b': 3}))])",
    ],
    "networkx": ["list(networkx.Graph(T(a=T(b=T(weight=2)))).edges(data=True))"],
    "xarray": ["xarray.Dataset(T(a=('x', [1])))"],
    "pandas": [
        "pandas.Series(T(b=1, a=2))",
        "pandas.Series(['a', 'z']).map(T(a=1))",
        "pandas.Series(['a', 'z']).replace(T(a='b'))",
        "pandas.Series([T(a=1), T(a=2)]).str.get('a')",
        "pandas.Series([T(a=T(b=1))]).to_json()",
        "pandas.Series([1, 2]).groupby([0, 0]).apply(lambda _: T(x=1, y=2))",
        "pandas.DataFrame(T(b=[1], a=[2]))",
        "pandas.DataFrame([T(b=1, a=2)])",
        "pandas.DataFrame(T(x=T(a=1), y=T(a=2)))",
        "pandas.DataFrame.from_dict(T(x=T(a=1)), orient='index')",
        "pandas.DataFrame.from_records([T(a=1)])",
        "pandas.json_normalize(nested(T), max_level=1).columns",
        "pandas.concat(T(x=frame()))",
        "pandas.get_dummies(frame().astype(str), prefix=T(a='p', b='q'))",
        "pandas.read_csv(io.StringIO('a,b\\n3,5'), dtype=T(b=float), na_values=T(a=[3]))",
        "frame().isin(T(a=[1]))",
        "frame().rename(columns=T(a='z')).astype(T(z=float)).round(T(b=0))",
        "frame().shift().fillna(T(a=7))",
        "frame().groupby('a').agg(T(b='sum'))",
        "with_row(T(b=3, a=4))",
    ],
    "polars": ["polars.DataFrame(T(a=[1]))", "polars.DataFrame([T(a=1, b=T(c=2))])"],
}
# What happens to the call, the call, and the call with the work-around
NEED_HELP = {
    "`json.dumps`": (
        "raises",
        "json.dumps(nested(T))",
        "json.dumps(nested(T), default=CuckooDict.to_dict)",
    ),
    "`json.dumps` with `default=str`": (
        "writes the table's `repr`",
        "json.dumps(nested(T), default=str)",
        "json.dumps(nested(T).to_dict(deep=True), default=str)",
    ),
    "msgpack": (
        "raises",
        "msgpack.packb(nested(T))",
        "msgpack.packb(nested(T), default=CuckooDict.to_dict)",
    ),
    "PyYAML's `safe_dump`": (
        "raises",
        "yaml.safe_dump(nested(T))",
        "yaml.safe_dump(nested(T).to_dict(deep=True))",
    ),
    "`sqlite3` parameters": ("raises", "select(T(a=1))", "select(T(a=1).to_dict())"),
    "`str.maketrans`": ("raises", "str.maketrans(T(a='b'))", "str.maketrans(T(a='b').to_dict())"),
    "the globals of `eval`": ("raises", "eval('a', T(a=1))", "eval('a', T(a=1).to_dict())"),
    "`numpy.dtype`": (
        "raises",
        "numpy.dtype(T(a=('i4', 0)))",
        "numpy.dtype(T(a=('i4', 0)).to_dict())",
    ),
    "`pyarrow.table`": ("raises", "pyarrow.table(T(a=[1]))", "pyarrow.table(T(a=[1]).to_dict())"),
    "`attrs.asdict`": (
        "passes over the table",
        "attrs.asdict(Crate(T(a=Crate(1))))",
        "attrs.asdict(Crate(T(a=Crate(1)).to_dict()))",
    ),
    "`dask.compute`": (
        "passes over the table",
        "dask.compute(T(a=dask.delayed(abs)(-1)), scheduler='sync')[0]['a']",
        "dask.compute(T(a=dask.delayed(abs)(-1)).to_dict(), scheduler='sync')[0]['a']",
    ),
    "pympler": (
        "passes over the items",
        "pympler_asizeof.asizeof(T(a=bytes(9999))) > 9999",
        "pympler_asizeof.asizeof(T(a=bytes(9999)).to_dict()) > 9999",
    ),
    "`pprint`'s `depth`": (
        "prints everything",
        "'...' in pprint.pformat(T(a=[[1]]), depth=1)",
        "'...' in pprint.pformat(T(a=[[1]]).to_dict(), depth=1)",
    ),
    "rich's `max_length`": (
        "prints everything",
        "'+1' in rich_pretty.pretty_repr(T(a=1, b=2), max_length=1)",
        "'+1' in rich_pretty.pretty_repr(T(a=1, b=2).to_dict(), max_length=1)",
    ),
}
PAGE = (ROOT / "docs/compatibility.md").read_text("utf-8")


class Names(dict):
    """This module's names, and any library, which is imported when it is first named."""

    def __missing__(self, name):
        if name == "polars" and FREE_THREADED:
            pytest.skip("polars has no wheel for this build")
        if name in __builtins__:
            raise KeyError(name)
        return importlib.import_module(name.replace("_", "."))


def result_of(call, cls, **names):
    crate = importlib.import_module("attrs").make_class("Crate", ["content"])
    return repr(eval(call, {"T": cls}, Names(globals(), T=cls, Crate=crate, **names)))


def nested(T):
    return T(a=1, b=T(c=2, d=[T(e=3)]))


def written(dump, value):
    dump(value, file := io.StringIO())
    return file.getvalue()


def csv_row(row):
    return written(lambda row, file: csv.DictWriter(file, "ab").writerow(row), row)


def patched(mapping):
    with mock.patch.dict(mapping, b=2):
        during = dict(mapping)
    return during, dict(mapping)


def select(parameters):
    database = sqlite3.connect(":memory:")
    try:
        return database.execute("SELECT :a", parameters).fetchall()
    finally:
        database.close()


def stream_of_handler(T):
    """dictConfig itself would close the handlers of pytest."""
    handler = T({"class": "logging.StreamHandler", "stream": "ext://sys.__stdout__"})
    configurator = logging.config.DictConfigurator(T(version=1, handlers=T(out=handler)))
    return configurator.configure_handler(configurator.config["handlers"]["out"]).stream


def frame():
    return importlib.import_module("pandas").DataFrame({"a": [1], "b": [2.25]})


def with_row(row):
    (result := frame()).loc[1] = row
    return result


@pytest.mark.parametrize("call", [call for calls in WORK.values() for call in calls])
def test_a_call_gives_what_it_gives_with_a_dict(call):
    assert result_of(call, CuckooDict) == result_of(call, dict)


@pytest.mark.parametrize(("effect", "call", "helped"), NEED_HELP.values(), ids=NEED_HELP)
def test_a_call_needs_its_work_around(effect, call, helped):
    expected = result_of(call, dict)
    assert result_of(helped, CuckooDict) == expected
    try:
        assert result_of(call, CuckooDict) != expected and effect != "raises"
    except (ValueError, TypeError, sqlite3.Error, importlib.import_module("yaml").YAMLError):
        assert effect == "raises"


def test_the_page_lists_just_these_calls():
    listed = re.search(r"work as they do with a `dict`: (.*?)\.\s", PAGE, re.DOTALL)[1]
    assert re.split(r",\s+(?:and\s+)?", listed) == list(WORK)
    rows = re.findall(r"^\| (.+?) \| It (.+?)\. \| Pass", PAGE, re.MULTILINE)
    effects = {label: effect for labels, effect in rows for label in labels.split("; ")}
    effects.pop("`dataclasses.asdict`, from Python 3.13")
    assert effects == {label: each[0] for label, each in NEED_HELP.items()}


def test_the_advice_for_default_refuses_other_types():
    assert "default=dict" not in PAGE
    with pytest.raises(TypeError):
        json.dumps([CuckooDict(), {"US", "FR"}], default=CuckooDict.to_dict)


def test_dataclasses_asdict_goes_by_type_from_python_3_13():
    box = dataclasses.make_dataclass("Box", ["content"])
    inner = dataclasses.asdict(box(CuckooDict(a=box(1))))["content"]["a"]
    assert inner == ({"content": 1} if sys.version_info < (3, 13) else box(1))
    assert dataclasses.asdict(box(CuckooDict(a=box(1)).to_dict()))["content"]["a"] == {"content": 1}


OF_ANY_TABLE = [
    "pandas.DataFrame(t, index=[0])",
    "pandas.Series(t)",
    "pandas.Series(['a', 'z']).map(t)",
    "pandas.Series([t]).to_json()",
    "pandas.json_normalize({'x': t})",
    "jsonschema.Draft7Validator({'required': ['z']}).is_valid(t)",
    "jinja2.Template('{{ t|urlencode }}').render(t=t)",
    "toml.dumps({'x': t})",
    "written(json.dump, t)",
]


@pytest.mark.parametrize("call", OF_ANY_TABLE)
def test_packed_and_sharded_tables_pass_for_a_dict_or_a_counter(call, tmp_path):
    pairs = (
        (PackedDict(str, int, {"a": 2}), {"a": 2}),
        (PackedCounter(str, "aa"), collections.Counter("aa")),
    )
    for table, model in pairs:
        for each in table, shards.build(tmp_path, [table], 2):
            assert result_of(call, None, t=each) == result_of(call, None, t=model)
