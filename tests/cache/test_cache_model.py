"""Random programs, with a clock of their own, run on a Cache and on a model of what it promises.

The model does not choose victims. It is told of them by on_evict, and checks that each had to go.
"""

import copy
import math
import random
from collections import Counter
from itertools import islice

import pytest
from cache_support import Clock
from support import MODULUS, Hooked, Key, outcome
from thread_support import seeds

from cuckoo.cache import Cache

LIFETIMES = [None, 0, 0.1, 0.3, 1, 5, 50, 1e6]


class Machine:
    def __init__(self, rng, maxsize, ttl, is_weighted, family):
        self.rng, self.maxsize, self.ttl = rng, maxsize, ttl
        self.clock = Clock(rng.choice([0.0, -20.0, 1.8e9]))
        self.weigh = (lambda value: value[1]) if is_weighted else None
        self.cache = Cache(
            maxsize,
            ttl,
            getsizeof=self.weigh,
            timer=self.clock,
            on_evict=self.on_evict,
            hash_family=family,
        )
        self.entries, self.counts, self.snapshots = {}, Counter(), []  # key: (value, deadline)
        self.evicted, self.span = [], int(min(3 * maxsize, 3000)) + 2

    def on_evict(self, key, value):
        self.evicted.append((key, value))

    def weight_of(self, value):
        return self.weigh(value) if self.weigh else 1

    def is_alive(self, key):
        return key in self.entries and self.clock.now < self.entries[key][1]

    def alive(self):
        return {key: self.entries[key][0] for key in self.entries if self.is_alive(key)}

    def key(self):
        number = int(self.span * self.rng.random() ** 2)
        kind = number % 8
        if kind < 3:
            return [str(number), (number, "pair"), Key(number, number % 40)][kind]
        return number % 50 + number // 50 % 3 * MODULUS if kind == 3 else number

    def take_departures(self):
        """Return the weights of the live entries that went."""
        weights = []
        for key, value in self.evicted:
            was_alive = self.is_alive(key)
            assert self.entries.pop(key)[0] is value
            self.counts["evictions" if was_alive else "expiries"] += 1
            weights += [self.weight_of(value)] * was_alive
        self.evicted.clear()
        return weights

    def note_write(self, key, value, ttl):
        was_alive, weights = self.is_alive(key), self.take_departures()
        assert (key in self.entries) == was_alive  # an expired one has been reported
        self.entries[key] = value, math.inf if ttl is None else self.clock.now + ttl
        if weights:
            stored = self.entries.values()
            total = sum(self.weight_of(v) for v, _ in stored) if self.weigh else len(stored)
            assert total <= self.maxsize < total + sum(weights)
        assert (key in self.cache) == self.is_alive(key)

    def value(self):
        return object(), min(self.rng.choice([0, 0.5, 1, 1, 2, 3, 40]), self.maxsize)

    def write(self):
        key, value = self.key(), self.value()
        self.cache[key] = value
        self.note_write(key, value, self.ttl)

    def write_with_a_lifetime(self):
        key, value, ttl = self.key(), self.value(), self.rng.choice(LIFETIMES)
        self.cache.set(key, value, ttl)
        self.note_write(key, value, ttl)

    def read(self):
        is_alive = self.is_alive(key := self.key())
        self.counts["hits" if is_alive else "misses"] += 1
        if is_alive:
            assert self.cache[key] is self.entries[key][0]
        else:
            assert outcome(self.cache.__getitem__, key) == (KeyError, (key,))

    def setdefault(self):
        key, value = self.key(), self.value()
        is_alive, result = self.is_alive(key), self.cache.setdefault(key, value)
        self.counts["hits" if is_alive else "misses"] += 1
        if not is_alive:
            self.note_write(key, value, self.ttl)
        assert result is self.entries[key][0]

    def pop(self):
        expected = self.entries.pop(key)[0] if self.is_alive(key := self.key()) else None
        assert self.cache.pop(key, None) is expected

    def popitem(self):
        if not self.alive():
            assert outcome(self.cache.popitem)[0] is KeyError
            return
        key, value = self.cache.popitem()
        assert self.is_alive(key) and self.entries.pop(key)[0] is value

    def pass_time(self):
        self.clock.now += self.rng.choice([0.1, 0.1, 0.2, 1] * 9 + [60])

    def expire_some(self):
        due, most = len(self.entries) - len(self.alive()), self.rng.randrange(20)
        assert self.cache.expire(most) == min(due, most) == len(self.evicted)

    def compare(self):
        alive = self.alive()
        assert dict(self.cache.items()) == alive and bool(self.cache) == bool(alive)
        self.cache.check()

    def count(self):
        info = self.cache.info()
        assert not self.take_departures() and len(self.cache) == len(self.entries)
        assert info.currsize == sum(map(self.weight_of, self.alive().values()))
        assert {name: getattr(info, name) for name in self.counts} == self.counts

    def clear(self):
        if self.rng.random() < 0.1:
            self.cache.clear(lazy=self.rng.random() < 0.5)
            self.entries.clear()

    def go_on_with_a_copy(self):
        if self.clock.now % 1 == 0 and all(
            d % 1 == 0 or d > 1e99 for _, d in self.entries.values()
        ):
            self.cache, self.counts = copy.copy(self.cache), Counter()
            self.entries = {key: self.entries[key] for key in self.alive()}

    def take_a_snapshot(self):
        expected = [(key, *self.entries[key]) for key in self.cache]
        self.snapshots = [*self.snapshots[-2:], (self.cache.snapshot(), iter(expected))]

    def read_a_snapshot(self):
        for snapshot, rest in self.snapshots:
            alive = ((key, value) for key, value, deadline in rest if self.clock.now < deadline)
            count = self.rng.choice([1, 30])
            assert list(islice(snapshot, count)) == list(islice(alive, count))

    def run(self, steps):
        often = [self.write] * 6 + [self.read] * 6 + [self.write_with_a_lifetime, self.setdefault]
        often += [self.pop] * self.rng.choice([0, 1, 6])
        seldom = [self.pass_time] * 6 + [self.read_a_snapshot] * 3
        seldom += [self.popitem, self.expire_some, self.compare, self.count, self.clear]
        seldom += [self.take_a_snapshot, self.go_on_with_a_copy]
        for _ in range(steps):
            self.rng.choice(seldom if self.rng.random() < 20 / (50 + self.span) else often)()
            assert not self.take_departures()
        self.compare()
        self.count()


@pytest.mark.parametrize("maxsize", [1, 2, 7, 40, 1200, math.inf])
@pytest.mark.parametrize("ttl", [None, 5])
@pytest.mark.parametrize("is_weighted", [False, True], ids=["counted", "weighted"])
def test_beside_a_model(maxsize, ttl, is_weighted, nothing_leaks):
    for seed in seeds(1):
        rng = random.Random(seed)
        family = rng.choice(["tabulation", "tabulation", "paper", "fold", Hooked(seed)])
        Machine(rng, maxsize, ttl, is_weighted, family).run(1500 if maxsize < 100 else 9000)
