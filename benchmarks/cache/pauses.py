"""The slowest request of a large cache, and a save beside busy threads."""

import gc
import threading
import time
from collections.abc import Callable, Sequence
from itertools import islice
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

from benchmarks.cache.contenders import LIFETIME, Maker, mappings, missing_libraries, serve
from benchmarks.common.cells import comparison, with_ratio
from benchmarks.common.keys import keys_of
from benchmarks.common.libraries import not_installed
from benchmarks.common.run import Run, timed
from cuckoo import CuckooDict, load_pickle, save_pickle
from cuckoo.bench.fairness import private_copy
from cuckoo.bench.latency import Latency, Times, blank_times
from cuckoo.bench.markdown import markdown
from cuckoo.bench.paired import Paired
from cuckoo.bench.units import duration
from cuckoo.cache import Cache

SIZE = 1_000_000
RUNS = 3
FILLING_SECONDS = 5  # a lifetime in which the slowest library can be filled
BUSY_THREADS = 2
SAVING_ROUNDS = 41  # a thread's wait for the GIL varies a hundredfold


def pauses(run: Run) -> str:
    """the slowest request at a million entries, also when all expire at once"""
    size = run.scaled(SIZE)
    keys = list(islice(keys_of(str), 2 * size))
    # Each key is asked for again, so that an eviction finds entries with hits in its way.
    requests = [key for i, new in enumerate(keys) for key in (new, keys[i // 2])]
    makers = {name: make for name, make in mappings().items() if "TTL" in name or name == "`Cache`"}
    gc.freeze()

    def turn_over(make: Maker) -> Times:
        return private_copy(_time_each)(make(size, LIFETIME), requests)

    def expire(make: Maker) -> Times:
        serve(cache := make(size, lifetime := FILLING_SECONDS / run.shrink), keys[:size])
        time.sleep(lifetime)
        return private_copy(_time_each)(cache, keys[size : size + size // 3])

    cases = {"Filling and turning over": turn_over, "Once all have expired": expire}
    columns = {
        heading: {name: _slowest(run, name, case, make) for name, make in makers.items()}
        for heading, case in cases.items()
    }
    table = comparison(f"Slowest request, {size:,} entries", columns)
    return table + not_installed(missing_libraries())


def _slowest(run: Run, name: str, case: Callable[[Maker], Times], make: Maker) -> int:
    run.progress(f"  {name}")
    latency = Latency()
    for _ in range(RUNS if name == "`Cache`" else 2):  # noise is as nothing to the others' pauses
        latency.add_run(case(make))
    return latency.slowest


def _time_each(cache: Any, requests: Sequence[str]) -> Times:
    times, clock, get = blank_times(len(requests)), time.perf_counter_ns, cache.get
    for i, key in enumerate(requests):
        start = clock()
        if get(key) is None:
            cache[key] = 1
        times[i] = clock() - start
    return times


def saving(run: Run) -> str:
    """save_pickle alone and beside two threads that write, and load_pickle"""
    size, rows = run.scaled(SIZE), []
    keys = list(islice(keys_of(str), size))
    tables: dict[str, Any] = {"`Cache`": Cache(size, LIFETIME), "`CuckooDict`": CuckooDict()}
    for name, table in tables.items():
        table.update(zip(keys, range(size), strict=True))
        gc.freeze()
        with TemporaryDirectory() as folder:
            path = Path(folder, "saved")
            samples: dict[str, list[int]] = {"alone": [], "busy": []}
            for _ in range(run.rounds(SAVING_ROUNDS)):
                samples["alone"].append(timed(save_pickle, table, path)[0])
                samples["busy"].append(_save_beside_threads(table, keys, path))
            loading = median(timed(load_pickle, path)[0] for _ in range(RUNS))
        saves = Paired(samples)
        rows.append(
            [name, *(with_ratio(saves, each, "alone") for each in saves), duration(loading)]
        )
    headings = "`save_pickle`", "Beside two threads that write", "`load_pickle`"
    return markdown([f"{size:,} strings to ints", *headings], rows)


def _save_beside_threads(table: Any, keys: Sequence[str], path: Path) -> int:
    def write() -> None:
        while not is_done.is_set():
            for key in keys[:1000]:
                table[key] = 1

    is_done = threading.Event()
    threads = [threading.Thread(target=write) for _ in range(BUSY_THREADS)]
    for thread in threads:
        thread.start()
    try:
        return timed(save_pickle, table, path)[0]
    finally:
        is_done.set()
        for thread in threads:
            thread.join()
