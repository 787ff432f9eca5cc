"""The time of a request and of a memoized call, and the memory of an entry."""

import gc
from collections.abc import Callable
from itertools import islice
from statistics import mean
from typing import Any

from benchmarks.cache.contenders import (
    LIFETIME,
    Maker,
    call,
    mappings,
    memoizers,
    missing_libraries,
    serve,
)
from benchmarks.cache.traces import zipf
from benchmarks.common.cells import comparison
from benchmarks.common.keys import keys_of
from benchmarks.common.libraries import not_installed
from benchmarks.common.processes import in_new_process, resident_baseline, resident_bytes
from benchmarks.common.run import Run, timed
from cuckoo.bench.fairness import private_copy
from cuckoo.bench.paired import Paired, turns
from cuckoo.bench.units import byte_count

SMALL, LARGE = 1_000, 500_000
KEYS_PER_ENTRY = 10
SKEW = 0.8
TURN = 200_000  # requests
ROUNDS = 9
MEMORY_SAMPLES = 20  # memory rises and falls as a table rebuilds


def requests(run: Run) -> str:
    """a get, and after a miss a write: the time, and the memory of an entry"""
    columns: dict[str, Any] = _times(run, mappings(), serve)
    size = run.scaled(LARGE)
    columns["An entry"] = {name: in_new_process(_bytes, name, size) for name in mappings()}
    table = comparison("A request", columns, {"An entry": byte_count})
    return table + not_installed(missing_libraries())


def calls(run: Run) -> str:
    """a memoized call"""
    table = comparison("A call", _times(run, memoizers(), call))
    return table + not_installed(missing_libraries())


def traffic(size: int, length: int) -> list[str]:
    keys = list(islice(keys_of(str), KEYS_PER_ENTRY * size))
    return [keys[rank] for rank in zipf(len(keys), length, SKEW)]


def _times(run: Run, makers: dict[str, Maker], loop: Callable[..., Any]) -> dict[str, Paired]:
    turn, small, large = run.scaled(TURN), run.scaled(SMALL), run.scaled(LARGE)
    hits = traffic(small // KEYS_PER_ENTRY, turn)
    cases = {f"{small:,}, all hits": (small, hits * (1 + ROUNDS))}
    for size in small, large:
        cases[f"{size:,} entries"] = size, traffic(size, 3 * size + (1 + ROUNDS) * turn)
    gc.freeze()
    return {name: _time(run, makers, loop, *case) for name, case in cases.items()}


def _time(
    run: Run, makers: dict[str, Maker], loop: Callable[..., Any], size: int, keys: list[str]
) -> Paired:
    """Every cache gets the same requests, the first of which only fill it."""
    run.progress(f"  {size:,} entries")
    turn = run.scaled(TURN)
    caches = {name: (private_copy(loop), make(size, LIFETIME)) for name, make in makers.items()}
    samples: dict[str, list[float]] = {name: [] for name in caches}
    for own_loop, cache in caches.values():
        own_loop(cache, keys[: -ROUNDS * turn])
    for start in range(len(keys) - ROUNDS * turn, len(keys), turn):
        some = keys[start : start + turn]
        for name in turns(caches):
            samples[name].append(timed(*caches[name], some)[0] / turn)
    return Paired(samples)


def _bytes(name: str, size: int) -> float:
    """Return the mean resident bytes of an entry, once the cache is full, without its objects."""
    keys = list(islice(keys_of(str), 3 * size))
    rest, step, sizes = iter(keys), max(2 * size // MEMORY_SAMPLES, 1), []
    baseline, cache = resident_baseline(), mappings()[name](size, LIFETIME)
    serve(cache, islice(rest, size))
    while serve(cache, islice(rest, step)):
        sizes.append(resident_bytes() - baseline)
    return mean(sizes) / size
