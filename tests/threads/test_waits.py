"""Another thread closes or changes the table at each point where an operation may wait, in turn.

The stress tests meet these points by chance. Here each wait of the checking build is an audit
event. A hook for those cannot be removed, so each test runs in a process of its own.
"""

import io
import pickle
import sys
import threading

import numpy as np
import pytest
from packed_support import Entry
from support import outcome, statements
from thread_support import CHECKS_LOCKS, together

from cuckoo import CuckooDict, PackedCounter, PackedDict, PackedSet, shards
from cuckoo.cache import Cache

pytestmark = [
    pytest.mark.skipif(not CHECKS_LOCKS, reason="needs checking_compiler.py"),
    pytest.mark.alone,
]

NUMBERS = [1001 * i for i in range(20)]  # enough for an index
WORDS = [f"word number {i}" for i in range(20)]
PAIRS = list(zip(WORDS, NUMBERS, strict=True))
PACKED = [
    lambda: PackedDict(int, str, zip(NUMBERS, WORDS, strict=True)),
    lambda: PackedDict(tuple[str, int], Entry, {pair: Entry(*pair, None, True) for pair in PAIRS}),
    lambda: PackedCounter(str, WORDS),
    lambda: PackedSet(int, NUMBERS),
]
# `t` is the table and `u` an equal one. A use that does not suit a kind of table is passed over.
READS = """
    key in t; t[key]; t.get(key); t.get(1001.0); t.get_many(keys); t.contains_many(iter(keys))
    t.get_array(keys).tolist(); t.contains_array(np.array(keys)).tolist(); next(iter(t))
    next(iter(t.items())); next(t.snapshot()); t.most_common(1); t.total(); t.isdisjoint(keys)
    t.copy(); t == u; u.update(t); t.check(); t.save(io.BytesIO()); pickle.loads(pickle.dumps(t))
    t | u; u & t; t - u; t <= u; t + u
"""
WRITES = """
    t.setdefault(key, u[key]); t.pop(key); t.popitem(); t.move_to_end(key); t.discard(key)
    t.increment(key); t.set_many(keys, u.get_many(keys)); t.update(u); t.clear(); t.rehash()
    t.subtract(u); t.difference_update(u)
"""
MODULES = {"io": io, "np": np, "pickle": pickle}
MOST_WAITS = 50  # beyond which a loop over the items only repeats itself


class Waits:
    def __init__(self):
        self.thread = None
        sys.addaudithook(self.on_event)

    def on_event(self, event, _):
        # A hook cannot be removed, so at exit it outlives this module's names.
        if event == "cuckoo.wait" and self.thread and threading.get_ident() == self.thread:
            self.count += 1
            if self.count == self.chosen:
                together(self.action)

    def interrupt(self, use, names, chosen, action):
        """The use's outcome on a new thread, which waits for `action` at the chosen wait."""
        self.count, self.chosen, self.action = 0, chosen, action

        def run():
            self.thread = threading.get_ident()
            result = outcome(eval, use, names)
            self.thread = None
            return result

        return together(run)[0]

    def outcomes(self, uses, make, make_equal, action):
        """Yield the table, and the use's usual and actual outcomes, for each wait of each use."""

        def names_for(table):
            equal = make_equal()
            keys = list(equal)[1:4]
            return MODULES | {"t": table, "u": equal, "key": keys[0], "keys": keys}

        for use in statements(uses):
            try:
                usual = eval(use, names_for(make()))
            except (AttributeError, TypeError):
                continue
            print(use, flush=True)  # so that a crash names its use
            for chosen in range(1, MOST_WAITS):
                table = make()
                actual = self.interrupt(use, names_for(table), chosen, lambda t=table: action(t))
                if self.count < chosen:
                    break
                yield table, usual, actual


def error_in(result):
    """The type and message of an outcome that is an exception. Any other has no type."""
    is_error = type(result) is tuple and isinstance(result[0], type)
    return (result[0], str(result[1])) if is_error else (None, "")


def in_a_file(table, path):
    table.save(path)
    return lambda: type(table).load(path, mmap=True)


def in_shards(table, path):
    shards.build(path, [table], 2).close()
    return lambda: shards.load(path)


@pytest.mark.parametrize("store", [in_a_file, in_shards])
def test_a_reader_finishes_or_is_told_that_the_table_is_closed(tmp_path, store):
    waits, refusals = Waits(), 0
    for number, make in enumerate(PACKED):
        load = store(make(), tmp_path / str(number))
        for _, usual, actual in waits.outcomes(READS, load, make, lambda table: table.close()):
            kind, message = error_in(actual)
            assert actual == usual or (kind is ValueError and "closed" in message), actual
            refusals += actual != usual
    assert refusals > 100


def rebuild(table):
    table.reserve(3000)
    table.rehash("paper")
    table.settle()


@pytest.mark.parametrize("change", [rebuild, lambda t: t.clear()], ids=["rebuild", "clear"])
def test_a_table_that_is_changed_meanwhile_stays_whole(change):
    waits, runs = Waits(), 0
    for make in [lambda: CuckooDict(zip(PAIRS, WORDS, strict=True)), *PACKED]:
        for table, usual, actual in waits.outcomes(READS + WRITES, make, make, change):
            table.check()
            kind, _ = error_in(actual)
            if change is rebuild:
                assert kind is RuntimeError or actual == usual
            else:
                assert kind in (None, KeyError, RuntimeError, StopIteration)
            runs += 1
    assert runs > 1000


CACHE_USES = """
    t[key]; key in t; t.set("new", "x"); t.set(key, "x" * 99); t.setdefault("new", "x"); len(t)
    t.pop(key); t.popitem(); t.expire(); next(t.snapshot()); t.copy(); t.clear(lazy=True)
"""


def full_cache():
    cache = Cache(sum(map(len, WORDS)), 1000, getsizeof=len, on_evict=max)
    cache.update(zip(WORDS, WORDS, strict=True))
    cache.set("expired", "", 0)
    return cache


def turn_over(cache):
    for word in WORDS * 3:
        cache[word[::-1]] = cache.get(word, word)


@pytest.mark.parametrize("change", [turn_over, Cache.clear])
def test_so_does_a_cache(change):
    outcomes = list(Waits().outcomes(CACHE_USES, full_cache, full_cache, change))
    for cache, _, actual in outcomes:
        cache.check()
        assert error_in(actual)[0] in (None, KeyError, StopIteration)
    assert len(outcomes) > 50
