"""The programs of the guides for services and caches, as they are printed."""

import asyncio
import gc
import itertools
import re
import subprocess
import sys
import threading
import time
from types import SimpleNamespace

import pytest
from support import ROOT, Value
from thread_support import beside, four_times

from cuckoo import CuckooDict, PackedDict
from cuckoo.cache import Cache


def programs_in(page):
    return re.findall("```python\n(.*?)```", (ROOT / "docs" / page).read_text("utf-8"), re.S)


SIZE = 5000
NAMES = {}
for block in programs_in("services.md"):
    exec(block, NAMES)
guide = SimpleNamespace(**NAMES)


def serve_during(job, request):
    """Return the job's result, and how many requests were served between its steps."""

    async def main():
        task, turns = asyncio.ensure_future(job), itertools.count()
        await asyncio.sleep(0)
        while not task.done():
            request(next(turns))
            await asyncio.sleep(0)
        return task.result(), next(turns)

    return asyncio.run(main())


@pytest.mark.parametrize("make", [CuckooDict, lambda: PackedDict(int, int)])
def test_eviction_keeps_the_better_keys(make):
    table, lock = make(), threading.Lock()

    def put(key):
        with lock:
            table[key] = key % 10
            guide.evict(table, 200, abs)

    four_times(lambda i: [put(key) for key in range(i * 1000, i * 1000 + 1000)])
    assert len(table) == 200 and sum(table.values()) > 7 * 200  # by chance it would be 4.5


def turn_over(table, turn):
    """After each of its two steps the keys are a range, whose length tells which came last."""
    table[SIZE + turn] = "value"
    del table[turn]


def assert_is_of_one_instant(table):
    first = next(iter(table))
    assert list(table) == list(range(first, first + len(table))) and len(table) in (SIZE, SIZE + 1)


def test_the_service_keeps_its_cache_across_a_restart(tmp_path):
    (program,) = programs_in("cache.md")
    (tmp_path / "service.py").write_text(program)
    for first_lines in ["looking up tea"], []:
        done = subprocess.run([sys.executable, "service.py"], cwd=tmp_path, capture_output=True)
        assert done.stdout.decode().splitlines() == [*first_lines, "tea costs 3", "tea costs 3"]
        assert (done.returncode, done.stderr) == (0, b"")


def test_the_collector_skips_a_cache_of_plain_values_but_not_one_of_lists():
    plain, listed = (1, "text"), []
    (first := Cache(9)).update(a=plain), (second := Cache(9)).update(a=listed)
    seen = [any("CacheTable" in str(type(r)) for r in gc.get_referrers(v)) for v in (plain, listed)]
    assert (seen, len(first), len(second)) == ([False, True], 1, 1)


def test_a_packed_table_saves_itself(tmp_path):
    table, path = PackedDict.fromkeys(range(SIZE), "value"), tmp_path / "saved"
    serve_during(asyncio.to_thread(table.save, path), lambda turn: turn_over(table, turn))
    assert_is_of_one_instant(PackedDict.load(path))


def test_dropping_a_table():
    freed, counts = [], []
    table = CuckooDict((key, Value(lambda: freed.append(0))) for key in range(SIZE))
    serve_during(guide.drop(table), lambda _: counts.append(len(freed)))
    assert len(freed) == SIZE and max(b - a for a, b in itertools.pairwise(counts)) == 640
    table.update(dict.fromkeys(range(SIZE)))
    beside(lambda _: (table.get(1), time.sleep(0)), lambda: guide.drop_in_a_thread(table))
    assert table.stats() == CuckooDict().stats()
