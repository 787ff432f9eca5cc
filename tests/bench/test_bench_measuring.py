"""The benchmark's instruments: what they count, and what they refuse."""

import gc
import sys
from array import array
from itertools import pairwise

import pytest
from support import SANITIZED

from cuckoo.bench import collection, machine, timing
from cuckoo.bench.contenders import CUCKOO, DICT, Contender
from cuckoo.bench.errors import BenchError
from cuckoo.bench.fairness import private_copy
from cuckoo.bench.keys import KINDS, Keys
from cuckoo.bench.latency import Latency, insert_latency
from cuckoo.bench.memory import grow, measure_memory
from cuckoo.bench.units import duration, ratio
from cuckoo.bench.workloads import Operations, Workload, word_count


class Forgetful(dict):
    def __setitem__(self, key, value):
        super().__setitem__(key, 0)


FORGETFUL = Contender("forgetful", Forgetful)


@pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)
def test_generated_keys_are_distinct_and_repeatable(kind):
    keys = Keys.generate(kind, 500)
    assert len({*keys.present, *keys.absent}) == 1000
    assert keys == Keys.generate(kind, 500)
    assert set(keys.present_probes) == set(keys.present)
    assert set(keys.absent_probes) == set(keys.absent)


def share_in_memory_order(keys):
    return sum(id(a) < id(b) < id(a) + 1000 for a, b in pairwise(keys)) / len(keys)


def test_keys_keep_their_order_but_are_scattered_in_memory():
    lines = [f"line {i}" for i in range(20_000)]
    from_file, generated = Keys.from_lines("", lines), Keys.generate(KINDS["range"], 20_000)
    assert from_file.present == lines
    assert generated.present == list(range(20_000))
    for keys in from_file, generated:
        assert share_in_memory_order(keys.present) < 0.1
        assert share_in_memory_order(keys.present_probes) < 0.1


@pytest.mark.parametrize("kind", ["int", "str"])
def test_equal_copies_are_not_the_stored_objects(kind):
    keys = Keys.generate(KINDS[kind], 500)
    copies = Operations(keys).lookup_equal().data
    assert copies == keys.present_probes
    assert set(map(id, copies)).isdisjoint(map(id, keys.present))


def test_a_collection_sees_the_table_but_not_the_list_of_keys(monkeypatch):
    keys = [f"key {i}" for i in range(10)]

    def look():
        young = gc.get_objects()
        assert not any(each is keys for each in young)
        assert any(type(each) is dict and keys[0] in each for each in young)
        return [7, 5, 6]

    monkeypatch.setattr(collection, "time_collections", look)
    assert collection.collection_time(keys, [DICT]) == {"dict": 5}
    assert any(each is keys for each in gc.get_objects()), "the heap stayed frozen"


def test_timing_takes_turns_and_keeps_the_least_time_of_the_loop_alone(monkeypatch):
    now, turns = [0], []
    costs = {"a": [5, 3, 4], "b": [7, 9, 8]}

    def prepare(contender):
        now[0] += 10**9
        return contender.name

    def loop(name, _):
        turns.append(name)
        now[0] += costs[name].pop(0) * timing.MIN_REPEATED

    monkeypatch.setattr(timing, "perf_counter_ns", lambda: now[0])
    workload = Workload("work", loop, None, timing.MIN_REPEATED, prepare, lambda *_: None)
    contenders = [Contender(name, dict) for name in costs]
    assert timing.time_workload(workload, contenders) == {"a": 3, "b": 7}
    assert turns == list("abbaab")


@pytest.mark.parametrize("index", [0, 1, 3, 4])
def test_wrong_answers_stop_the_timing(index):
    workload = Operations(Keys.generate(KINDS["int"], 100)).basic()[index]
    with pytest.raises(BenchError, match="forgetful and dict gave different answers"):
        timing.time_workload(workload, [DICT, FORGETFUL])


def test_wrong_answers_stop_the_word_count_and_the_latency_run():
    with pytest.raises(BenchError, match="different answers for word count"):
        timing.time_workload(word_count(["a", "b", "a"]), [DICT, FORGETFUL])
    with pytest.raises(BenchError, match="different answers for insert"):
        insert_latency([1, 2], [DICT, FORGETFUL])


def test_private_copy_does_the_same_with_its_own_code():
    def double(items):
        return list(2 * item for item in items)  # noqa: C400

    copy = private_copy(double)
    assert copy([1, 2]) == [2, 4]
    assert copy.__code__ is not double.__code__


def test_slowest_drops_a_hiccup_and_raw_keeps_it():
    latency = Latency()
    for times in [1, 50, 900, 4], [2, 60, 3, 4], [700, 55, 3, 4]:
        latency.add_run(array("q", times))
    assert list(latency.least) == [1, 50, 3, 4]
    assert (latency.slowest, latency.slowest_raw) == (50, 900)


def test_percentiles_are_by_nearest_rank():
    latency = Latency()
    latency.add_run(array("q", range(1000, 0, -1)))
    assert [latency.percentile(p) for p in (50, 99, 99.9, 100)] == [500, 990, 999, 1000]


@pytest.mark.skipif(sys.platform != "linux" or SANITIZED, reason="needs /proc and a plain malloc")
@pytest.mark.parametrize("size", [100, 300_000])
def test_resident_memory_counts_the_table_but_not_its_keys(size):
    keys = [f"{i:0100}" for i in range(size)]
    [footprint] = measure_memory(DICT, keys, [size])
    assert footprint.getsizeof == sys.getsizeof({key: key for key in keys})
    assert 0.7 < footprint.resident / footprint.getsizeof < 2


def test_without_proc_memory_is_getsizeof(monkeypatch, tmp_path):
    monkeypatch.setattr(machine, "PROC", tmp_path)
    small, large = grow(CUCKOO, list(range(2000)), [100, 2000])
    assert (large.resident, large.peak) == (None, None)
    assert large.bytes == large.getsizeof > small.bytes
    assert "cores" in machine.describe_machine()
    assert machine.available_bytes() > 0


def test_memory_limit_of_a_container_counts(monkeypatch, tmp_path):
    (tmp_path / "limit").write_text("5000000\n")
    monkeypatch.setattr(machine, "CGROUP_LIMITS", [tmp_path / "limit"])
    with pytest.raises(BenchError, match="about 6 MB needed, 5 MB available"):
        machine.require_memory(6_000_000, "keys")


def test_units():
    assert list(map(duration, [0, 12.34, 4567, 7.9e8])) == ["0 ns", "12.3 ns", "4.57 us", "790 ms"]
    assert [ratio(r) for r in (0.000251, 0.5, 4321.5)] == ["0.000251x", "0.50x", "4,322x"]
