"""sample() gives each set of k keys alike, and draws in proportion to k."""

import itertools
import random
from collections import Counter

import numpy as np
import pytest
from live_support import EVERY_KIND, KINDS
from support import GRADUAL, Index, at_check, enter_rebuild, interrupt

from cuckoo import CuckooDict, PackedSet


class Counting(random.Random):
    bits, hook = 0, None

    def getrandbits(self, count):
        self.bits += count
        if self.hook:
            self.hook()
        return super().getrandbits(count)


def assert_uniform(counts, outcomes):
    """By Pearson's test, within five standard deviations on either side."""
    mean, freedom = counts.total() / len(outcomes), len(outcomes) - 1
    assert counts.keys() <= set(outcomes)
    statistic = sum((counts[each] - mean) ** 2 / mean for each in outcomes)
    assert abs(statistic - freedom) < 5 * (2 * freedom) ** 0.5


def with_holes(kind, span, kept):
    table = kind.table(())
    table.reserve(2 * span)  # so that it does not shrink
    kind.store(table, range(span))
    kind.delete(table, sorted(set(range(span)) - set(kept)))
    return table


@EVERY_KIND
def test_any_number_of_distinct_keys(kind):
    for size in 0, 1, 16, GRADUAL:
        table = kind.table(range(size))
        if size == GRADUAL:
            enter_rebuild(table)
        before = table.stats()
        for count in {0, size // 100, size // 9, size // 2, size}:
            keys = table.sample(count)
            assert type(keys) is list and len(keys) == len(set(keys) & set(table)) == count
        assert table.stats() == before


@pytest.mark.parametrize("kind", [KINDS["objects"], KINDS["set"]], ids=["objects", "set"])
@pytest.mark.parametrize("span", [600, 3000, 50_000])
def test_each_key_is_as_likely_in_a_table_full_of_holes(kind, span):
    """Half of the keys lie together, and the rest after runs of holes of very different lengths."""
    kept = {*range(150), *(150 + (span - 150) * i**3 // 150**3 for i in range(150))}
    table, rng = with_holes(kind, span, kept), random.Random(span)
    samples = [table.sample(2, rng=rng) for _ in range(20_000)]
    for place in 0, 1:
        assert_uniform(Counter(each[place] for each in samples), list(table))


@pytest.mark.parametrize(("size", "count"), [(6, 3), (60, 2)], ids=["listed", "drawn"])
def test_each_sequence_of_keys_is_as_likely(size, count):
    table, rng = PackedSet(int, range(size + 2)), random.Random(1)
    table -= {1, 4}
    counts = Counter(tuple(table.sample(count, rng=rng)) for _ in range(60_000))
    assert_uniform(counts, list(itertools.permutations(table, count)))


def test_the_draws_follow_k_and_not_the_table():
    for size, kept in (2000, 2000), (300_000, 300_000), (300_000, 10):
        table, rng = with_holes(KINDS["numbers"], size, range(0, size, size // kept)), Counting(1)
        table.sample(5, rng=rng)
        assert 0 < rng.bits <= 64 * 20


def test_a_seed_repeats_it():
    table, state = CuckooDict.fromkeys(range(1000)), random.getstate()
    random.seed(5)
    first, second = table.sample(5), table.sample(5, rng=random)
    random.setstate(state)
    assert first == table.sample(Index(5), rng=random.Random(5)) != second
    assert len(table.sample(np.int8(5), rng=random.SystemRandom())) == 5


@EVERY_KIND
def test_bad_arguments(kind):
    table = kind.table(range(3))
    for count, message in (-1, "k must not be negative"), (4, "4 keys from a table of 3"):
        with pytest.raises(ValueError, match=message):
            table.sample(count)
    with pytest.raises(ValueError, match="cannot sample"):
        table.sample(2**70)
    with pytest.raises(TypeError, match="integer"):
        table.sample(1.0)
    for rng in 5, np.random.default_rng(1), random.Random:
        with pytest.raises(TypeError, match=r"rng must be a random\.Random"):
            table.sample(1, rng=rng)


@pytest.mark.parametrize("bits", [0, -1, 2**9999, "1", None])
def test_a_broken_generator_neither_hangs_nor_repeats_a_key(bits):
    rng, table = type("Broken", (), {"getrandbits": lambda *_: bits})(), PackedSet(int, range(999))
    if bits == 0:
        assert len(set(table.sample(5, rng=rng))) == 5
    else:
        with pytest.raises((OverflowError, TypeError)):
            table.sample(5, rng=rng)


@EVERY_KIND
def test_the_generator_may_change_the_table(kind):
    table, rng = kind.table(range(3000)), Counting(1)
    rng.hook = lambda: (table.clear(), kind.store(table, range(5000, 5009)))
    assert set(table.sample(9, rng=rng)) == set(table)
    rng.hook = table.clear
    with pytest.raises(ValueError, match="from a table of 0"):
        table.sample(1, rng=rng)


@EVERY_KIND
def test_so_may_a_signal_handler_and_ctrl_c_is_answered(kind):
    table = kind.table(range(5000))
    at_check(3, lambda: kind.delete(table, range(1000)))
    assert set(table.sample(4000)) == set(table)
    at_check(3, interrupt)
    with pytest.raises(KeyboardInterrupt):
        table.sample(4000)


def test_of_a_mapped_table(tmp_path):
    (table := KINDS["shapes"].table(range(500))).save(tmp_path / "table")
    with table.load(tmp_path / "table", mmap=True) as mapped:
        assert mapped.sample(3, rng=random.Random(1)) == table.sample(3, rng=random.Random(1))
    with pytest.raises(ValueError, match="is closed"):
        mapped.sample(0)


class Lehmer(random.Random):
    """Overrides only what the standard library asks for, and has few bits."""

    def seed(self, state):
        self.state = state

    def random(self):
        self.state = self.state * 48271 % (2**31 - 1)
        return (self.state >> 7) / 2**24


@pytest.mark.parametrize("size", [8, 256])
@pytest.mark.parametrize("cls", [Lehmer, type("Mixed", (Lehmer, Counting), {})])
def test_a_generator_that_overrides_only_random_is_the_one_that_draws(cls, size):
    table, rng = PackedSet(int, range(size)), cls(1)
    assert table.sample(5, rng=cls(2)) == table.sample(5, rng=cls(2)) != table.sample(5, rng=cls(3))
    assert_uniform(Counter(key for _ in range(3000) for key in table.sample(2, rng=rng)[1:]), table)
