"""Which types a table takes, what a write takes and a read gives, and the errors."""

import collections
import gc
import json
import pickle
import sys
import time
import typing
import weakref
from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import pytest
from packed_support import Entry, assert_looks_up_as_a_dict
from support import Index, outcome, pickled, run_python, statements

from cuckoo import PackedDict, PackedSet, uint64


class Tree(NamedTuple):
    children: "tuple[Tree, ...]"


class Loose(NamedTuple):
    tags: list[str]


class Lost(NamedTuple):
    place: "Missing"  # noqa: F821


Renamed = collections.namedtuple("Renamed", ["a", "class"], rename=True)
Renamed.__annotations__ = {"a": int, "_1": int}


def nested(depth, inner=int):
    return nested(depth - 1, tuple[inner]) if depth else inner


@pytest.mark.parametrize(
    ("key_type", "value_type", "message"),
    [
        (int, list[str], r"write tuple\[str, \.\.\.\]"),
        (int, set, r"write tuple\[int, \.\.\.\]"),
        (int, dict[str, int], r"write Mapping\[str, int\]"),
        (int, Loose, r"value type, at field tags, cannot be list\[str\]"),
        (int, tuple, "needs the types of its items"),
        (int, tuple[()], "needs the types of its items"),
        (int, int | str, r"not int \| str"),
        (int, tuple[int, object], "at item 1, must be .* not object"),
        (int, collections.namedtuple("Bare", "a"), "gives no type to its field a"),
        (int, tuple[Lost], "cannot be found"),
        (int, Renamed, "no proper name"),
        (int, tuple[int, *tuple[str, ...]], "cannot be starred"),
        (int, Tree, "nested over 16 deep, or holds itself"),
        (int, nested(17), "nested over 16 deep"),
        (int, tuple[(tuple[(tuple[(int,) * 1000],) * 1000],) * 1000], "too large"),
        (int, Mapping[float, int], "at its keys, must be .* not float"),
        (tuple[int, float], int, "key type, at item 1, must be .* not float"),
        (Entry, int, "key type, at field score"),
        (bool, int, "key type must be"),
        (int | None, int, "key type must be"),
        (Mapping[int, int], int, "key type must be"),
    ],
    ids=range(21),
)
def test_a_type_that_cannot_be_held_is_refused_with_its_place(key_type, value_type, message):
    with pytest.raises(TypeError, match=message):
        PackedDict(key_type, value_type)


def test_other_ways_to_write_a_type():
    identifier = typing.NewType("identifier", int)
    table = PackedDict(
        typing.Tuple[identifier, np.uint64],  # noqa: UP006
        typing.Optional[typing.Mapping[str, typing.Annotated[float, "metres"]]],  # noqa: UP045
    )
    assert repr(table) == "PackedDict(tuple[int, uint64], Mapping[str, float] | None, {})"
    assert PackedSet(np.uint64).key_type is uint64 and PackedSet(identifier).key_type is int
    assert PackedDict(int, nested(16)).value_type == nested(16)
    assert PackedDict.fromkeys([("a", 1)], (1.5,)).key_type == tuple[str, int]
    assert PackedDict.fromkeys("a", (), value_type=tuple[int, ...]) == {"a": ()}


