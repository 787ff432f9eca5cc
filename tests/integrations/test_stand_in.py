"""A table passes for a dict, and its __class__ acts as its real class does."""

import copy
import functools
import gc
import inspect
import operator
import pickle
from collections.abc import Mapping, MutableMapping
from unittest import mock

import pytest
from support import PROTOCOLS, Subclass, statements

from cuckoo import CuckooDict, PackedCounter, PackedDict, PackedSet, shards

MAKERS = {
    "CuckooDict": lambda folder: CuckooDict(a=1),
    "PackedDict": lambda folder: PackedDict(str, int, {"a": 1}),
    "PackedCounter": lambda folder: PackedCounter(str, "a"),
    "ShardedDict": lambda folder: shards.build(folder, [PackedDict(str, int, {"a": 1})], 1),
    "ShardedCounter": lambda folder: shards.build(folder, [PackedCounter(str, "a")], 1),
}


@pytest.fixture(params=MAKERS)
def table(request, tmp_path):
    return MAKERS[request.param](tmp_path)


def chosen(value, *classes):
    """The class whose handler singledispatch calls."""
    function = functools.singledispatch(lambda _: object)
    for cls in classes:
        function.register(cls, lambda _, cls=cls: cls)
    return function(value)


def test_isinstance_match_and_singledispatch_take_it_for_a_dict(table):
    assert isinstance(table, dict) and not issubclass(type(table), dict)
    match table:
        case dict({"a": value}):
            assert value == 1
        case _:
            pytest.fail("it did not match")
    assert chosen(table, dict) is dict
    assert chosen(table, Mapping, dict) is (dict if hasattr(table, "pop") else Mapping)
    assert chosen(table, dict, type(table)) is type(table) and chosen(table, Mapping) is Mapping
    assert chosen(table, list) is object


def test_a_handler_for_a_base_comes_before_that_for_dict():
    assert chosen(PackedCounter(str), dict, PackedDict) is PackedDict


def test_sets_and_other_tables_are_not_mistaken(table, tmp_path):
    assert not isinstance(PackedSet(int), dict) and not isinstance(table, list | PackedSet)
    assert not isinstance(shards.build(tmp_path / "set", [PackedSet(int)], 1), dict)
    assert isinstance(table, CuckooDict) == (type(table) is CuckooDict)


def test_its_class_acts_as_the_real_one(table):
    cls, real = table.__class__, type(table)
    assert cls is not real and cls is table.__class__
    assert real == cls == real and operator.ne(cls, dict) and not operator.ne(cls, real)
    assert hash(cls) == hash(real)
    assert (repr(cls), cls.__name__, cls.__module__) == (repr(real), real.__name__, real.__module__)
    arguments = str if "Counter" in repr(cls) else (str, int)
    assert cls.get is real.get and cls[arguments] == real[arguments]
    assert isinstance(table, cls) and not isinstance({}, cls)
    assert issubclass(cls, real) and issubclass(real, cls) and not issubclass(dict, cls)
    assert all(pickle.loads(pickle.dumps(cls, each)) is real for each in PROTOCOLS)
    assert copy.deepcopy(cls) == real and inspect.isclass(cls)
    assert set(dir(real)) <= set(dir(table)) and isinstance(mock.Mock(spec=table), real)


def test_its_class_makes_real_tables():
    cls = CuckooDict().__class__
    for made in cls(a=1), cls.fromkeys("a"), cls.__new__(cls):
        assert type(made) is CuckooDict
    assert type(PackedCounter(str).__class__(str, "a")) is PackedCounter

    class Derived(cls):
        pass

    assert Derived.__bases__ == (CuckooDict,) and type(Derived) is type


def test_a_subclass_keeps_its_own_class_and_may_opt_in():
    class Other(CuckooDict):
        pass

    class Passing(CuckooDict):
        __class__ = dict

    table = Subclass(a=1)
    assert table.__class__ is Subclass and not isinstance(table, dict)
    table.__class__ = Other
    assert type(table) is table.__class__ is Other
    assert isinstance(Passing(), dict) and type(copy.deepcopy(Passing(a=1))) is Passing


MISUSES = """
    dict.get(t, "a"); dict.__len__(t); dict.__setitem__(t, "a", 2); dict.__init__(t, a=2)
    dict.__new__(cls); object.__new__(cls); type(t).__new__(cls); type.__call__(cls)
    type.__new__(type(cls), "X", (cls,), {}); type("X", (type(cls),), {}); type(cls)(1)
    cls.__bases__ = (dict,); cls.__class__ = type; Plain().__class__ = cls; t.__class__ = dict
    del t.__class__; eval("a", t); super(type(t).__mro__[-2], t).__len__(); Plain().__dict__ = t
"""


@pytest.mark.parametrize("misuse", statements(MISUSES))
def test_c_code_never_takes_it_for_a_dict(table, misuse):
    names = {"t": table, "cls": table.__class__, "Plain": type("Plain", (dict,), {"__slots__": ()})}
    with pytest.raises((AttributeError, TypeError, ValueError)):
        exec(misuse, names)
    gc.collect()
    assert table == {"a": 1}


@pytest.mark.parametrize("name", ["ShardedDict", "ShardedCounter"])
def test_a_sharded_table_claims_no_more_than_it_must(name, tmp_path):
    table = MAKERS[name](tmp_path)
    assert issubclass(type(table), MutableMapping) and isinstance(table, MutableMapping)
    assert all(hasattr(type(table), each) or each in vars(table) for each in dir(table))
    assert type(CuckooDict(a=[table]).to_dict(deep=True)["a"][0]) is dict
    assert table.to_dict(deep=True) == {"a": 1}
    with pytest.raises(pickle.PicklingError, match="to_dict"):
        table.__getstate__()
