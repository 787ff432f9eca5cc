"""Threads that all change two packed tables and their sources, or read a file while it is closed.

A key's value never varies, so every read can be checked.
"""

import contextlib
import gc
import io
import itertools
import operator
import random
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from packed_support import Entry, reloaded
from support import Index, pickled
from thread_support import Sources, four_times, seeds, step_unless_closed

from cuckoo import PackedCounter, PackedDict, PackedSet
from cuckoo._base.allocator import held_bytes

MAKERS = {
    int: lambda i: i * 1001,
    str: lambda i: f"{i}" + "é and more"[: i % 11] * 3,
    tuple[str, int]: lambda i: (f"word {i}", i),
    tuple[int, ...]: lambda i: tuple(range(i, i + i % 9)),
    Entry: lambda i: Entry(f"entry {i}", i, None, True),
    Mapping[str, int]: lambda i: {f"name {i}": i},
}
KEY_TYPES = [int, str, tuple[str, int]]
# None stands for a set, and "count" for a counter.
KINDS = [(key, value) for value in (*MAKERS, None, "count") for key in KEY_TYPES]
LASTING = 20  # keys, which in every other run are never removed
OPERATORS = [operator.or_, operator.and_, operator.sub, operator.xor, operator.le, operator.eq]


class Stage:
    """What the threads share. Its objects are the main thread's, which others may wait to drop."""

    def __init__(self, seed):
        self.key_type, self.value_type = KINDS[seed * 5 % len(KINDS)]
        self.is_dict = self.value_type in MAKERS
        span = random.Random(seed).choice([40, 300, 4000])
        self.keys = [MAKERS[self.key_type](i) for i in range(span)]
        self.values = {key: MAKERS.get(self.value_type, abs)(i) for i, key in enumerate(self.keys)}
        self.lasting = self.keys[:LASTING] if seed // len(KINDS) % 2 != seed % 2 else []
        self.tables = [self.table_of(self.lasting) for _ in range(2)]
        self.sources, self.iterator = Sources(), iter(())
        self.snapshot = self.tables[0].snapshot()

    def table_of(self, keys):
        if self.is_dict:
            return PackedDict(self.key_type, self.value_type, {k: self.values[k] for k in keys})
        return (PackedCounter if self.value_type else PackedSet)(self.key_type, keys)

    def assert_sound(self, table):
        """Of a table that no other thread has."""
        table.check()
        assert all(table.contains_many(self.lasting)) and set(table) <= set(self.values)
        assert not self.is_dict or all(self.values[key] == value for key, value in table.items())


