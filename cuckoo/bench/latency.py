"""Times operations one by one, to find the pauses that an average hides."""

from array import array
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
from itertools import accumulate
from time import perf_counter_ns
from typing import TypeAlias

from cuckoo.bench.contenders import Contender, Table
from cuckoo.bench.fairness import Answers, contents, private_copy

RUNS = 3

Times: TypeAlias = "array[int]"
Stage: TypeAlias = Callable[[Table, Sequence[Hashable]], Times]


class Latency:
    """The nanoseconds that each operation took in identical runs, a clock reading included."""

    def __init__(self) -> None:
        # Each operation's least time. The machine's own hiccups seldom hit one operation twice.
        self.least = array("q")
        self.raw: Counter[int] = Counter()

    def add_run(self, times: Times) -> None:
        self.raw.update(times)
        both = array("q", [a if a < b else b for a, b in zip(self.least, times, strict=False)])
        self.least = both + self.least[len(both) :] + times[len(both) :]

    @property
    def slowest(self) -> int:
        return max(self.least)

    @property
    def slowest_raw(self) -> int:
        return max(self.raw)

    def percentile(self, percent: float) -> int:
        """By nearest rank, among the raw times of all runs."""
        times = sorted(self.raw)
        ranks = list(accumulate(self.raw[time] for time in times))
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
    stages: Mapping[str, tuple[Stage, Sequence[Hashable]]], contenders: Sequence[Contender]
) -> dict[str, dict[str, Latency]]:
    """Takes a new table through the stages, each with its keys. By stage, then by contender."""
    latencies: dict[str, dict[str, Latency]] = {name: defaultdict(Latency) for name in stages}
    answers = Answers()
    for run in range(RUNS):
        for contender in contenders:
            table = contender.make()
            for name, (stage, keys) in stages.items():
                with contender.watched():
                    times = private_copy(stage)(table, keys)
                if run == 0:
                    answers.check(name, contender.name, contents(table))
                if times:
                    latencies[name][contender.name].add_run(times)
    return {name: dict(by_contender) for name, by_contender in latencies.items()}


def insert_latency(keys: Sequence[Hashable], contenders: Sequence[Contender]) -> dict[str, Latency]:
    return measure_latency({"insert": (time_inserts, keys)}, contenders)["insert"]
