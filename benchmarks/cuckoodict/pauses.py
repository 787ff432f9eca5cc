"""The slowest single operation, through the whole life of a large table."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from itertools import chain, islice
from time import perf_counter_ns
from typing import TypeAlias

from benchmarks.common.cells import with_ratio
from benchmarks.common.run import BOTH, Run
from cuckoo.bench.contenders import CUCKOO, DICT, Table
from cuckoo.bench.fairness import Answers, contents, private_copy
from cuckoo.bench.keys import random_ints
from cuckoo.bench.latency import (
    PERCENTILES,
    RUNS,
    Latency,
    Times,
    blank_times,
    insert_latency,
    paired_latencies,
    time_inserts,
)
from cuckoo.bench.markdown import markdown
from cuckoo.bench.paired import turns
from cuckoo.bench.plot import draw_latency, new_figure
from cuckoo.bench.units import duration
from hashfamilies import Tabulation

SIZE = 10_000_000
UPKEEP_SIZE = 1_000_000
FILL = "fill"

# Maps the name of a stage to the function that times it and the keys that it is given.
Stages: TypeAlias = dict[
    str, tuple[Callable[[Table, Sequence[Hashable]], Times], Sequence[Hashable]]
]


def pauses(run: Run) -> str:
    """each insert up to 10 million keys; latency.png"""
    size = run.scaled(SIZE)
    latencies = insert_latency(list(islice(random_ints(), size)), BOTH)
    if run.figures:
        figure = new_figure(8, 4.5)
        draw_latency(figure.add_subplot(), latencies)
        figure.savefig(run.figures / "latency.png")
    paired = paired_latencies(latencies)
    columns = {label.capitalize(): dict(paired[label]) for label in PERCENTILES}
    columns["Slowest"] = {name: each.slowest for name, each in latencies.items()}
    columns["Raw maximum"] = {name: each.slowest_raw for name, each in latencies.items()}
    return markdown(
        [f"Inserts up to {size:,} ints", *columns],
        ([name, *(with_ratio(column, name) for column in columns.values())] for name in latencies),
    )


def upkeep(run: Run) -> str:
    """the slowest operation under churn, a rehash and shrinking, at a million keys"""
    size = run.scaled(UPKEEP_SIZE)
    replaced = size // 2  # enough to take dict through one more resize
    keys: list[Hashable] = list(islice(random_ints(), size + replaced))
    old_and_new = list(chain.from_iterable(zip(keys[:replaced], keys[size:], strict=True)))
    stages: Stages = {
        FILL: (time_inserts, keys[:size]),
        "Replacing keys": (_time_replacements, old_and_new),
        "During `rehash`": (time_rehash, keys[replaced:]),
        "Deleting all": (_time_deletes, keys[replaced:]),
    }
    latencies = _time_stages(stages)
    del latencies[FILL]
    rows = (
        [name, *(duration(at[name].slowest) if name in at else "-" for at in latencies.values())]
        for name in (DICT.name, CUCKOO.name)
    )
    return markdown([f"Slowest operation, {size:,} ints", *latencies], rows)


def _time_stages(stages: Stages) -> dict[str, dict[str, Latency]]:
    """Take new tables through all the stages, and return latencies by stage and contender."""
    latencies: dict[str, dict[str, Latency]] = {name: defaultdict(Latency) for name in stages}
    answers = Answers()
    for contender in turns(BOTH, RUNS):
        table = contender.make()
        for name, (stage, keys) in stages.items():
            with contender.watched():
                times = private_copy(stage)(table, keys)
            answers.check(name, contender.name, contents(table))
            if times:
                latencies[name][contender.name].add_run(times)
    return latencies


def _time_deletes(table: Table, keys: Sequence[Hashable]) -> Times:
    times, clock = blank_times(len(keys)), perf_counter_ns
    for i, key in enumerate(keys):
        start = clock()
        del table[key]
        times[i] = clock() - start
    return times


def _time_replacements(table: Table, old_and_new: Sequence[Hashable]) -> Times:
    times, clock = blank_times(len(old_and_new)), perf_counter_ns
    for i in range(0, len(old_and_new), 2):
        old, new = old_and_new[i], old_and_new[i + 1]
        start = clock()
        del table[old]
        middle = clock()
        table[new] = new
        times[i], times[i + 1] = middle - start, clock() - middle
    return times


def time_rehash(table: Table, keys: Sequence[Hashable]) -> Times:
    """Time rehash(), and then each write until the rehash is complete. dict has no rehash."""
    if isinstance(table, dict):
        return blank_times(0)
    family = Tabulation(seed=1)  # seeded, so that every run does the same work
    start = perf_counter_ns()
    table.rehash(family)
    call = perf_counter_ns() - start
    times = blank_times(0)
    times.append(call)
    for key in keys:
        if table.settle(0):
            break
        times += _time_replacements(table, (key, key))
    return times
