"""Collision groups: distinct keys with one hash."""

import itertools
import random
import weakref
from decimal import Decimal
from fractions import Fraction

import pytest
from support import GRADUAL, MODULUS, Key, Value, enter_rebuild, run_python, table_of

from cuckoo import CuckooDict
from cuckoo._entries.fingerprint import fingerprint_of

pytestmark = pytest.mark.usefixtures("each_load")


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


def nested(item, depth):
    for _ in range(depth):
        item = (item,)
    return item


SCALARS = [
    *[0, 1, -1, -2, 97, 2**63 - 1, 2**63, -(2**63), -(2**63) - 1, 2**64, MODULUS, 10**30],
    *[0.0, -0.0, 1.0, 0.5, 2.0**63, 2.0**64, 1e30, float("inf"), float("-inf")],
    *[float("nan"), float("nan"), True, False, None],
    *["", "a", "a\0", "\0", "\0\1", "\u0100", "\U00010000", "\0\0\1\0", hex(2**64)],
    *[b"", b"a", b"a\0", b"\0", bytes(8), bytes(9)],
]


def test_the_second_hash_agrees_exactly_where_keys_are_equal():
    some = [0, "", (), (0,), ((),), None]
    keys = [
        *SCALARS,
        *itertools.product(SCALARS, repeat=2),
        *(key for length in range(4) for key in itertools.product(some, repeat=length)),
        *(nested(item, depth) for item in some for depth in range(40)),
    ]
    classes = {}
    for key in keys:
        classes.setdefault(key, set()).add(fingerprint_of(key))
    assert {len(fingerprints) for fingerprints in classes.values()} == {1}
    assert len(set.union(*classes.values()) - {0}) == len(classes)


def test_the_second_hash_is_keyed_even_where_the_first_is_not():
    code = "from cuckoo._entries.fingerprint import fingerprint_of; print(fingerprint_of('a'))"
    as_users_do = {"PYTHONHASHSEED": "0", "CUCKOO_TEST_SEED": ""}
    assert run_python(code, **as_users_do) != run_python(code, **as_users_do)


@pytest.mark.parametrize(
    ("parts", "depth"), [((0, ""), 0), ((-1, -2), 20), ((b"", False), 0), ((0.5, 2.0**60), 0)]
)
def test_a_flood_of_mixed_tuples(parts, depth):
    keys = [nested(key, depth) for key in itertools.product(parts, repeat=12)]
    assert len(set(map(hash, keys))) == 1
    assert len(set(map(fingerprint_of, keys))) == len(keys)
    table = table_of(keys)
    assert table.get_many(keys) == keys
    table.check()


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
        if key in model and rng.random() < 0.5:
            table.move_to_end(key)
            model[key] = model.pop(key)
        elif step % 50 == 0:
            oldest = next(iter(model))
            assert table.popitem(last=False) == (oldest, model.pop(oldest))
        elif key in model:
            assert table.pop(key) == model.pop(key)
        else:
            table[key] = model[key] = step
        table.check()
    assert list(table.items()) == list(model.items())
