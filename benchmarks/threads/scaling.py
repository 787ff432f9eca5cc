"""The throughput of two threads against that of one."""

import hashlib
import random
import tempfile
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import islice
from statistics import median
from typing import Any

import numpy as np

from benchmarks.common.keys import keys_of
from benchmarks.common.run import Run
from cuckoo import CuckooDict, PackedCounter, PackedDict
from cuckoo.bench.machine import FREE_THREADED
from cuckoo.bench.markdown import markdown
from cuckoo.bench.units import duration

MAPPED_KEYS = 2_000_000
WRITABLE_KEYS = 100_000
ROWS_PER_THREAD = 1_000_000
SMALL_BATCH = 1000
ROUNDS = 21

# A job prepares its input, and returns the call to time. It runs on the thread that makes the
# call, so that this thread owns the objects.
Job = Callable[[], Callable[[], object]]


def scaling(run: Run) -> str:
    """two threads against one, on one table and on tables of their own"""
    rows = run.scaled(ROWS_PER_THREAD)
    lines = []
    with tempfile.TemporaryDirectory() as folder:
        jobs = _on_mapped_tables(folder, run.scaled(MAPPED_KEYS), rows)
        if FREE_THREADED:
            jobs |= _on_writable_tables(run.scaled(WRITABLE_KEYS), rows)
        jobs["the machine's best: SHA-256, 32 bytes a row"] = lambda: partial(
            hashlib.sha256, bytes(32 * rows)
        )
        for name, job in jobs.items():
            run.progress(f"  {name}")
            rounds = [(_time(job, 1), _time(job, 2)) for _ in range(run.rounds(ROUNDS))]
            alone = median(one for one, _ in rounds)
            speedup = median(2 * one / two for one, two in rounds)
            lines.append([name, duration(alone / rows * 1e9), f"{speedup:.2f}x"])
        del jobs, job  # Windows removes no file that is mapped
    return markdown(["Each thread does", "One thread, a row", "Two threads' throughput"], lines)


def _on_mapped_tables(folder: str, size: int, rows: int) -> dict[str, Job]:
    tables = {}
    for key_type in (int, str):
        PackedDict.fromkeys(islice(keys_of(key_type), size), 1).save(
            f"{folder}/{key_type.__name__}"
        )
        tables[key_type] = PackedDict.load(f"{folder}/{key_type.__name__}", mmap=True)
    numbers = np.fromiter(keys_of(int), np.int64, size)

    def ints() -> Any:
        return np.random.default_rng().choice(numbers, rows)

    def strings() -> list[str]:
        return list(map("user:{:015x}".format, ints().tolist()))

    def in_batches() -> Callable[[], object]:
        batches = np.array_split(ints(), max(rows // SMALL_BATCH, 1))
        return lambda: list(map(tables[int].get_array, batches))

    return {
        "`get_array` on one mapped table: an array of ints": lambda: partial(
            tables[int].get_array, ints()
        ),
        f"the same, {SMALL_BATCH:,} at a time": in_batches,
        "the same, an array of strings": lambda: partial(
            tables[str].get_array, np.array(strings())
        ),
        "the same, a list of strings": lambda: partial(tables[str].get_array, strings()),
    }


def _on_writable_tables(size: int, rows: int) -> dict[str, Job]:
    def words() -> list[str]:
        return random.choices(list(islice(keys_of(str), size)), k=rows)

    def numbers() -> Any:
        return np.random.default_rng().integers(0, size, rows)

    shared = {cls: cls.fromkeys(islice(keys_of(str), size)) for cls in (CuckooDict, dict)}
    counter = PackedCounter(int)
    return {
        "a word count in its own `CuckooDict`": lambda: partial(_count, CuckooDict(), words()),
        "the same in its own `dict`": lambda: partial(_count, {}, words()),
        "`update` of its own `PackedCounter`": lambda: partial(
            PackedCounter(int).update, numbers()
        ),
        "`update` of one `PackedCounter`": lambda: partial(counter.update, numbers()),
        "lookups in one `CuckooDict`": lambda: partial(_read, shared[CuckooDict], words()),
        "lookups in one `dict`": lambda: partial(_read, shared[dict], words()),
    }


def _count(counts: Any, words: list[str]) -> None:
    for word in words:
        counts[word] = counts.get(word, 0) + 1


def _read(table: Any, words: list[str]) -> None:
    for word in words:
        table[word]


def _time(job: Job, threads: int) -> float:
    """Return the seconds from the first thread's start to the last one's end."""
    barrier = threading.Barrier(threads)

    def work(_number: int) -> tuple[float, float]:
        call = job()
        barrier.wait()
        start = time.perf_counter()
        call()
        stop = time.perf_counter()
        barrier.wait()  # freeing the input holds the GIL, so wait until all have finished
        return start, stop

    with ThreadPoolExecutor(threads) as pool:
        starts, stops = zip(*pool.map(work, range(threads)), strict=True)
    return max(stops) - min(starts)
