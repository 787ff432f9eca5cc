"""The calls that stand in for copying, listing and clearing a large table."""

import gc
import random
import sys
from collections.abc import Callable, Iterable
from functools import reduce
from itertools import islice
from statistics import median
from time import perf_counter_ns

from benchmarks.common.keys import keys_of
from benchmarks.common.run import Run, timed
from cuckoo import CuckooDict, PackedDict
from cuckoo.bench.contenders import Table
from cuckoo.bench.markdown import markdown
from cuckoo.bench.units import duration, ratio
from hashfamilies import Tabulation

SIZE = 3_000_000
SMALL = 2000
ROUNDS = 3
FAMILY = Tabulation(seed=1)
TABLES: dict[str, Callable[[], Table]] = {
    "CuckooDict": lambda: CuckooDict(hash_family=FAMILY),
    "PackedDict": lambda: PackedDict(str, str, hash_family=FAMILY),
}


def whole_table(run: Run) -> str:
    """snapshot(), sample() and clear(lazy=True), and the slowest step that follows them"""
    size = run.scaled(SIZE)
    gc.disable()  # the section has a process of its own
    columns = {name: _measure(make, size) for name, make in TABLES.items()}
    plain = _filled({}, size)
    columns["dict"] = {
        "`snapshot()`, or `copy()`": duration(timed(plain.copy)[0]),
        "`sample(5)`, or from a list": duration(timed(lambda: random.sample(list(plain), 5))[0]),
        "`clear(lazy=True)`, or `clear()`": duration(timed(plain.clear)[0]),
    }
    rows = (
        [row, *(each.get(row, "-") for each in columns.values())] for row in columns["CuckooDict"]
    )
    return markdown([f"{size:,} strings", *columns], rows)


def _filled(table: Table, size: int) -> Table:
    for key in islice(keys_of(str), size):
        table[key] = key.upper()
    return table


def _measure(make: Callable[[], Table], size: int) -> dict[str, str]:
    table, small = _filled(make(), size), _filled(make(), min(size, SMALL))
    reading = median(_read(table.snapshot()) / _read(table.items()) for _ in range(9))
    sampling, sampling_small = (min(_sample(each) for _ in range(5)) for each in (table, small))
    taking, snapshot = timed(table.snapshot)
    table.update(dict.fromkeys(table.sample(100), ""))
    held = sys.getsizeof(snapshot)
    del snapshot, table
    steps = reduce(_least_of_each, (_time_steps(_filled(make(), size)) for _ in range(ROUNDS)))
    return {
        "`snapshot()`, or `copy()`": duration(taking),
        "Reading it, to `items()`": ratio(reading),
        "Its size after 100 overwrites": f"{held / 1000:.0f} KB",
        "Slowest write with one open": duration(max(steps["write"])),
        "Slowest `next`": duration(max(steps["next"])),
        "`sample(5)`, or from a list": duration(sampling),
        f"The same, to {len(small):,} keys": ratio(sampling / sampling_small),
        "`clear(lazy=True)`, or `clear()`": duration(steps["clear"][0]),
        "Slowest `settle(1)` after it": duration(max(steps["settle"])),
    }


def _read(items: Iterable[tuple[str, str]]) -> int:
    start = perf_counter_ns()
    for _key, _value in items:
        pass
    return perf_counter_ns() - start


def _sample(table: Table, calls: int = 2000) -> float:
    start = perf_counter_ns()
    for _ in range(calls):
        table.sample(5)
    return (perf_counter_ns() - start) / calls


def _time_steps(table: Table) -> dict[str, list[int]]:
    """Replace every key under a snapshot, read that, and clear the table lazily."""
    snapshot, size = table.snapshot(), len(table)
    times: dict[str, list[int]] = {"write": [], "settle": []}
    for key in islice(keys_of(str), size):
        times["write"] += timed(table.pop, key)[0], timed(table.__setitem__, key[1:], key[2:])[0]
    times["next"] = [timed(next, snapshot, None)[0] for _ in range(size + 1)]
    times["clear"], is_settled = [timed(lambda: table.clear(lazy=True))[0]], False
    while not is_settled:
        took, is_settled = timed(table.settle, 1)
        times["settle"].append(took)
    return times


def _least_of_each(some: dict[str, list[int]], more: dict[str, list[int]]) -> dict[str, list[int]]:
    return {name: list(map(min, some[name], more[name])) for name in some}