@pytest.mark.parametrize(
    ("value_type", "value", "error", "message"),
    [
        (
            Entry,
            ("a", "b", 1.0, True),
            TypeError,
            r"Entry\), at field length, must be int, not str",
        ),
        (Entry, ("a", 1), TypeError, "with 4 items and not 2"),
        (Entry, ("a", 1, 1.0, 1), TypeError, "at field is_paired, must be bool, not int"),
        (Entry, ("a", 1, 10**400, True), OverflowError, "at field score, is too large"),
        (Entry, {"name": "a"}, TypeError, "must be Entry, not dict"),
        (tuple[str, ...], "ab", TypeError, r"must be tuple\[str, ...\], not str"),
        (tuple[int, ...], b"ab", TypeError, "not bytes"),
        (tuple[int, ...], {1}, TypeError, "not set"),
        (tuple[int, ...], [1, 2.0], TypeError, "at item 1, must be int, not float"),
        (tuple[int, ...], [1, 2, 2**63], OverflowError, "at item 2, is out of range"),
        (tuple[uint64], [-1], OverflowError, "at item 0, is out of range"),
        (
            tuple[bytes, ...],
            [bytes(2**20)] * 10**6,
            OverflowError,
            "at item 15, passes the 16777216",
        ),
        (Mapping[str, Entry], {"k": [None] * 4}, TypeError, "the value of 'k', field name, must"),
        (Mapping[str, int], {"a": 1, 2: 3}, TypeError, "at key 1, must be str"),
        (Mapping[str, int], [("a", 1)], TypeError, "not list"),
        (int | None, "", TypeError, "must be int, not str"),
        (bool, 1, TypeError, "must be bool, not int"),
        (uint64, -1, OverflowError, r"0 to 2\*\*64 - 1"),
        (uint64, 2**64, OverflowError, r"0 to 2\*\*64 - 1"),
    ],
    ids=range(19),
)
def test_a_write_of_the_wrong_shape_names_the_place(value_type, value, error, message):
    table = PackedDict(int, value_type)
    for write in (lambda: table.__setitem__(1, value), lambda: table.set_many([1], [value])):
        with pytest.raises(error, match=message):
            write()
    assert not table


def test_what_a_write_takes_and_a_read_gives():
    table = PackedDict(tuple[str, int], Mapping[bytes, tuple[Entry, ...]])
    fields = [np.str_("\ud800"), np.int8(1), Fraction(1, 2), np.True_]
    table["a", True] = collections.ChainMap({b"k": [fields]})
    [(key, value)] = table.items()
    assert repr(key) == "('a', 1)" and isinstance(value, dict)
    assert repr(value[b"k"]) == repr((Entry("\ud800", 1, 0.5, True),))
    assert hash(value[b"k"][0]) == hash(("\ud800", 1, 0.5, True))
    with pytest.raises(TypeError, match="not list"):
        table[["a", 1]] = {}
    with pytest.raises(AttributeError):
        value[b"k"].append(fields)


def test_a_nan_is_equal_in_a_copy_and_json_gets_dicts():
    table = PackedDict(str, tuple[Mapping[str, float]], {"a": ({"b": float("nan")},)})
    assert table == table.copy() != PackedDict(str, table.value_type, {"a": ({"b": 0},)})
    assert json.dumps(table.to_dict(deep=True)) == '{"a": [{"b": NaN}]}'


KEYS = [(1, "a"), (-(2**61), "a"), (2**63 - 1, ""), (0, "1")]
NUMBERS = [1.0, True, Decimal(1), np.int8(1), 1 + 0j, 1.5, 2**64, None, "1", float("nan")]
PROBES = [
    *((number, "a") for number in [*NUMBERS, np.float32(-(2**61)), np.timedelta64(5, "s")]),
    *[(1,), (1, "a", 2), (), (1, b"a"), "a", 1, None, ((1, "a"),), (2.0**63, ""), (False, "1")],
    *[[1, "a"], (1, ["a"]), ("x", []), (1, "a", {}), collections.namedtuple("P", "x y")(1, "a")],
]


def test_a_lookup_follows_dict():
    assert_looks_up_as_a_dict(tuple[int, str], KEYS, PROBES)


def test_uint64_everywhere_that_int_goes():
    hashes = np.array([0, 2**64 - 1, 2**63, 5, 2**63], "u8")
    table = PackedDict(uint64, uint64)
    table.increment_many(hashes, np.array([1, 2**64 - 1, 2**63, 7, 1], "u8"))
    table.increment_many([5], -2)
    assert table == {0: 1, 2**64 - 1: 2**64 - 1, 2**63: 2**63 + 1, 5: 5}
    assert table.get_array(hashes[:2]).tolist() == [1, 2**64 - 1]
    for column in ([-1, 2.0**63, 2**64, np.uint64(5)], np.array([-1, 2.0**63, 2.0**64, 5])):
        assert table.contains_many(column) == [False, True, False, True]
    assert table.contains_many(np.array([-1, 5])) == [False, True] and Decimal(2**64 - 1) in table
    for step in (lambda: table.increment(2**64 - 1), lambda: table.increment_many([0], -2)):
        with pytest.raises(OverflowError):
            step()
    assert PackedSet(uint64, hashes) - PackedSet(int, [-1, 5]) == {0, 2**64 - 1, 2**63}


