"""Times operations one by one, to find the pauses that an average hides."""

from array import array
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import reduce
from itertools import accumulate
from time import perf_counter_ns
from typing import TypeAlias

from cuckoo.bench.contenders import Contender, Table
from cuckoo.bench.fairness import Answers, contents, private_copy
from cuckoo.bench.paired import Paired, turns

RUNS = 3
PERCENTILES = {"median": 50, "99th percentile": 99, "99.9th percentile": 99.9}
SLOWEST = "slowest"

Times: TypeAlias = "array[int]"
Stage: TypeAlias = Callable[[Table, Sequence[Hashable]], Times]


class Latency:
    """The nanoseconds that each operation took in identical runs, a clock reading included."""

    def __init__(self) -> None:
        self.slowest_raw = 0
        self._first_runs: list[Times] = []
        self._previous = array("q")
        # Of each run but the first. The slowest goes by the least times in it and the one before.
        self.samples: dict[str, list[int]] = defaultdict(list)

    def add_run(self, times: Times) -> None:
        counts = Counter(times)
        self.slowest_raw = max(self.slowest_raw, *counts)
        if self._previous:
            for label, percent in PERCENTILES.items():
                self.samples[label].append(_percentile(counts, percent))
            self.samples[SLOWEST].append(_greatest_lesser(self._previous, times))
        if len(self._first_runs) < RUNS:
            self._first_runs.append(times)
        self._previous = times

    def __bool__(self) -> bool:
        return bool(self._first_runs)

    @property
    def least(self) -> Times:
        """Each operation's least time in the first runs. A hiccup seldom hits one twice."""
        return reduce(_lesser, self._first_runs)

    @property
    def slowest(self) -> int:
        return max(self.least)


def paired_latencies(latencies: Mapping[str, Latency]) -> dict[str, Paired]:
    """Each percentile, and the slowest."""
    return {
        label: Paired({name: latency.samples[label] for name, latency in latencies.items()})
        for label in (*PERCENTILES, SLOWEST)
    }


def _lesser(some: Times, others: Times) -> Times:
    both = array("q", [a if a < b else b for a, b in zip(some, others, strict=False)])
    return both + some[len(both) :] + others[len(both) :]


def _greatest_lesser(some: Times, others: Times) -> int:
    """`max(_lesser(some, others))`, without making the array."""
    greatest = 0
    for a, b in zip(some, others, strict=False):
        if a > greatest and b > greatest:
            greatest = min(a, b)
    return greatest


def _percentile(counts: Counter[int], percent: float) -> int:
    """By nearest rank."""
    times = sorted(counts)
    ranks = list(accumulate(counts[time] for time in times))
    return times[bisect_left(ranks, round(ranks[-1] * percent / 100, 6))]


def blank_times(count: int) -> Times:
    """Written in advance, so that recording a time never faults a page in."""
    return array("q", [0]) * count


def time_inserts(table: Table, keys: Sequence[Hashable]) -> Times:
    times, clock = blank_times(len(keys)), perf_counter_ns
    for i, key in enumerate(keys):
        start = clock()
        table[key] = key
        times[i] = clock() - start
    return times


def measure_latency(
    stages: Mapping[str, tuple[Stage, Sequence[Hashable]]],
    contenders: Sequence[Contender],
    runs: int = RUNS,
) -> dict[str, dict[str, Latency]]:
    """Takes a new table through the stages, each with its keys. By stage, then by contender."""
    latencies = {name: {each.name: Latency() for each in contenders} for name in stages}
    answers, kind = Answers(), next(type(keys[0]) for _, keys in stages.values())
    for turn, contender in enumerate(turns(contenders, runs)):
        table = contender.new(kind, kind)
        for name, (stage, keys) in stages.items():
            with contender.watched():
                times = private_copy(stage)(table, keys)
            if turn < len(contenders):
                answers.check(name, contender.name, contents(table))
            if times:
                latencies[name][contender.name].add_run(times)
    return {
        name: {who: latency for who, latency in by_contender.items() if latency}
        for name, by_contender in latencies.items()
    }


def insert_latency(
    keys: Sequence[Hashable], contenders: Sequence[Contender], runs: int = RUNS
) -> dict[str, Latency]:
    return measure_latency({"insert": (time_inserts, keys)}, contenders, runs)["insert"]
