"""The slowest single operation, through the whole life of a large table."""

from collections.abc import Hashable, Sequence
from itertools import chain, islice
from time import perf_counter_ns

from benchmarks.performance.run import BOTH, Run
from benchmarks.performance.tables import Row, markdown, verdict
from cuckoo.bench.contenders import CUCKOO, DICT, Table
from cuckoo.bench.keys import random_ints
from cuckoo.bench.latency import Latency, Stage, Times, blank_times, measure_latency, time_inserts
from cuckoo.bench.plot import draw_latency, new_figure
from cuckoo.bench.report import PERCENTILES
from cuckoo.bench.units import duration, ratio
from hashfamilies import Tabulation

SIZE = 10_000_000
REPLACED_SHARE = 8  # replacing an eighth of the keys takes dict through one more resize
TARGET = 1_000
INSERT = "insert"


def pauses(run: Run) -> str:
    """the slowest insert, delete, shrinking and rehash up to 10 million keys; latency.png"""
    size = run.scaled(SIZE)
    replaced = size // REPLACED_SHARE
    keys: list[Hashable] = list(islice(random_ints(), size + replaced))
    old_and_new = list(chain.from_iterable(zip(keys[:replaced], keys[size:], strict=True)))
    remaining = keys[replaced:]
    stages: dict[str, tuple[Stage, Sequence[Hashable]]] = {
        INSERT: (time_inserts, keys[:size]),
        "delete and insert": (_time_replacements, old_and_new),
        "rehash": (time_rehash, remaining),
        "delete and shrink": (_time_deletes, remaining),
    }
    latencies = measure_latency(stages, BOTH)
    if run.figures:
        figure = new_figure(8, 4.5)
        draw_latency(figure.add_subplot(), latencies[INSERT])
        figure.savefig(run.figures / "latency.png")
    resize = latencies[INSERT][DICT.name].slowest
    headings = [f"Stage, {size:,} keys", "Table", *map(str.capitalize, PERCENTILES)]
    return markdown(
        [*headings, "Slowest", "Raw maximum", "Below dict's slowest insert", "Target"],
        (
            [stage, name, *_latency_cells(latency), *_margin(name, latency, resize)]
            for stage, by_name in latencies.items()
            for name, latency in by_name.items()
        ),
    )


def _latency_cells(latency: Latency) -> Row:
    times = *map(latency.percentile, PERCENTILES.values()), latency.slowest, latency.slowest_raw
    return list(map(duration, times))


def _margin(name: str, latency: Latency, resize: int) -> Row:
    if name != CUCKOO.name:
        return ["", ""]
    margin = resize / max(latency.slowest, 1)
    return [ratio(margin), verdict(f"{TARGET:,}x", margin >= TARGET)]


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
    """The call, then the deletes and inserts that carry it out. dict has nothing like it."""
    if isinstance(table, dict):
        return blank_times(0)
    family = Tabulation(seed=1)  # the same in every run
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
