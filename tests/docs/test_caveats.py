"""The caveats of the manual are true, and their work-arounds help."""

import multiprocessing
import subprocess
import sys
from collections import defaultdict
from concurrent.futures.process import ProcessPoolExecutor

import pytest
from thread_support import beside

from cuckoo import PackedCounter, PackedDict


def test_numbers_take_less_than_strings_that_recur():
    paths = [f"a/long/path/to/the/file/number/{i}.txt" for i in range(200)]
    plain, strings, numbers = (
        defaultdict(list),
        PackedDict(int, tuple[str, ...]),
        PackedDict(int, tuple[int, ...]),
    )
    for word in range(200):
        plain[word] += paths
        strings[word], numbers[word] = paths, tuple(range(200))
    shared = sum(map(sys.getsizeof, [plain, *plain.values(), *paths]))
    assert sys.getsizeof(numbers) < shared / 2 and sys.getsizeof(strings) > 2 * shared


def test_a_scripts_class_reaches_a_worker_only_by_itself(tmp_path):
    pytest.importorskip("joblib")
    (tmp_path / "script.py").write_text("""
from typing import NamedTuple
import joblib
from cuckoo import PackedDict
class Spot(NamedTuple):
    lat: int
def work(table):
    return repr((table[1], Spot._make(table[1])))
print(*joblib.Parallel(2)([joblib.delayed(work)(PackedDict(int, Spot, {1: (2,)}))]))
""")
    output = subprocess.check_output([sys.executable, tmp_path / "script.py"], text=True)
    assert output.strip() == "(Record(lat=2), Spot(lat=2))"


def test_a_spawned_worker_can_read_a_table_that_threads_were_using():
    table = PackedCounter(int, range(100))
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        size = beside(
            lambda turn: table.increment(turn % 100), lambda: pool.submit(len, table).result(60)
        )
    assert size == 100
