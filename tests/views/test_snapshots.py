"""A snapshot gives the table as it was, and holds no more than it has yet to give."""

import copy
import gc
import itertools
import pickle
import random
import sys
import weakref
from collections import deque
from operator import length_hint
from typing import NamedTuple

import numpy as np
import pytest
from live_support import EVERY_KIND, KINDS
from packed_support import reloaded
from support import GRADUAL, Snapshots, Usual, Value, at_check, enter_rebuild, outcome, statements

from cuckoo import CuckooDict, PackedCounter, PackedDict, PackedSet
from cuckoo._base.allocator import held_bytes, refuse_requests

pytestmark = pytest.mark.usefixtures("nothing_leaks")
CUT_SHORT = ValueError, ("this snapshot was closed before its end",)

CHANGES = {
    "overwrite": lambda k, t, n: k.store(t, range(n), turn=1),
    "delete": lambda k, t, n: k.delete(t, range(n)),
    "delete backwards": lambda k, t, n: k.delete(t, reversed(range(n))),
    "stack": lambda k, t, n: ([k.pop(t, True) for _ in range(n)], k.store(t, range(n, 2 * n))),
    "queue": lambda k, t, n: [(k.pop(t, False), k.store(t, [n + i])) for i in range(3 * n)],
    "move": lambda k, t, n: [t.move_to_end(k.key(i * 7 % n)) for i in range(3 * n)],
    "grow": lambda k, t, n: k.store(t, range(n, 5 * n)),
    "rehash": lambda k, t, n: (k.delete(t, range(0, n, 2)), t.rehash("xxhash"), t.settle()),
    "reserve": lambda k, t, n: (k.delete(t, range(0, n, 3)), t.reserve(20 * n)),
    "clear": lambda k, t, n: (t.clear(), k.store(t, range(n), turn=1)),
    "lazy clear": lambda k, t, n: (t.clear(lazy=True), t.settle(), k.store(t, range(n), turn=1)),
    "refill": lambda k, t, n: (k.delete(t, range(n)), t.update(k.table(range(5, n)))),
}


