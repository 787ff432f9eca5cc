"""A loop over a changing table is right, or raises. It never skips or repeats a key."""

import random

import pytest
from support import GRADUAL, enter_rebuild, table_of, tables_in_every_state

DIRECTIONS = pytest.mark.parametrize("direction", [iter, reversed])


@DIRECTIONS
@pytest.mark.parametrize("make", **tables_in_every_state())
def test_values_may_be_overwritten(make, direction):
    table = make()
    for key, value in direction(table.items()):
        table[key] = value + 1
    assert list(table.items()) == [(key, key + 1) for key in range(len(table))]


def loop_with(table, direction, disturb, when):
    """Whether the loop ended without an error. Either way, what it gave was right."""
    expected, seen = list(direction(table)), []
    try:
        for key in direction(table):
            seen.append(key)
            if len(seen) == when:
                disturb(table)
    except RuntimeError:
        assert seen == expected[: len(seen)]
        return False
    assert seen == expected
    return True


UPKEEP = [
    lambda table: table.settle(),
    lambda table: table.settle(3),
    lambda table: table.reserve(10 * GRADUAL),
    lambda table: table.rehash("mmh3") or table.settle(),
]


@DIRECTIONS
@pytest.mark.parametrize("disturb", UPKEEP)
def test_upkeep_that_closes_no_holes_leaves_the_loop_running(direction, disturb):
    assert loop_with(enter_rebuild(table_of(range(GRADUAL))), direction, disturb, 700)


@DIRECTIONS
@pytest.mark.parametrize("disturb", UPKEEP)
@pytest.mark.parametrize("when", [1, 100, 700, GRADUAL])
def test_upkeep_that_closes_holes(direction, disturb, when):
    table = table_of(range(GRADUAL + 200))
    for key in random.Random(when).sample(range(150, GRADUAL), 200):
        del table[key]
    loop_with(enter_rebuild(table), direction, disturb, when)
    table.check()


@DIRECTIONS
@pytest.mark.parametrize("refill", [0, 1, 100, 5000])
def test_clear_and_refill_under_a_live_iterator(direction, refill):
    table = table_of(range(100))
    iterator = direction(table)
    next(iterator)
    table.clear()
    table.update(dict.fromkeys(range(1000, 1000 + refill)))
    with pytest.raises(RuntimeError):
        next(iterator)


def test_replacing_each_key_while_looping_raises():
    table = table_of(range(10))
    with pytest.raises(RuntimeError, match="keys changed"):
        for key in table:
            table[key + 100] = table.pop(key)


def test_pairs_that_are_kept_stay_as_they_were():
    pairs = iter(table_of(range(4)).items())
    first = next(pairs)
    next(pairs)
    assert [first, *pairs] == [(0, 0), (2, 2), (3, 3)]
