"""Builds from delayed parts, on Dask's own schedulers and on a cluster of processes."""

import os
import re
import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pytest
from shard_support import CHANGES, OLD, assert_no_litter, files_in, old_table, part_of
from support import FREE_THREADED, MANY_PROCESSES, ROOT, run_python
from system_support import WINE

from cuckoo import PackedDict, shards

dask = pytest.importorskip("dask")
NEEDS_A_CLUSTER = pytest.mark.skipif(
    FREE_THREADED or WINE,
    reason="distributed's libraries may turn the GIL on, and under Wine it hangs setting its clock",
)


@pytest.mark.parametrize("scheduler", ["sync", "threads"])
def test_delayed_and_plain_parts_are_combined_in_their_order(tmp_path, scheduler):
    parts = [PackedDict(int, tuple[int, ...], dict.fromkeys(range(30), (i,))) for i in range(6)]
    mixed = [dask.delayed(part.copy)() if i % 3 else part for i, part in enumerate(parts)]
    steps = Counter()
    with dask.config.set(scheduler=scheduler):
        shards.build(tmp_path, mixed[:4], 5, "extend", progress=lambda n: steps.update([n]))
        table = shards.update(tmp_path, mixed[4:], remove=[0])
    assert table == dict.fromkeys(range(1, 30), tuple(range(6)))
    assert steps == {1: 4 + 5}
    assert_no_litter(tmp_path)


def test_a_task_that_fails_leaves_the_folder_as_it_was(tmp_path):
    old_table(tmp_path)
    before, good = files_in(tmp_path), dask.delayed(part_of)(CHANGES)
    with pytest.raises(ZeroDivisionError):
        shards.update(tmp_path, [good, dask.delayed(divmod)(1, 0), good])
    with pytest.raises(TypeError, match="part 1 is a dict"):
        shards.update(tmp_path, [good, dask.delayed(dict)()])
    with pytest.raises(TypeError, match="put it in a list"):
        shards.update(tmp_path, good)
    assert files_in(tmp_path) == before


def test_every_task_may_run_twice(tmp_path):
    def twice(graph, keys, **options):
        dask.get(graph, keys)
        return dask.get(graph, keys)

    with dask.config.set(scheduler=twice):
        assert shards.build(tmp_path, [dask.delayed(part_of)(OLD)], 3) == OLD
    assert_no_litter(tmp_path)


def test_builds_in_two_threads_leave_no_callback_and_call_the_programs_own(tmp_path):
    from dask.callbacks import Callback

    together, ended = threading.Barrier(2, timeout=60), []

    def build(name):
        def part():
            together.wait()
            return part_of(OLD)

        steps = []
        shards.build(tmp_path / name, [dask.delayed(part)()], 3, progress=steps.append)
        return len(steps)

    with (
        dask.config.set(scheduler="sync"),
        Callback(finish=lambda *_: ended.append(1)),
        ThreadPoolExecutor(2) as pool,
    ):
        assert list(pool.map(build, "ab")) == [4, 4]
        assert len(Callback.active) == 1
    assert (len(ended), Callback.active) == (4, set())


def test_an_input_that_parts_share_is_computed_once(tmp_path):
    calls = []
    items = dask.delayed(lambda: calls.append(1) or OLD)()
    twice = dask.delayed(part_of)(items).copy()
    assert shards.build(tmp_path, [twice, dask.delayed(part_of)(items), twice], 2) == OLD
    assert calls == [1]


def test_an_executors_futures_are_parts(tmp_path):
    with ThreadPoolExecutor(2) as pool:
        parts = [pool.submit(part_of, each) for each in (OLD, CHANGES)]
        assert shards.build(tmp_path, parts, 2) == OLD | CHANGES


