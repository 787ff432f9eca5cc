"""Keys, values, families and threads that all change one table.

STRESS_SECONDS repeats each test with new seeds for that long. A failure names its seed.
"""

import contextlib
import gc
import itertools
import os
import random
import sys
import threading
import time

import pytest
from support import DENSE, GRADUAL, MODULUS, PAPER, Hooked, Key

from cuckoo import CuckooDict
from cuckoo._core.memory import held_bytes


def seeds(at_least):
    deadline = time.monotonic() + float(os.getenv("STRESS_SECONDS", "0"))
    return itertools.takewhile(
        lambda seed: seed < at_least or time.monotonic() < deadline, itertools.count()
    )


class Chaos:
    """Performs random operations, in the middle of which its objects perform more."""

    def __init__(self, seed, table, hostility):
        self.rng, self.table, self.hostility = random.Random(seed), table, hostility
        self.span = self.rng.choice([12, 100, 2 * GRADUAL])
        self.depth = 0
        self.iterator = iter(table)

    def interfere(self):
        if self.depth < 3 and self.rng.random() < self.hostility:
            self.act()

    def key(self):
        number, kind = self.rng.randrange(self.span), self.rng.randrange(4)
        if kind == 0:
            return Hostile(self, number % 40)
        return number % 50 + number % 7 * MODULUS if kind == 1 else number

    def value(self):
        return Hostile(self, 0) if self.rng.random() < 0.2 else None

    def change_family(self):
        family = Hooked(self.rng.getrandbits(64), load=self.rng.choice([DENSE, PAPER]))
        family.hook = lambda: self.rng.random() < 0.02 and self.interfere()
        self.table.rehash(self.rng.choice([family, "tabulation", "paper", "xxhash"]))

    def restart_iterator(self):
        self.iterator = self.rng.choice([iter, reversed])(self.table.items())

    def act(self):
        table, key, value, rng = self.table, self.key, self.value, self.rng
        common = [
            lambda: table.__setitem__(key(), value()),
            lambda: table.setdefault(key(), value()),
            lambda: table.update([(key(), value()) for _ in range(3)]),
            lambda: table[key()],
            lambda: table.pop(key()),
            lambda: table.__delitem__(key()),
            lambda: table.__delitem__(next(iter(table))),
            lambda: table.get_many([key(), key()]),
            lambda: (key(), value()) in table.items(),
            lambda: next(self.iterator),
            lambda: table.move_to_end(key()),
            lambda: table.popitem(last=rng.random() < 0.5),
            self.restart_iterator,
        ]
        rare = [
            lambda: table.update(dict.fromkeys(range(self.span))),
            lambda: table.reserve(rng.randrange(self.span)),
            lambda: table.settle(rng.randrange(20)),
            lambda: table == table.copy(),
            lambda: table.placement(key()),
            lambda: table.get_many(bytes(range(60))),
            lambda: gc.collect(0),
            table.to_dict,
            table.clear if rng.random() < 0.3 else table.stats,
            self.change_family,
        ]
        self.depth += 1
        # An absent key, or a change during a loop.
        with contextlib.suppress(KeyError, StopIteration, RuntimeError):
            rng.choice(rare if rng.random() < 0.02 else common)()
        self.depth -= 1


class Hostile:
    def __init__(self, chaos, number):
        self.chaos, self.number = chaos, number

    def __hash__(self):
        self.chaos.interfere()
        return self.number % 10

    def __eq__(self, other):
        self.chaos.interfere()
        return isinstance(other, Hostile) and self.number == other.number

    def __del__(self):
        self.chaos.interfere()


def assert_whole(table, actors, seed):
    hostilities = [actor.hostility for actor in actors]
    for actor in actors:
        actor.hostility = 0
    table.check()
    keys = list(table)
    assert len(table) == len(set(keys)) == len(keys) == sum(table.contains_many(keys)), seed
    for actor, hostility in zip(actors, hostilities, strict=True):
        actor.hostility = hostility


def run_threads(*targets):
    threads = [threading.Thread(target=target) for target in targets]
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    try:
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
    finally:
        sys.setswitchinterval(interval)


def run_chaos(seed, threads):
    table = CuckooDict()
    actors = [Chaos(seed * threads + i, table, hostility=0.1) for i in range(threads)]
    for _ in range(10):
        run_threads(*(lambda actor=actor: [actor.act() for _ in range(200)] for actor in actors))
        assert_whole(table, actors, seed)
    for actor in actors:
        actor.hostility = 0


@pytest.mark.parametrize("threads", [1, 4])
def test_hostile_keys_values_and_families(threads):
    gc.collect()
    before = held_bytes()
    for seed in seeds(at_least=12 // threads):
        print("seed", seed)
        run_chaos(seed, threads)
        gc.collect()
        assert held_bytes() == before


def test_threads_that_share_an_iterator_get_each_item_once():
    items, shares = iter(CuckooDict.fromkeys(range(50_000)).items()), [[], [], [], []]
    run_threads(*(lambda share=share: share.extend(key for key, _ in items) for share in shares))
    assert sorted(itertools.chain(*shares)) == list(range(50_000))


def test_a_race_of_setdefault_has_one_winner():
    table, results = CuckooDict(), [[], [], [], []]

    def race(mine):
        for name in range(2000):
            mine.append(table.setdefault(Key(name, name // 8), id(mine)))

    run_threads(*(lambda mine=mine: race(mine) for mine in results))
    assert len(table) == 2000
    assert all(mine == list(table.values()) for mine in results)
