"""How long a packed table's long calls keep another thread waiting."""

import sys
import tempfile
import threading
import time
from collections.abc import Callable
from itertools import islice
from statistics import median

from benchmarks.common.keys import keys_of
from benchmarks.common.run import Run
from cuckoo import PackedDict
from cuckoo.bench.markdown import markdown
from cuckoo.bench.units import duration

KEYS = 8_000_000
ROUNDS = 3
SLEEP_SECONDS = 0.001


def stalls(run: Run) -> str:
    """the longest that a batch, a save or a load stops another thread"""
    keys = list(islice(keys_of(int), run.scaled(KEYS)))
    table, counts = PackedDict.fromkeys(keys, 0), PackedDict(int, int)
    plain: dict[int, int] = {}
    with tempfile.TemporaryDirectory() as folder:
        calls: dict[str, Callable[[], object]] = {
            "`increment_many`, from empty": lambda: counts.increment_many(keys),
            "`contains_many`": lambda: table.contains_many(keys),
            "`save`": lambda: table.save(f"{folder}/table"),
            "`load`": lambda: PackedDict.load(f"{folder}/table"),
            "`dict.update`, from empty": lambda: plain.update(zip(keys, keys, strict=True)),
        }
        rows = []
        for name, call in calls.items():
            rounds = []
            for _ in range(ROUNDS):
                counts.clear()
                plain.clear()
                rounds.append(
                    _time_beside_sleeper(call, lambda: (len(table), len(counts), plain.pop(-1, 0)))
                )
            took, waited = map(median, zip(*rounds, strict=True))
            intervals = f"{waited / sys.getswitchinterval():.1f}"
            rows.append([name, duration(took * 1e9), duration(waited * 1e9), intervals])
    return markdown([f"{len(keys):,} ints", "The call", "Longest wait", "Switch intervals"], rows)


def _time_beside_sleeper(
    call: Callable[[], object], use_tables: Callable[[], object]
) -> tuple[float, float]:
    """Return the call's time, and the longest wait of a thread that sleeps and uses the tables."""
    waits, finished = [0.0], threading.Event()

    def sleep() -> None:
        while not finished.is_set():
            start = time.perf_counter()
            time.sleep(SLEEP_SECONDS)
            use_tables()
            waits.append(time.perf_counter() - start - SLEEP_SECONDS)

    sleeper = threading.Thread(target=sleep)
    sleeper.start()
    start = time.perf_counter()
    try:
        _result = call()  # kept until the sleeper has stopped, so that freeing it is not timed
        took = time.perf_counter() - start
    finally:
        finished.set()
        sleeper.join()
    return took, max(waits)