@EVERY_KIND
@pytest.mark.parametrize("change", CHANGES.values(), ids=CHANGES)
@pytest.mark.usefixtures("each_load")
def test_any_change_is_left_out(kind, change):
    for size in 12, 200, GRADUAL:
        table, twin, snapshots = kind.table(range(size)), kind.table(range(size)), Snapshots()
        if size == GRADUAL:
            enter_rebuild(table)
        for number in range(3):
            snapshots.take(table, kind.contents(table))
            snapshots.read(number, number * size // 3)
        change(kind, table, size), change(kind, twin, size)
        table.check()
        assert kind.contents(table) == kind.contents(table.copy()) == kind.contents(twin)
        table.copy().check()
        del table
        snapshots.read_all()


@EVERY_KIND
@pytest.mark.parametrize("seed", range(3))
def test_long_runs_of_holes_that_are_joined_filled_and_trimmed(kind, seed):
    rng, size, snapshots = random.Random(seed), 60_000 if seed == 0 else 900, Snapshots()
    table, numbers, fresh = kind.table(range(size)), list(range(size)), itertools.count(size)
    for _ in range(4 if seed == 0 else 60):
        start = rng.randrange(len(numbers) // 4 + 1)
        run = slice(start, start + rng.choice([1, size // 9, size * 2 // 3][seed == 0 :]))
        kind.delete(table, numbers[run])
        del numbers[run]
        snapshots.take(table, kind.contents(table))
        for _ in range(rng.randrange(len(numbers) // 2 + 1)):
            kind.pop(table, True), numbers.pop()
        numbers += (new := list(itertools.islice(fresh, size - len(numbers))))
        kind.store(table, new), kind.store(table, numbers[::3], turn=1)
        snapshots.read(rng.randrange(4), rng.randrange(size // 2))
    table.check()
    snapshots.read_all()


BATCHES = """t.set_many(keys, keys); t.increment_many(keys); t.increment_many(keys.tolist(), 2)
[t.increment(key) for key in range(3000)]; [t.increment(np.int64(key)) for key in range(3000)]
t.update(keys); t.subtract({1: 5}); t.__iadd__(t.copy()); t.__iand__(C(int, [1]))
t.factorize(-keys)
s.intersection_update([5]); s.difference_update(keys); s.symmetric_difference_update(keys + 9)"""


@pytest.mark.parametrize("call", statements(BATCHES))
def test_batches_and_operators_are_left_out(call):
    keys = np.arange(3000)
    names = {"t": PackedCounter(int, keys), "s": PackedSet(int, keys), "C": PackedCounter}
    counts, members = names["t"].snapshot(), names["s"].snapshot()
    eval(call, names | {"keys": keys, "np": np})
    assert list(members) == list(range(3000))
    assert list(counts) == [(key, 1) for key in range(3000)]


def test_one_taken_in_the_middle_of_a_batch():
    table, taken = PackedCounter(int, range(5000)), []
    at_check(1, lambda: taken.extend([table.snapshot(), list(table.items())]))
    table.increment_many(np.arange(5000))
    assert list(taken[0]) == taken[1] != list(table.items())


def test_lists_that_grow_in_place_also_after_they_have_moved():
    table, snapshots = PackedDict(int, tuple[int, ...]), Snapshots()
    for turn in range(400):
        if turn % 50 == 49:
            snapshots.take(table, table.items())
            table.move_to_end(turn % 3)
        table.append_many([0, 1, 2], [turn] * 3)
    snapshots.read_all()
    assert reloaded(table) == dict.fromkeys(range(3), tuple(range(400)))


def test_a_list_is_not_copied_by_every_append_under_a_snapshot():
    table = PackedDict(int, tuple[int, ...], {0: (7,) * 100_000})
    table.append(0, 1)
    with table.snapshot():
        refuse_requests(0, 0)
        table.append_many([0] * 1000, range(1000))
        assert refuse_requests(0, 0) < 10


@EVERY_KIND
def test_one_write_saves_one_entry_and_those_that_its_upkeep_moves(kind):
    table = kind.table(range(20_000))
    before, snapshot = held_bytes(), table.snapshot()
    kind.store(table, range(20_000, 20_100))
    assert snapshot._saved == 0 and held_bytes() - before < 300_000
    kind.delete(table, [7000])
    assert snapshot._saved == 1
    for number in range(7001, 20_000):
        saved = snapshot._saved
        kind.delete(table, [number])
        assert snapshot._saved - saved <= 300  # a step of compaction moves more texts
        assert snapshot._saved - saved <= 17 or kind.cls is not CuckooDict


def test_a_huge_value_is_not_copied():
    table = PackedDict(int, bytes, {key: bytes([key]) * 2**24 for key in range(3)})
    before, snapshot = held_bytes(), table.snapshot()
    table[0] = b""
    del table[1]
    table.move_to_end(0)
    assert held_bytes() - before < 5000
    assert [(key, value[-1], len(value)) for key, value in snapshot] == [
        (key, key, 2**24) for key in range(3)
    ]
    assert held_bytes() - before < -(2**24)


@pytest.mark.parametrize("table", [CuckooDict, lambda: PackedDict(int, int)])
def test_scattered_overwrites_cost_little(table):
    table = table()
    table.update(zip(range(400_000), itertools.repeat(0)))
    before, snapshot = held_bytes(), table.snapshot()
    assert held_bytes() - before < 100
    table.update(dict.fromkeys(range(0, 400_000, 4000), 1))
    assert snapshot._saved == 100
    assert 100_000 < sys.getsizeof(snapshot) - 200 < held_bytes() - before < 250_000


@EVERY_KIND
def test_a_forgotten_one_costs_one_copy_at_most_and_then_none(kind):
    def churn(keeps_a_snapshot):
        before, table = held_bytes(), kind.table(range(5000))
        one_copy, snapshot = held_bytes() - before, keeps_a_snapshot and table.snapshot()
        for turn in range(1, 30):
            kind.store(table, range(turn * 500 + 4500, turn * 500 + 5000))
            kind.delete(table, range(turn * 500 - 500, turn * 500))
            kind.store(table, range(turn * 500 + 4000, turn * 500 + 5000), turn)
        during = held_bytes() - before
        del snapshot
        return one_copy, during, held_bytes() - before

    (_, usual, _), (one_copy, during, after) = churn(False), churn(True)
    spills = 100_000  # whether a half has any depends on the seed
    assert during <= usual + one_copy + spills and abs(after - usual) <= spills
    assert during > after + 16 * 5000


def test_it_lets_go_of_each_item_once_it_has_given_it():
    table = CuckooDict((key, Value()) for key in range(100))
    alive, snapshot = weakref.WeakSet(table.values()), table.snapshot()
    table.update(dict.fromkeys(range(100)))
    for left in reversed(range(50, 100)):
        next(snapshot)
        assert left <= len(alive) <= left + 1  # its tuple is kept for the next item
    snapshot.close()
    assert not alive


def test_after_a_clear_it_releases_the_entries_behind_it():
    table = CuckooDict((key, Value()) for key in range(1000))
    alive, snapshot = weakref.WeakSet(table.values()), table.snapshot()
    table.clear()
    for given, _ in enumerate(snapshot, 1):
        assert 1000 - given <= len(alive) <= 1002 - given
    assert len(alive) == 1 and table.stats() == CuckooDict().stats()


@EVERY_KIND
@pytest.mark.parametrize("lazy", [False, True])
def test_a_clear_keeps_for_it_only_what_it_has_yet_to_read(kind, lazy):
    table, snapshots = kind.table(range(1000)), Snapshots()
    snapshots.take(table, kind.contents(table)), snapshots.read(0, 900)
    kind.store(table, range(1000, 20_000)), kind.delete(table, range(1500, 12_000))
    snapshots.take(table, kind.contents(table)), snapshots.read(1, len(table))
    table.clear(lazy=lazy)
    assert not lazy or table.settle()
    assert table.stats().unreleased == 100
    table.clear()
    snapshots.read_all()
    assert table.stats() == kind.table(()).stats()


@EVERY_KIND
@pytest.mark.parametrize("end", [list, lambda s: s.close(), lambda s: s.__exit__(None, None, None)])
def test_once_closed_or_exhausted_it_holds_nothing(kind, end):
    before, table = held_bytes(), kind.table(range(300))
    snapshot, reference = table.snapshot(), weakref.ref(table)
    kind.delete(table, range(0, 300, 2))
    table.clear()
    del table
    assert snapshot.__enter__() is iter(snapshot) is snapshot and length_hint(snapshot) == 300
    end(snapshot)
    assert (reference(), held_bytes(), length_hint(snapshot)) == (None, before, 0)
    for _ in range(2):
        assert outcome(list, snapshot) == ([] if end is list else CUT_SHORT)
        assert snapshot.close() is None
    assert gc.get_referents(snapshot) == [None, None]


@EVERY_KIND
def test_a_generator_that_outlives_the_block_is_not_silently_empty(kind):
    with kind.table(range(3)).snapshot() as items:
        late = (item for item in items)
    assert outcome(list, late) == CUT_SHORT
    with kind.table(range(3)).snapshot() as items:
        assert len([next(items) for _ in range(3)]) == 3
    assert list(items) == []


def test_it_is_shallow_and_an_empty_one_stays_empty():
    table = CuckooDict()
    empty = table.snapshot()
    table["a"] = []
    snapshot = table.snapshot()
    table["a"].append(1)
    assert (list(empty), list(snapshot)) == ([], [("a", [1])])


@pytest.mark.parametrize("change", ["", "table[0] = 1", "table.clear()", "table.clear(lazy=True)"])
@pytest.mark.parametrize("keeps_table", [False, True])
def test_the_collector_sees_a_cycle_through_it(change, keeps_table):
    table = CuckooDict({0: Value()})
    table[0].snapshot, reference = table.snapshot(), weakref.ref(table[0])
    exec(change, {"table": table})
    if not keeps_table:
        del table
    gc.collect()
    # Entries that a clear has set aside are the table's, until it releases them.
    assert (reference() is None) == (not keeps_table or change == "table[0] = 1")


def test_and_one_through_the_class_of_a_named_tuple():
    class Point(NamedTuple):
        x: int

    table = PackedDict(int, Point, {1: (2,)})
    Point.snapshot, reference = table.snapshot(), weakref.ref(table)
    table.clear()
    del table, Point
    gc.collect(), gc.collect()
    assert reference() is None


def test_a_long_chain_of_them_is_freed_without_recursion():
    table, snapshot = CuckooDict(), None
    for _ in range(3000):
        table[0] = snapshot
        snapshot = table.snapshot()
        table[0] = None
    tables = [CuckooDict() for _ in range(100_000)]
    for table in tables:
        table[0] = snapshot
        snapshot = table.snapshot()
        table[0] = None
    del snapshot
    assert tables[0].stats().nbytes == CuckooDict({0: None}).stats().nbytes


@pytest.mark.parametrize(
    "action",
    ["s.close()", "outcome(next, s)", "t.clear()", "t.clear(lazy=True)", "t.settle()", "t[0] = 0"],
)
@pytest.mark.parametrize("change", ["t.clear()", "t.update(dict.fromkeys(range(100)))"])
@pytest.mark.parametrize("end", [lambda s: outcome(deque, s, 0), lambda s: s.close()])
def test_a_finalizer_may_use_it_and_its_table(action, change, end):
    names, freed = {"outcome": outcome}, []
    names["t"] = table = CuckooDict(
        (key, Value(lambda: freed.append(exec(action, names)))) for key in range(100)
    )
    names["s"] = snapshot = table.snapshot()
    exec(change, names)
    end(snapshot)
    table.settle()
    table.check()
    assert len(freed) == 100 and table.stats().unreleased == 0


@pytest.mark.parametrize("kind", [KINDS["texts"], KINDS["shapes"], KINDS["set"]])
def test_of_a_mapped_table(kind, tmp_path):
    (table := kind.table(range(100))).save(tmp_path / "table")
    with kind.cls.load(tmp_path / "table", mmap=True) as mapped:
        assert list(mapped.snapshot()) == kind.contents(table)
        next(snapshot := mapped.snapshot())
    for use in mapped.snapshot, snapshot.__next__:
        with pytest.raises(ValueError, match="is closed"):
            use()


@EVERY_KIND
def test_without_memory_to_save_an_entry_the_write_changes_nothing(kind):
    table = kind.table(range(100))
    before, snapshot = kind.contents(table), table.snapshot()
    writes = [table.clear, lambda: table.clear(lazy=True), lambda: kind.delete(table, [5])]
    writes += [lambda: kind.pop(table, True), lambda: table.move_to_end(kind.key(5))]
    writes += [lambda: kind.store(table, [5], turn=1)] * (kind.value is not None)
    refuse_requests(1, sys.maxsize)
    for write in writes:
        with pytest.raises(MemoryError):
            write()
    refuse_requests(0, 0)
    table.check()
    assert kind.contents(table) == before == list(snapshot)


def test_a_batch_without_memory_has_done_exactly_the_rows_before():
    table = PackedCounter(int, range(200))
    snapshot = table.snapshot()
    table[0] = 1
    refuse_requests(1, sys.maxsize)
    with pytest.raises(MemoryError) as caught:
        table.increment_many(np.arange(200))
    assert caught.value.__notes__ == ["at row 16, counting from 0"]
    assert list(table.values()) == [2] * 16 + [1] * 184 and snapshot._saved == 16


def test_it_cannot_be_made_pickled_or_copied():
    snapshot = CuckooDict(a=1, hash_family=Usual.family).snapshot()
    for use in type(snapshot), pickle.dumps, copy.copy:
        with pytest.raises(TypeError, match="snapshot"):
            use(snapshot)
    assert list(type(snapshot).__new__(type(snapshot))) == []


@pytest.mark.parametrize("kind", [KINDS[name] for name in ("objects", "texts", "set", "counter")])
def test_a_subclass_may_have_its_own_snapshot_and_sample(kind):
    class Mine(kind.cls):
        sample = "mine"

    table = Mine(*kind.types)
    table.snapshot = "mine too"
    kind.store(table, range(50))
    copies = [copy.copy(table), table.copy(), *([reloaded(table)] if kind.types else [])]
    assert all(each == table for each in copies)
    assert (table.sample, table.snapshot) == ("mine", "mine too")
