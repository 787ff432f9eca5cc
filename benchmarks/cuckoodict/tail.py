"""The percentiles of single writes. Each write counts with its least time in identical runs."""

import gc
from collections.abc import Callable, Hashable, Sequence
from itertools import islice
from time import perf_counter_ns

from benchmarks.common.cells import with_ratio
from benchmarks.common.keys import INTS_AND_STRINGS
from benchmarks.common.run import Run
from cuckoo.bench.contenders import DICT, Contender, Table, with_family
from cuckoo.bench.fairness import private_copy
from cuckoo.bench.latency import RUNS, Latency, Times, blank_times, time_inserts
from cuckoo.bench.markdown import markdown
from cuckoo.bench.paired import turns

SIZE = 2_500_000
POINTS = {"Median": 50, "p99": 99, "p99.9": 99.9, "p99.99": 99.99, "Slowest": 100}


def tail(run: Run) -> str:
    """percentiles of single writes, growing and under churn"""
    size, seeded = run.scaled(SIZE), with_family("tabulation")
    rows = []
    gc.disable()  # the section has a process of its own
    for name, kind in INTS_AND_STRINGS.items():
        keys = list(islice(kind.stream(), size))
        for label, job in ("Growing", time_inserts), ("Churn", _time_churn):
            times = _least_times(job, keys, (DICT, seeded))
            figures = {each: summarise(least) for each, least in times.items()}
            columns = ({each: figures[each][at] for each in times} for at in ("Mean", *POINTS))
            rows.append([f"{label}, {name}", *(with_ratio(each, seeded.name) for each in columns)])
    return markdown([f"{size:,} writes", "Mean", *POINTS], rows)


def summarise(times: Times) -> dict[str, float]:
    ordered = sorted(times)
    points = {name: ordered[round((len(times) - 1) * at / 100)] for name, at in POINTS.items()}
    return {"Mean": sum(times) / len(times), **points}


def _least_times(
    job: Callable[[Table, Sequence[Hashable]], Times],
    keys: Sequence[Hashable],
    contenders: Sequence[Contender],
) -> dict[str, Times]:
    latencies = {each.name: Latency() for each in contenders}
    for contender in turns(contenders, RUNS):
        latencies[contender.name].add_run(private_copy(job)(contender.make(), keys))
    return {name: latency.least for name, latency in latencies.items()}


def _time_churn(table: Table, keys: Sequence[Hashable]) -> Times:
    """Time deleting the oldest key and inserting a new one, in a table of a quarter of the keys."""
    size, times, clock = len(keys) // 4, blank_times(len(keys)), perf_counter_ns
    for key in keys[-size:]:
        table[key] = key
    for i, key in enumerate(keys):
        old = keys[i - size]
        start = clock()
        del table[old]
        table[key] = key
        times[i] = clock() - start
    return times