def test_sets_of_tuples():
    first, second = PackedSet(tuple[int, int], [(1, 2), (3, 4)]), [(3, 4), (5, 6)]
    assert first & PackedSet(tuple[int, ...], second) == first.intersection(second) == {(3, 4)}
    assert first ^ set(second) == {(1, 2), (5, 6)} and first.pop() == (3, 4)


def test_user_code_in_a_conversion_may_change_the_table_and_the_list():
    table, items = PackedDict(int, tuple[int, ...], {1: [0] * 99}), []
    meddler = Index(7, lambda: table.clear() or items.clear())
    items += [1, meddler, 3]
    table[2] = items
    table.append(2, meddler)
    assert table == {2: (7,)}


READS = """t.pop(k, None); t.popitem() if t else 0; t.get(k); t.get_many([k] * 50); [*t.items()];
t.setdefault(k, {}); (k, 0) in t.items(); t.copy() == t; repr(t)"""


@pytest.mark.parametrize("read", statements(READS))
def test_user_code_that_runs_while_a_value_is_decoded(read):
    """A named tuple that is a mapping's key is hashed then. Before 3.12, the collector runs too."""

    class Meddling(NamedTuple):
        name: str

        def __hash__(self):
            if actions:
                actions.pop()()
            return 0

    model = {(f"a long key {i}",): {(f"{i}" * 20,): i, ("x" * 300,): i} for i in range(50)}
    key = ("a long key 7",)
    for name in ("clear", "popitem", "rehash"):
        actions, table = [], PackedDict(tuple[str], Mapping[Meddling, int], model)
        actions += [getattr(table, name)]
        result = outcome(eval, read, {"t": table, "k": key})
        assert not actions and (read != "t.get(k)" or dict(result).popitem() == (("x" * 300,), 7))
        table.check()
        assert all([*value.items()] == [*model[key].items()] for key, value in table.items())


def test_a_cycle_through_a_named_tuples_class_is_collected():
    class Holder(NamedTuple):
        number: int

    Holder.table = PackedDict(int, Holder, {1: (2,)})
    Holder.value, reference = Holder.table[1], weakref.ref(Holder.table)
    del Holder
    gc.collect()
    assert reference() is None


def test_a_pickle_needs_its_named_tuples_class_only_if_that_still_fits(monkeypatch):
    stored = pickle.dumps(PackedDict(int, tuple[Entry, ...], {1: [("a", 1, None, True)]}))
    assert type(pickle.loads(stored)[1][0]) is Entry
    for other in (None, Loose, NamedTuple("Entry", [("name", str)])):
        monkeypatch.setattr(sys.modules[Entry.__module__], "Entry", other)
        [value] = pickle.loads(stored)[1]
        assert repr(value) == "Record(name='a', length=1, score=None, is_paired=True)"
    assert pickled(value).name == "a"


def test_a_shaped_table_works_in_a_late_finalizer():
    code = """
        import os, sys, typing, cuckoo
        class Point(typing.NamedTuple):
            x: int
        class Late:
            lists, counts = cuckoo.PackedDict(str, tuple[Point, ...]), cuckoo.PackedCounter(str)
            def __del__(self, write=os.write):
                self.lists.append("a", (1,)), self.counts.update(["b"])
                write(1, f"{self.lists['a'][0].x} {self.counts.most_common()}".encode())
        sys.kept = Late()
    """
    assert run_python(code) == "1 [('b', 1)]"


def test_an_optional_of_an_optional_is_one():
    table = PackedDict(int, typing.Annotated[int | None, "alias"] | None, {1: None, 2: 3})
    assert repr(pickled(table)) == "PackedDict(int, int | None, {1: None, 2: 3})"


def test_a_tuple_class_with_another_layout_is_no_named_tuple(monkeypatch):
    monkeypatch.setattr(time.struct_time, "_fields", ("a",), raising=False)
    monkeypatch.setattr("inspect.get_annotations", lambda cls: {"a": int})
    with pytest.raises(TypeError, match="not safe"):
        PackedDict(int, time.struct_time)
