"""A named tuple is matched by its names, an array is a sequence, and a huge value is not copied."""

import abc
import collections
import copy
import dataclasses
import json
import pickle
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pytest
from support import pickled, statements, traced

from cuckoo import CuckooDict, PackedDict, PackedSet


class Place(NamedTuple):
    lat: int
    lon: int


class Swapped(NamedTuple):
    lon: int
    lat: int


OSLO, SWAPPED = Place(60, 11), Swapped(11, 60)
WRITES = """
    t[k] = v; t.setdefault(k, v); t.update({k: v}); t.update([(k, v)]); t.set_many([k], [v])
    t.set_many(iter([k]), iter([v])); t.set_many(series([k]), series([v]))
    t |= PackedDict(type(k), type(v), {k: v}); t.update(CuckooDict({k: v}))
"""


def series(items):
    return pytest.importorskip("pandas").Series(items)


@pytest.mark.parametrize("write", statements(WRITES))
def test_fields_in_another_order_are_matched_by_name(write):
    table = PackedDict(Place, Place)
    exec(write, globals() | {"t": table, "k": OSLO, "v": SWAPPED})
    assert list(table.items()) == [(OSLO, OSLO)]


@pytest.mark.parametrize("write", statements(WRITES))
def test_a_key_with_its_fields_in_another_order_is_refused(write):
    table = PackedDict(Place, Place)
    with pytest.raises(TypeError, match="must be in the order lat, lon"):
        exec(write, globals() | {"t": table, "k": SWAPPED, "v": OSLO})
    assert not table


@pytest.mark.parametrize("key", [SWAPPED, Swapped(60, 11)])
def test_lookups_and_operators_agree_with_a_set_about_such_a_key(key):
    table, model = PackedSet(Place, [OSLO, (5, 5)]), {OSLO, (5, 5)}
    assert table.contains_many([key]) == table.contains_many(series([key])) == [key in model]
    for other in {key}, {key, (6, 6), (7, 7)}:
        assert (table & other, table - other) == (model & other, model - other)


def test_they_are_matched_at_any_depth_and_in_a_table_from_a_file(tmp_path):
    table = PackedDict(int, tuple[Mapping[Place, Place | None], ...])
    table.append(1, {OSLO: SWAPPED})
    assert table[1] == ({OSLO: OSLO},)
    table.save(tmp_path / "places")
    loaded = PackedDict.load(tmp_path / "places")
    loaded[2] = [{OSLO: SWAPPED}]
    assert loaded[2] == loaded[1]


@pytest.mark.parametrize("fields", ["lon height", "LON LAT", "x lat"])
def test_a_name_in_another_fields_place_is_refused(fields):
    table, misfit = PackedDict(Place, Place, {OSLO: OSLO}), collections.namedtuple("P", fields)
    for key, value in (misfit(60, 11), OSLO), (OSLO, misfit(1, 2)):
        with pytest.raises(TypeError, match="would be read as the field"):
            table[key] = value
    assert table == {OSLO: OSLO}


def test_other_names_and_plain_tuples_go_by_position():
    point = collections.namedtuple("Point", "x y")(60, 11)
    assert list(PackedSet(Place, [point, (60, 11)])) == [OSLO]
    assert list(PackedSet(tuple[int, int], [SWAPPED])) == [(11, 60)]
    with pytest.raises(TypeError, match="2 items and not 3"):
        PackedSet(Place, [collections.namedtuple("Long", "lon lat height")(1, 2, 3)])


class Abstract(Place, abc.ABC):
    pass


class AbstractTable(PackedDict, abc.ABC):
    pass


def test_classes_may_have_a_metaclass(tmp_path):
    table = AbstractTable(int, Abstract, {1: OSLO})
    table.save(tmp_path / "table")
    mapped = AbstractTable.load(
        tmp_path / "table", mmap=True, pickle_path=True, value_type=Abstract
    )
    for each in table, pickled(table), pickled(mapped), copy.deepcopy(mapped):
        assert (type(each), type(each[1])) == (AbstractTable, Abstract)
    assert CuckooDict(a=table, b=table[1]).to_dict(deep=True) == {"a": {1: OSLO}, "b": OSLO}


def test_a_row_of_numpy_is_a_sequence():
    matrix, table = np.array([[1.5, 2], [3, 4]]), PackedDict(int, tuple[float, ...])
    table[0] = matrix[0]
    table.set_many([1], [matrix[:, 1]])
    table.update({2: np.arange(2)})
    assert table == {0: (1.5, 2), 1: (2, 4), 2: (0, 1)}
    assert PackedDict(int, tuple[tuple[float, float], ...], {0: matrix})[0] == ((1.5, 2), (3, 4))
    masked = np.ma.array([1, 2], mask=[0, 1])
    assert PackedDict(int, tuple[int | None, ...], {0: masked})[0] == (1, None)
    for misfit in np.array(1.5), np.float64(1), np.zeros(1, "M8[ns]"), matrix, masked:
        with pytest.raises(TypeError):
            table[3] = misfit


HUGE = 40_000_000


@pytest.mark.alone
@pytest.mark.parametrize(
    ("hint", "make"),
    [
        (bytes, lambda: bytearray(HUGE)),
        (bytes, lambda: memoryview(bytes(HUGE))),
        (str, lambda: "é" * HUGE),
        (tuple[bytes], lambda: (bytearray(HUGE),)),
        (tuple[int, ...], lambda: [0] * (HUGE // 2)),
        (tuple[int, ...], lambda: np.zeros(HUGE, "i1")),
    ],
)
def test_a_huge_value_is_refused_before_it_is_copied(hint, make):
    table, value = PackedDict(int, hint), make()
    with traced() as memory:
        with pytest.raises(OverflowError, match="16777216 bytes"):
            table[0] = value
        assert memory()[1] < 1_000_000


STOCK = PackedDict(str, Mapping[str, Mapping[str, int]], {"Lyon": {"tea": {"green": 3}}})
PLAIN = {"tea": {"green": 3}}


def test_a_mapping_as_read_is_a_dict_to_other_libraries():
    value = STOCK["Lyon"]
    assert issubclass(type(value), dict) and repr(value) == repr(PLAIN)
    assert json.loads(json.dumps(value)) == PLAIN
    assert pickle.dumps(pickled(value)) == pickle.dumps(copy.deepcopy(value)) == pickle.dumps(PLAIN)
    assert b"cuckoo" not in pickle.dumps(value)
    pd = pytest.importorskip("pandas")
    assert pd.DataFrame(value).equals(pd.DataFrame(PLAIN))
    assert type(value.copy()) is type(value | {}) is type(copy.copy(value)) is dict
    holder = dataclasses.make_dataclass("Holder", ["stock"])
    assert dataclasses.asdict(holder(value)) == {"stock": PLAIN}


CHANGES = """
    v["a"] = 1; del v["tea"]; v |= {}; v.clear(); v.pop("tea"); v.popitem(); v.setdefault("a")
    v.update(a=1); v["tea"]["green"] += 1
"""


@pytest.mark.parametrize("change", statements(CHANGES))
def test_a_mapping_as_read_refuses_any_change(change):
    with pytest.raises(TypeError, match=r"read-only: change its copy\(\)"):
        exec(change, {"v": (value := STOCK["Lyon"])})
    value.__init__(a=1)
    assert value == PLAIN
