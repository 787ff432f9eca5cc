"""Distinct keys with one hash."""

import itertools
import random
import weakref
from decimal import Decimal
from fractions import Fraction

import pytest
from support import GRADUAL, MODULUS, Key, Value, enter_rebuild, table_of

from cuckoo import CuckooDict


def test_tuples_of_minus_one_and_minus_two():
    keys = list(itertools.product([-1, -2], repeat=8))
    table = table_of(keys)
    stats = table.stats()
    assert table.get_many(keys) == list(table) == keys
    assert stats.nbytes < 64_000
    assert (stats.reseeds, stats.stash) == (0, 0)
    assert sum(table.placement(key).bin is not None for key in keys) == 1
    table.check()


@pytest.mark.parametrize("wrap", [lambda n: n, lambda n: ("x", n)], ids=["int", "tuple"])
def test_a_flood_of_integers(wrap):
    """Comparing each with all before it would take five billion comparisons."""
    keys = [wrap(i * MODULUS) for i in range(100_000)]
    table = table_of(keys)
    assert table.get_many(wrap(i * MODULUS) for i in range(100_001)) == [*keys, None]
    assert table.stats().nbytes < 200 * len(keys)
    table.check()
    random.Random(1).shuffle(keys)
    assert [table.pop(key) for key in keys] == keys
    assert table.stats().nbytes < 10_000


class Impostor:
    def __init__(self, number):
        self.number = number

    def __hash__(self):
        return hash(self.number)

    def __eq__(self, other):
        return self.number == other


@pytest.mark.parametrize("other_type", [Decimal, Fraction, float, Impostor])
def test_an_equal_key_of_another_type_finds_its_entry_either_way_round(other_type):
    numbers = [2 ** (MODULUS.bit_length() * i) for i in range(12)]
    assert len({hash(number) for number in numbers}) == 1
    disguised = list(map(other_type, numbers))
    for stored, sought in [(numbers, disguised), (disguised, numbers)]:
        table = CuckooDict(zip(stored, range(12), strict=True))
        assert table.get_many(sought) == list(range(12))
        table.update(dict.fromkeys(sought))
        assert list(map(type, table)) == list(map(type, stored))
        table.check()


def test_numbers_that_are_equal_are_one_key_and_two_nans_are_two():
    table = CuckooDict([(1, "a"), (1.0, "b"), (True, "c"), (Decimal(1), "d")])
    assert repr(table) == "CuckooDict({1: 'd'})"
    first, second = float("nan"), float("nan")
    table = CuckooDict([(first, 1), (second, 2)])
    assert table.get_many([first, second, float("nan")]) == [1, 2, None]


@pytest.mark.parametrize("victim", range(3))
def test_deleting_one_frees_its_key_and_value_at_once(victim):
    table = table_of(range(1, 100))
    table.update((Key(name), Value()) for name in range(3))
    watched = list(map(weakref.ref, list(table.items())[victim - 3]))
    del table[Key(victim)]
    assert [reference() for reference in watched] == [None, None]
    assert table.contains_many(map(Key, range(3))) == [name != victim for name in range(3)]
    table.check()


def test_groups_grow_and_shrink_on_both_sides_of_the_cursor():
    rng = random.Random(2)
    table = table_of(range(GRADUAL))
    model = dict(table)
    for step in range(3000):
        if step % 60 == 0:
            enter_rebuild(table)
        key = rng.randrange(0, GRADUAL, 50) + rng.randrange(4) * MODULUS
        if key in model:
            assert table.pop(key) == model.pop(key)
        else:
            table[key] = model[key] = step
        table.check()
    assert list(table.items()) == list(model.items())