PARTS_STAY = """
import os, sys
import dask
from cuckoo import PackedCounter, shards

class Part(PackedCounter):
    def __reduce_ex__(self, protocol):
        raise AssertionError("a part must stay in the worker that made it")
"""
PROCESSES = (
    PARTS_STAY
    + """
def count(numbers, start):
    return Part(int, numbers[start:])

if __name__ == "__main__":
    numbers, steps = dask.delayed(range)(100), []
    parts = [dask.delayed(count)(numbers, start) for start in range(2)]
    parts.append(dask.delayed(lambda part: part)(dask.delayed(Part)(int, [1])))
    with dask.config.set(scheduler="processes", num_workers=2):
        print(shards.build("table", parts, 2, progress=steps.append).total(), len(steps))
"""
)
ON_A_CLUSTER = (
    PARTS_STAY
    + """
import distributed

def count(number):
    return Part(int, range(number, 100))

def build(name):
    return shards.build(name, map(dask.delayed(count), range(3)), 2).total()

def count_mappings():
    return open("/proc/self/maps").read().count("/wide/") if sys.platform == "linux" else 64

if __name__ == "__main__":
    options = dict(n_workers=1, threads_per_worker=2, dashboard_address=None, host="127.0.0.1")
    with distributed.LocalCluster(**options) as cluster:
        with distributed.Client(cluster, set_as_default=False) as client:
            print(client.gather(client.map(build, list("abc"))))
            wide = shards.build("wide", client.map(count, range(3)), 64)
            wide.shards[0].save("file")
            file = PackedCounter.load("file", mmap=True, pickle_path=True)
            tasks = [client.submit(lambda t, u, i: t[99], wide, file, i) for i in range(100)]
            print(sum(client.gather(tasks)), count_mappings())
            for _ in range(2):
                shards.build("wide", [PackedCounter(int)], 1)
            print(type(client.submit(len, wide).exception(60)).__name__)
"""
)
CLUSTER = (
    PARTS_STAY
    + """
import distributed

def die_once(name):
    try:
        os.mkdir(name)
    except FileExistsError:
        return
    os.kill(os.getpid(), 9)

def count(number):
    if number == 3:
        die_once("while splitting")
    return Part(int, range(number, 1000))

def die_in_a_merge(event, arguments):
    if event == "open" and "0002-" in str(arguments[0]):
        die_once("while merging")

class Saboteur(distributed.WorkerPlugin):
    def setup(self, worker):
        sys.addaudithook(die_in_a_merge)

if __name__ == "__main__":
    options = dict(n_workers=2, threads_per_worker=1, dashboard_address=None, host="127.0.0.1")
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        client.register_plugin(Saboteur())
        steps = []
        table = shards.build("table", map(dask.delayed(count), range(6)), 4, progress=steps.append)
        try:
            shards.update("table", [dask.delayed(count)(0), dask.delayed(divmod)(1, 0)])
        except ZeroDivisionError:
            table.check()
            print(len(steps), table.total(), client.submit(lambda t: t[999], table).result())
"""
)


def run_program(folder, program):
    (folder / "program.py").write_text(program)
    return run_python(f"""
        import subprocess, sys
        subprocess.run([sys.executable, "program.py"], cwd={str(folder)!r}, check=True)
    """)


@NEEDS_A_CLUSTER
@MANY_PROCESSES
def test_a_cluster_finishes_a_build_though_workers_are_killed(tmp_path):
    pytest.importorskip("distributed")
    assert run_program(tmp_path, CLUSTER) == "10 5985 6"
    assert {"while splitting", "while merging"} < set(os.listdir(tmp_path))
    assert_no_litter(tmp_path / "table")


def test_no_part_passes_through_the_client_of_a_pool_of_processes(tmp_path):
    assert run_program(tmp_path, PROCESSES) == "200 5"


@NEEDS_A_CLUSTER
def test_a_cluster_builds_within_tasks_and_from_futures_and_shares_mappings(tmp_path):
    pytest.importorskip("distributed")
    printed = run_program(tmp_path, ON_A_CLUSTER).splitlines()
    assert printed == ["[297, 297, 297]", "300 64", "ValueError"]


@NEEDS_A_CLUSTER
def test_the_program_in_the_guide_prints_what_it_says(tmp_path):
    pytest.importorskip("distributed")
    guide = (ROOT / "docs/shards.md").read_text("utf-8")
    (program,) = re.findall("```python\n(.*?)```", guide, re.DOTALL)
    assert run_program(tmp_path, program) == re.search(r"print.*  # (.*)", program)[1]