class Actor:
    def __init__(self, seed, stage):
        self.rng, self.stage = random.Random(seed), stage

    def act(self, may_reenter=True):
        rng, stage = self.rng, self.stage
        table, other = stage.tables[:: rng.choice([1, 1, -1])]
        keys = rng.choices(stage.keys[LASTING:], k=rng.choice([1, 1, 20, 600]))
        if stage.is_dict:
            common, rare = self.on_a_dict(table, other, keys)
        else:
            make = self.on_a_counter if stage.value_type else self.on_a_set
            common, rare = make(table, other, keys)
        common += [
            lambda: self.find_lasting_keys(table),
            lambda: table.move_to_end(keys[0]),
            lambda: next(stage.iterator),
            lambda: step_unless_closed(stage.snapshot),
            lambda: setattr(stage, "iterator", iter(table.items() if stage.is_dict else table)),
        ]
        rare += [
            lambda: table.rehash(rng.choice([None, "paper", "fold"])),
            lambda: (table.reserve(len(keys)), table.settle(9), table.stats(), repr(table)),
            lambda: stage.assert_sound(table.copy()),
            lambda: stage.assert_sound(pickled(table)),
            lambda: stage.assert_sound(reloaded(table)),
            lambda: (table.check(), table.placement(keys[0]), table == other),
            lambda: gc.collect(0),
            lambda: setattr(stage, "snapshot", table.snapshot()),
            lambda: stage.snapshot.close(),
            lambda: self.read_a_snapshot(table),
            lambda: self.sample(table),
            lambda: stage.sources.change(rng, lambda: (key := rng.choice(keys), stage.values[key])),
            lambda: table.contains_many(rng.choice([stage.sources.list, stage.sources.set, other])),
        ]
        if stage.key_type is int and may_reenter:
            reentrant = Index(keys[0], lambda: self.act(may_reenter=False))
            common.append(lambda: table.contains_many([*keys[:9], reentrant]))
        if not stage.lasting:
            common.append(table.popitem if stage.value_type else table.pop)
            rare += [table.clear, table.clear, lambda: table.clear(lazy=True)]
        # An absent key, or a change during a loop.
        with contextlib.suppress(KeyError, StopIteration, RuntimeError):
            rng.choice(rare if rng.random() < 0.15 else common)()

    def read_a_snapshot(self, table):
        stage, snapshot = self.stage, table.snapshot()
        count, items = snapshot.__length_hint__(), list(snapshot)
        keys = {key for key, _ in items} if stage.value_type else set(items)
        assert count == len(items) == len(keys) and set(stage.lasting) <= keys <= set(stage.keys)
        assert not stage.is_dict or all(stage.values[key] == value for key, value in items)

    def sample(self, table):
        with contextlib.suppress(ValueError):  # it has fewer keys
            assert len(self.stage.values.keys() & table.sample(5, rng=self.rng)) == 5

    def find_lasting_keys(self, table):
        lasting = self.stage.lasting
        assert all(table.contains_many(lasting)) and all(key in table for key in lasting[:3])

    def on_a_dict(self, table, other, keys):
        key, values, sources = keys[0], self.stage.values, self.stage.sources
        value, column = values[key], [values[each] for each in keys]

        def expect(found):
            assert found is None or found == value

        def expect_all():
            assert all(
                a is None or a == b for a, b in zip(table.get_many(keys), column, strict=True)
            )

        def update_from_pairs():
            with contextlib.suppress(ValueError):  # one was emptied
                table.update(sources.pairs)

        common = [
            lambda: table.__setitem__(key, value),
            lambda: expect(table[key]),
            lambda: expect(table.get(key)),
            lambda: expect(table.setdefault(key, value)),
            lambda: expect(table.pop(key, None)),
            lambda: (key, value) in table.items(),
            lambda: table.set_many(keys, column),
            lambda: [table.pop(each, None) for each in keys],
            expect_all,
        ]
        return common, [
            lambda: table.update(other),
            lambda: self.stage.assert_sound(table | other),
            lambda: (table.update(sources.dict), table == sources.dict, table.to_dict()),
            update_from_pairs,
        ]

    def on_a_set(self, table, other, keys):
        sources, kept = self.stage.sources, self.stage.lasting + keys
        common = [
            lambda: table.add(keys[0]),
            lambda: table.discard(keys[0]),
            lambda: table.update(keys),
            lambda: table.difference_update(keys),
        ]
        return common, [
            lambda: table.update(other, sources.list, sources.set, sources.dict),
            lambda: self.rng.choice(OPERATORS)(table, self.rng.choice([other, sources.set])),
            lambda: table.intersection_update(kept),
            lambda: table.symmetric_difference_update(keys),
            lambda: (table.isdisjoint(other), table.issubset(sources.list)),
        ]

    def on_a_counter(self, table, other, keys):
        common = [
            lambda: table.increment(keys[0]),
            lambda: table.__delitem__(keys[0]),
            lambda: table.update(keys),
            lambda: table.get_array(keys),
        ]
        return common, [
            lambda: table.update(self.stage.sources.list),
            lambda: table.__ior__(other),
            lambda: self.rng.choice(OPERATORS)(table, other),
            lambda: (table.most_common(5), table.total()),
        ]


def run_actors(seed):
    stage = Stage(seed)
    four_times(lambda i: [actor.act() for actor in [Actor(4 * seed + i, stage)] * 200])
    for table in stage.tables:
        stage.assert_sound(table)


def test_tables_of_every_kind():
    gc.collect()
    before = held_bytes()
    for seed in seeds(at_least=len(KINDS)):
        run_actors(seed)
        gc.collect()
        assert held_bytes() == before


def read_until_closed(table, keys, rng, closes):
    column, count = np.array(keys), len(keys)
    reads = [
        lambda: table.get_array(column).tolist() == list(range(count)),
        lambda: table.get_array(keys[:50], -1).tolist() == list(range(50)),
        lambda: table.contains_array(column).all(),
        lambda: table.get_many(iter(keys[:9])) == list(range(9)),
        lambda: table[keys[7]] == 7 and len(table) == count,
        lambda: list(itertools.islice(table, 100)) == keys[:100],
        lambda: len(list(table.snapshot())) == count and table.sample(1)[0] in keys,
        lambda: len(table.copy()) == len(pickled(table)) == count,
        lambda: table.check() is table.save(io.BytesIO()) is None,
    ]
    try:
        for turn in itertools.count():
            assert rng.choice(reads)()
            if closes and turn >= rng.randrange(9):
                table.close()
    except ValueError as error:
        return str(error)
    finally:
        table.close()


def test_a_file_that_is_closed_under_its_readers(tmp_path):
    columns = {kind: [MAKERS[kind](i) for i in range(5000)] for kind in (int, str)}
    for kind, keys in columns.items():
        PackedDict(kind, int, zip(keys, itertools.count())).save(tmp_path / kind.__name__)
    for seed in seeds(at_least=30):
        kind, before = (int, str)[seed % 2], held_bytes()
        table = PackedDict.load(tmp_path / kind.__name__, mmap=True)
        readers = [(table, columns[kind], random.Random(4 * seed + i), i < 2) for i in range(4)]
        errors = four_times(lambda i, readers=readers: read_until_closed(*readers[i]))
        assert all(error.endswith("is closed") for error in errors), errors
        assert held_bytes() == before
        maps = Path("/proc/self/maps")
        assert not maps.exists() or str(tmp_path) not in maps.read_text()
