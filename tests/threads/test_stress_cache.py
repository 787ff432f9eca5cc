"""Keys, values, callbacks, a family and threads that all use one Cache, and fail at random."""

import gc
import itertools
import random
from contextlib import suppress

import pytest
from support import Hooked, Key, Value
from thread_support import four_times, seeds, step_unless_closed

from cuckoo._base.allocator import held_bytes
from cuckoo.cache import Cache, cached


class Chaos:
    """Performs random operations, in the middle of which every kind of user code performs more."""

    def __init__(self, seed, hostility):
        self.rng, self.hostility, self.callers = random.Random(seed), hostility, []
        self.maxsize, self.times = self.rng.choice([3, 40, 1500]), itertools.count()
        family = Hooked(seed) if seed % 3 == 0 else "tabulation"
        self.cache = Cache(
            self.maxsize,
            self.rng.choice([None, 50, 20_000]),
            getsizeof=(lambda value: self.interfere() or value[0] % 3) if seed % 2 else None,
            timer=lambda: self.interfere() or next(self.times),
            on_evict=lambda key, value: self.interfere() or self.assert_matches(key, value),
            hash_family=family,
        )
        self.snapshot = self.cache.snapshot()
        if seed % 3 == 0:
            family.hook = lambda: self.rng.random() < 0.1 and self.interfere(False)

    def interfere(self, may_fail=True):
        if len(self.callers) < 6 and self.rng.random() < self.hostility:
            if may_fail and self.rng.random() < 0.1:
                raise ZeroDivisionError
            self.act()

    def key(self):
        number = self.rng.randrange(2 * self.maxsize)
        return Key(number, number % 30, self.interfere) if number % 7 == 0 else number

    def assert_matches(self, key, value):
        assert value is None or value[0] == getattr(key, "name", key)

    def value_for(self, key):
        on_del = (lambda: self.interfere(False)) if self.rng.random() < 0.3 else None
        return getattr(key, "name", key), Value(on_del)

    def seldom(self):
        cache, choice = self.cache, self.rng.randrange(12)
        if choice == 0 and self.rng.random() < 0.2:
            cache.clear(lazy=self.rng.random() < 0.5)
        elif choice == 1:
            self.snapshot = cache.snapshot()
        elif choice == 2:
            assert cache.currsize <= self.maxsize
        elif choice == 3:
            with suppress(KeyError):
                self.assert_matches(*cache.popitem())
        elif choice == 4 and self.maxsize < 100:
            for item in cache.items():
                self.assert_matches(*item)
        else:
            with suppress(StopIteration):
                step_unless_closed(self.snapshot)

    def act(self):
        self.callers.append(None)
        key, choice = self.key(), self.rng.randrange(12)
        try:
            if choice < 4:
                self.cache.set(key, self.value_for(key), *[self.rng.randrange(900)][: choice % 2])
            elif choice < 9:
                self.assert_matches(key, self.cache.get(key))
            elif choice == 9:
                self.assert_matches(key, self.cache.setdefault(key, self.value_for(key)))
            elif choice == 10:
                self.assert_matches(key, self.cache.pop(key, None))
            else:
                self.seldom()
        except ZeroDivisionError:
            pass
        finally:
            self.callers.pop()

    def run(self, steps):
        for _ in range(steps):
            self.act()

    def finish(self):
        self.hostility = 0
        self.cache.check()
        assert self.cache.currsize <= self.maxsize


@pytest.mark.parametrize("has_threads", [False, True], ids=["re-entered", "threads"])
def test_the_cache_stays_whole(has_threads):
    gc.collect()
    held = held_bytes()
    for seed in seeds(6):
        chaos = Chaos(seed, 0.02 if has_threads else 0.15)
        if has_threads:
            four_times(lambda _, chaos=chaos: chaos.run(600))
        else:
            chaos.run(4000)
        chaos.finish()
    del chaos
    gc.collect()
    assert held_bytes() == held


def test_threads_lose_no_count_and_no_entry():
    gone = []
    cache = Cache(300, 1000, on_evict=lambda key, value: gone.append(key))
    four_times(lambda i: [cache.setdefault((i, n), cache.get((0, n))) for n in range(1500)])
    info = cache.info()
    assert (info.hits + info.misses, info.currsize, info.evictions) == (12_000, 300, 5700)
    assert len({*gone, *cache}) == 6000


def test_no_stale_result_outlasts_an_invalidation():
    def change_and_read(thread):
        rng = random.Random(thread)
        for version in range(600):
            read(Key(rng.randrange(4)))
            source[thread] = version
            if version % 50:
                read.cache_invalidate(Key(thread))
            else:
                read.cache_clear()
            assert read(Key(thread)) == version

    source = [None] * 4
    read = cached(lambda key: source[key.name])
    four_times(change_and_read)
    read.cache.check()
