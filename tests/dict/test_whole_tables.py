"""The short cuts of operations on a whole table give dict's results, and keep no spare room."""

import gc
import itertools
import random
import sys
import weakref

import numpy as np
import pytest
from support import GRADUAL, Key, Subclass, Value, at_check, outcome, pickled, table_of

from cuckoo import CuckooDict
from cuckoo._base.allocator import refuse_requests
from cuckoo._base.signals import on_each_check

pytestmark = pytest.mark.usefixtures("nothing_leaks")

SPELLINGS = pytest.mark.parametrize("spell", [int, "key number {:9}".format, lambda i: (i, 1.5)])


@SPELLINGS
@pytest.mark.parametrize("size", [1, 5, 17, 300, 20_000])
def test_equality_in_any_order(spell, size):
    rng = random.Random(size)
    items = [(spell(i), [i]) for i in range(size)]
    middle, table = size // 2, CuckooDict(items)
    others = [
        items,
        pickled(items),
        rng.sample(items, size),
        items[:middle] + items[middle:][::-1],
        [*items[:-1], (items[-1][0], None)],
        [*items[:-1], (spell(-1), items[-1][1])],
        [*items[::-1][:-1], (items[0][0], None)],
    ]
    for other, cls in itertools.product(others, [dict, CuckooDict]):
        assert (table == cls(other)) == (cls(other) == table) == (dict(items) == dict(other))


@pytest.mark.parametrize("cls", [dict, CuckooDict])
@pytest.mark.parametrize("victim", [0, 1])
def test_a_value_may_clear_either_side_of_a_comparison(cls, victim):
    tables = [kind({str(i): Key(i) for i in range(40)}) for kind in (CuckooDict, cls)]
    tables[0]["3"].on_eq = tables[victim].clear
    assert (tables[0] == tables[1]) == (victim == 0)


@SPELLINGS
@pytest.mark.parametrize("distinct", [16, 17, 20, 140, 1100, 9000, 30_000])
def test_repeats_late_in_a_sequence_leave_no_more_room_than_inserts_may(spell, distinct):
    keys = [spell(i % distinct) for i in range(30_000)]
    most = sys.getsizeof(table_of(keys[:distinct])) * 1.6
    for table in CuckooDict.fromkeys(keys), CuckooDict([(key, None) for key in keys]):
        table.check()
        assert list(table) == keys[:distinct] and sys.getsizeof(table) < most


def test_a_sequence_of_distinct_keys_needs_few_rebuilds():
    assert CuckooDict.fromkeys(range(8000)).stats().rebuilds == 3


def test_making_room_ahead_may_fail_or_be_disturbed():
    pairs = [(i, i) for i in range(GRADUAL)] * 3
    for number in itertools.count(1):
        table = CuckooDict()
        refuse_requests(number, number)
        failure = outcome(table.update, pairs)
        made = refuse_requests(0, 0)
        table.check()
        assert list(table.items()) == pairs[: len(table) if failure else GRADUAL]
        at_check(number, table.clear)
        table.update(pairs)
        on_each_check(None)
        table.check()
        if made < number:
            break


@pytest.mark.parametrize("text", ["é", "😀", "\ud800", "\ud83d\ude00", "\0", "x" * 1000])
def test_repr_keeps_any_text(text):
    shown = type("Shown", (), {"__repr__": lambda self: text})()
    assert repr(CuckooDict({shown: text, 1: shown})) == f"CuckooDict({ {shown: text, 1: shown} })"


def test_repr_of_ints():
    numbers = [
        sign * (2**bits + step) for sign in (1, -1) for bits in range(70) for step in (-1, 0)
    ]
    plain = dict.fromkeys([*numbers, *(10**power for power in range(22))], True)
    assert repr(CuckooDict(plain)) == f"CuckooDict({plain})"


def test_a_reused_table_starts_afresh():
    for _ in range(3):
        tables = [CuckooDict({1: [], (): 2}, hash_family="fold") for _ in range(40)]
        references = [weakref.ref(table) for table in tables[::2]]
        del tables
        assert not any(reference() for reference in references)
        for table in [CuckooDict() for _ in range(40)]:
            assert not (table or gc.is_tracked(table) or weakref.getweakrefcount(table))
            assert table.hash_family is CuckooDict.__new__(CuckooDict).hash_family


def test_freeing_a_table_keeps_the_error_in_flight():
    made = []
    with pytest.raises(ZeroDivisionError):
        [CuckooDict(a=Value(lambda: made.append(CuckooDict(b=1)))), 1 / 0]
    assert made == [{"b": 1}]


def test_a_subclass_may_gain_and_lose_methods_at_any_time():
    class Late(Subclass):
        pass

    table = Late(a=1)
    for name, use, usual in (
        ("__getitem__", lambda: table["a"], 1),
        (
            "__contains__",
            lambda: "a" in table,
            True,
        ),
    ):
        setattr(Late, name, lambda self, key: False)
        assert Late() == {} and use() is False
        delattr(Late, name)
        assert Late() == {} and use() is usual


@pytest.mark.parametrize("size", [8191, 8192, 8193, 16_385])
def test_reversed_crosses_chunks_and_holes(size):
    table = table_of(range(size))
    for key in None, 0, 8190, size - 1:
        table.pop(key, None)
        assert list(reversed(table.items())) == list(table.items())[::-1]


def test_a_class_with_no_instance_yet_is_no_sequence():
    class Options:
        def __init_subclass__(cls, *, colour):
            cls.colour = colour

    class Unused(CuckooDict, Options, colour="red"):
        pass

    table = Subclass({0: 1})
    table.__class__ = type("Sibling", (CuckooDict,), {})
    assert np.array(table).shape == () and Unused.colour == "red"


def test_an_input_that_fails_leaves_no_spare_room():
    table = CuckooDict()
    with pytest.raises(TypeError):
        table.update([(i, i) for i in range(1200)] + [None] * 9000)
    assert sys.getsizeof(table) < 1.6 * sys.getsizeof(table_of(range(1200)))
