"""The fast path and the reads of CPython's private fields give the general operations' answers."""

import itertools

import pytest
from support import EVERY_FAMILY, GRADUAL, Subclass, enter_rebuild, outcome, pickled, table_of

from cuckoo import CuckooDict

INTS = [sign * (2**bits + step) for sign in (1, -1) for bits in (0, 8, 30, 60, 61, 63, 64, 90)
        for step in (-1, 0, 1)]  # fmt: skip
TEXTS = [letter * length for letter in "a\0é€😀" for length in range(1, 36)]


@EVERY_FAMILY
@pytest.mark.parametrize("in_phase", [False, True])
def test_equal_copies_are_found_and_overwritten(family, in_phase):
    keys = list(dict.fromkeys([*INTS, *TEXTS, "", *range(1000, 1000 + GRADUAL)]))
    table = table_of(keys, family)
    if in_phase:
        enter_rebuild(table, family.reseeded())
    for key in keys:
        equal = pickled(key)
        for _ in "unhashed", "hashed":
            assert equal in table and table[equal] is table.get(equal) is key
        table[equal] = None
    assert all(a is b for a, b in zip(table, keys, strict=True))
    assert set(table.values()) == {None}
    table.check()


def tag_of(key):
    """More bits of it than the slots of a table of 20 keys hold."""
    return hash(key) * 0x9E3779B97F4A7C15 % 2**64 >> 38


@pytest.mark.parametrize(
    "spell", ["{:05}", "{:05}---------", "-----------{:05}", "{:05}" + "-" * 12]
)
def test_strings_with_one_tag_and_one_bin_are_told_apart(spell):
    seen, pairs = {}, []
    for key in map(spell.format, range(100_000)):
        if seen.setdefault(tag_of(key), key) is not key:
            pairs.append((seen[tag_of(key)], key))
    assert len(pairs) > 20
    met = 0
    for (stored, other), _seed in itertools.product(pairs, range(10)):
        table = CuckooDict({stored: 1} | dict.fromkeys(range(17)), hash_family="fold")
        bins = table.hash_family.bins(hash(other) % 2**64, table.stats().bins)
        met += table.placement(stored).bin in bins
        assert other not in table and table.get(other) is None
        table[other] = 2
        assert (table[pickled(stored)], table[pickled(other)]) == (1, 2)
    assert met > 0


def test_a_refilled_pair_forgets_its_hash():
    table = CuckooDict.fromkeys(range(100), "value")
    assert list(map(hash, table.items())) == [hash((i, "value")) for i in range(100)]


@pytest.mark.parametrize("arguments", [(), (1,), (1, 2), (3,), (3, 4), (1, 2, 3), ([],)], ids=str)
@pytest.mark.parametrize("method", ["get", "pop", "setdefault", "__getitem__", "__contains__"])
def test_methods_take_the_arguments_that_dicts_do(method, arguments):
    for cls, items in itertools.product([CuckooDict, Subclass], [{}, {1: 0}]):
        table, model = cls(items), dict(items)
        assert outcome(getattr(table, method), *arguments) == outcome(
            getattr(model, method), *arguments
        )
        assert table == model
    with pytest.raises(TypeError):
        getattr(CuckooDict(), method)(key=1)
    with pytest.raises(TypeError):
        getattr(CuckooDict, method)({}, 1)
