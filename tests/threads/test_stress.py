"""Keys, values, families and threads that all change two CuckooDicts, and their sources."""

import contextlib
import copy
import gc
import random
import sys

import pytest
from support import DENSE, GRADUAL, MODULUS, PAPER, Hooked, Key
from thread_support import Sources, seeds, step_unless_closed, together

from cuckoo import CuckooDict
from cuckoo._base.allocator import held_bytes


class Stage:
    """What the threads share. Its objects are the main thread's, which others may wait to drop."""

    def __init__(self, seed):
        self.tables, self.sources = [CuckooDict(), CuckooDict()], Sources()
        self.keys = [
            kind(i) for i in range(50) for kind in (str, lambda i: (str(i), i % 3 * MODULUS))
        ]
        self.iterator, self.snapshot = iter(()), self.tables[0].snapshot()
        # In every other run these are never removed, and so must never be missed.
        lasting = [*range(-20, 0), "one", (1.5, "two"), -MODULUS, -2 * MODULUS, Key("three", 3)]
        self.lasting = lasting if seed % 2 else []
        for table in self.tables:
            table.update(dict.fromkeys(self.lasting, "lasting"))


class Chaos:
    """Performs random operations, in the middle of which its objects perform more."""

    def __init__(self, seed, stage, hostility):
        self.rng, self.stage, self.hostility = random.Random(seed), stage, hostility
        self.span = self.rng.choice([12, 100, 2 * GRADUAL])
        self.callers = []  # any thread may run one of its objects

    def interfere(self):
        if len(self.callers) < 3 and self.rng.random() < self.hostility:
            self.act()

    def key(self):
        number, kind = self.rng.randrange(self.span), self.rng.randrange(5)
        if kind == 0:
            return Hostile(self, number % 40)
        if kind == 1:
            return self.rng.choice(self.stage.keys)
        return number % 50 + number % 7 * MODULUS if kind == 2 else number

    def value(self):
        return Hostile(self, 0) if self.rng.random() < 0.2 else None

    def change_family(self, table):
        family = Hooked(self.rng.getrandbits(64), load=self.rng.choice([DENSE, PAPER]))
        family.hook = lambda: self.rng.random() < 0.02 and self.interfere()
        table.rehash(self.rng.choice([family, "tabulation", "paper", "xxhash"]))

    def restart_iterator(self, table):
        self.stage.iterator = self.rng.choice([iter, reversed])(table.items())

    def find_a_lasting_key(self, table):
        key = self.rng.choice(self.stage.lasting)
        assert key in table and (key, "lasting") in table.items() and key in table.keys()  # noqa: SIM118
        assert [table.get(key), table.setdefault(key), *table.get_many([key])] == ["lasting"] * 3
        table.move_to_end(key)

    def update_from_pairs(self, table):
        with contextlib.suppress(ValueError):  # one was emptied
            table.update(self.stage.sources.pairs)

    def read_a_snapshot(self, table):
        with table.snapshot() as snapshot:
            count, keys = snapshot.__length_hint__(), []
            for key, _ in snapshot:
                keys.append(key)
                self.interfere()
        assert count == len(keys) == len(set(map(id, keys))) >= len(self.stage.lasting)

    def sample(self, table):
        with contextlib.suppress(ValueError):  # it has fewer keys
            assert len(set(map(id, table.sample(5, rng=self.rng)))) == 5

    def act(self):
        key, value, rng = self.key, self.value, self.rng
        stage, sources = self.stage, self.stage.sources
        table, other = stage.tables[:: rng.choice([1, 1, 1, -1])]
        common = [
            lambda: table.__setitem__(key(), value()),
            lambda: table.setdefault(key(), value()),
            lambda: table.update([(key(), value()) for _ in range(3)]),
            lambda: table[key()],
            lambda: table.pop(key()),
            lambda: table.__delitem__(key()),
            lambda: table.get_many([key(), key()]),
            lambda: (key(), value()) in table.items(),
            lambda: next(stage.iterator),
            lambda: table.move_to_end(key()),
            lambda: self.restart_iterator(table),
            lambda: step_unless_closed(stage.snapshot),
        ]
        rare = [
            lambda: table.update(dict.fromkeys(range(self.span))),
            lambda: table.reserve(rng.randrange(self.span)),
            lambda: table.settle(rng.randrange(20)),
            lambda: table == table.copy(),
            lambda: table.placement(key()),
            lambda: table.get_many(bytes(range(60))),
            lambda: gc.collect(0),
            lambda: self.change_family(table),
            lambda: (table.to_dict(), table.stats(), sys.getsizeof(table), len(repr(table))),
            lambda: (table.update(other), table == other, table | other),
            lambda: (table.keys() & other.keys(), table.items() <= other.items()),
            lambda: (table.__reduce__(), copy.copy(stage.iterator)),
            lambda: sources.change(rng, lambda: (rng.randrange(self.span) * 1000, [])),
            lambda: sources.change(rng, lambda: (str(rng.random()), None)),
            lambda: (table.update(sources.dict), table == sources.dict),
            lambda: (table.contains_many(sources.list), table.get_many(iter(sources.list))),
            lambda: CuckooDict.fromkeys(
                rng.choice([sources.set, sources.dict, sources.list, table])
            ),
            lambda: self.update_from_pairs(table),
            lambda: setattr(stage, "snapshot", table.snapshot()),
            lambda: self.read_a_snapshot(table),
            lambda: stage.snapshot.close(),
            lambda: self.sample(table),
        ]
        if stage.lasting:
            common.append(lambda: self.find_a_lasting_key(table))
        else:
            common.append(lambda: table.popitem(last=rng.random() < 0.5))
            common.append(lambda: table.__delitem__(next(iter(table))))
            rare += [table.clear, lambda: table.clear(lazy=True)]
        self.callers.append(None)
        try:
            # An absent key, or a change during a loop.
            with contextlib.suppress(KeyError, StopIteration, RuntimeError):
                rng.choice(rare if rng.random() < 0.03 else common)()
        finally:
            self.callers.pop()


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


def assert_whole(stage):
    for table in stage.tables:
        table.check()
        keys = list(table)
        assert len(table) == len(set(keys)) == len(keys) == sum(table.contains_many(keys))
        assert all(table.contains_many(stage.lasting))


def run_chaos(seed, threads):
    stage = Stage(seed)
    actors = [Chaos(seed * threads + i, stage, hostility=0) for i in range(threads)]
    for _ in range(10):
        for actor in actors:
            actor.hostility = 0.1
        together(*(lambda actor=actor: [actor.act() for _ in range(200)] for actor in actors))
        for actor in actors:
            actor.hostility = 0
        assert_whole(stage)


@pytest.mark.parametrize("threads", [1, 4])
def test_hostile_keys_values_and_families(threads):
    gc.collect()
    before = held_bytes()
    for seed in seeds(at_least=16 // threads):
        run_chaos(seed, threads)
        gc.collect()
        assert held_bytes() == before
