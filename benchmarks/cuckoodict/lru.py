"""A full LRU cache with a hit rate of one half: its time, its pauses and its memory."""

import math
import random
from collections.abc import Iterator, Sequence
from itertools import islice
from statistics import mean
from time import perf_counter_ns

from benchmarks.common.cells import comparison
from benchmarks.common.libraries import not_installed
from benchmarks.common.processes import in_new_process, resident_baseline, resident_bytes
from benchmarks.common.run import Run
from benchmarks.cuckoodict.lru_caches import LIBRARIES, Cache, installed_caches
from cuckoo.bench.fairness import Answers, private_copy
from cuckoo.bench.keys import SEED, random_ints
from cuckoo.bench.latency import Latency, Times, blank_times
from cuckoo.bench.paired import Paired, turns
from cuckoo.bench.units import byte_count

CAPACITY = 1_000_000
# This gives enough misses to take OrderedDict through a resize, to its steady-state size.
REQUESTS_PER_ENTRY = 2
ROUNDS = 3
LATENCY_RUNS = 2
MEMORY_SAMPLES = 20  # memory rises and falls as a table rebuilds


def lru(run: Run) -> str:
    """an LRU cache of a million keys, beside OrderedDict and three libraries"""
    capacity, caches, answers = run.scaled(CAPACITY), installed_caches(), Answers()
    samples: dict[str, list[float]] = {name: [] for name in caches}
    sizes = {}
    run.progress("  time and memory")
    for name in turns(caches, run.rounds(ROUNDS)):
        time, sizes[name], misses = in_new_process(_time_bytes_and_misses, name, capacity)
        answers.check("the LRU cache", name, misses)
        samples[name].append(time)
    columns = {
        "Time a request": Paired(samples),
        "Slowest request": _slowest_requests(run, caches, capacity),
        "Resident a key": sizes,
    }
    table = comparison(f"Cache of {capacity:,}", columns, {"Resident a key": byte_count})
    return table + not_installed(name for name in LIBRARIES if name not in caches)


def traffic(capacity: int) -> tuple[list[int], list[int]]:
    """Return twice as many keys as the cache holds, and requests drawn uniformly from them."""
    keys = list(islice(random_ints(), 2 * capacity))
    return keys, random.Random(SEED).choices(keys, k=REQUESTS_PER_ENTRY * capacity)


def _time_bytes_and_misses(name: str, capacity: int) -> tuple[float, float, int]:
    kind = installed_caches()[name]
    keys, requests = traffic(capacity)
    baseline = resident_baseline()
    cache = kind.make(capacity)
    kind.serve(cache, capacity, islice(keys, capacity))
    remaining, per_sample = iter(requests), math.ceil(len(requests) / MEMORY_SAMPLES)
    elapsed, misses, sizes = 0, 0, []
    for _ in range(MEMORY_SAMPLES):
        start = perf_counter_ns()
        misses += kind.serve(cache, capacity, islice(remaining, per_sample))
        elapsed += perf_counter_ns() - start
        sizes.append(resident_bytes() - baseline)
    return elapsed / len(requests), mean(sizes[MEMORY_SAMPLES // 2 :]) / capacity, misses


def _slowest_requests(run: Run, caches: dict[str, Cache], capacity: int) -> dict[str, float]:
    keys, requests = traffic(capacity)
    latencies = {name: Latency() for name in caches}
    for _ in range(LATENCY_RUNS):
        run.progress("  each request alone")
        for name, kind in caches.items():
            cache, serve = kind.make(capacity), private_copy(kind.serve)
            serve(cache, capacity, islice(keys, capacity))
            times = blank_times(len(requests))
            serve(cache, capacity, _timed_requests(requests, times))
            latencies[name].add_run(times)
    return {name: latency.slowest for name, latency in latencies.items()}


def _timed_requests(requests: Sequence[int], times: Times) -> Iterator[int]:
    """Yield each request, and record in `times` how long the caller took to serve it."""
    clock = perf_counter_ns
    for i, key in enumerate(requests):
        start = clock()
        yield key
        times[i] = clock() - start
