"""Keys that have brought other tables down, against random keys."""

import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from itertools import islice

from benchmarks.performance.run import BOTH, Run
from benchmarks.performance.tables import Row, at_most, markdown
from cuckoo.bench.contenders import CUCKOO, DICT, Contender
from cuckoo.bench.keys import Keys, random_ints
from cuckoo.bench.timing import REPEATS, time_workload
from cuckoo.bench.units import duration, ratio
from cuckoo.bench.workloads import Operations, Workload

RANDOM = "random"

PATTERN_SIZE = 300_000
PATTERN_TARGET = 2.0
PATTERNS: dict[str, Callable[[int], Hashable]] = {
    "`i << 32`": lambda i: i << 32,
    "`float(i)`": float,
    "`i * 2**20 + 7`": lambda i: i * 2**20 + 7,
}

HASH_MODULUS = 2**61 - 1
FLOOD = "flood"
FLOOD_SIZE = 100_000
DICT_FLOOD_SIZE = 1_000  # dict takes quadratic time
FLOOD_TARGET = 10.0


def patterns(run: Run) -> str:
    """strided ints and whole floats against random keys"""
    size = run.scaled(PATTERN_SIZE)
    key_sets = {name: _operations(map(key, range(size))) for name, key in PATTERNS.items()}
    key_sets[RANDOM] = _operations(islice(random_ints(), size))
    blocking = {name: key_sets[name].shared(CUCKOO).stats().blocking_rebuilds for name in PATTERNS}
    rows = []
    for work, times in _time_in_turns(run, key_sets, BOTH):
        for name in PATTERNS:
            ratios = [times[name][each.name] / times[RANDOM][each.name] for each in BOTH]
            verdict = at_most(ratios[-1], PATTERN_TARGET)
            rows.append([name, work, *map(ratio, ratios), verdict])
    headings = [f"{size:,} keys, ratio to random ones", "Work", DICT.name, CUCKOO.name]
    return (
        markdown([*headings, "Target"], rows)
        + f"\n\nBlocking rebuilds on these keys: {sum(blocking.values())}."
    )


def flooding(run: Run) -> str:
    """integers that share one hash against random ones of their size"""
    few, many = run.scaled(DICT_FLOOD_SIZE), run.scaled(FLOOD_SIZE)
    rows = [*_flood_rows(run, few, BOTH, None), *_flood_rows(run, many, [CUCKOO], FLOOD_TARGET)]
    return markdown(["Keys", "Work", "Table", "Random", "One hash", "Ratio", "Target"], rows)


def _flood_rows(
    run: Run, size: int, contenders: Sequence[Contender], target: float | None
) -> Iterator[Row]:
    key_sets = {
        RANDOM: _operations(islice(random_ints((size * HASH_MODULUS).bit_length()), size)),
        FLOOD: _operations(i * HASH_MODULUS for i in range(size)),
    }
    for work, times in _time_in_turns(run, key_sets, contenders):
        for name in times[RANDOM]:
            usual, flooded = times[RANDOM][name], times[FLOOD][name]
            cells = duration(usual), duration(flooded), ratio(flooded / usual)
            yield [f"{size:,}", work, name, *cells, at_most(flooded / usual, target)]


def _operations(keys: Iterable[Hashable]) -> Operations:
    return Operations(Keys("", list(keys), absent=[]))


def _time_in_turns(
    run: Run, key_sets: Mapping[str, Operations], contenders: Sequence[Contender]
) -> Iterator[tuple[str, dict[str, dict[str, float]]]]:
    """For inserts, then lookups, the least times by key set and contender. Key sets take turns."""
    builders: tuple[Callable[[Operations], Workload], ...] = (
        Operations.insert,
        Operations.lookup_present,
    )
    for build in builders:
        workloads = {name: build(operations) for name, operations in key_sets.items()}
        work = workloads[RANDOM].name
        run.progress(f"  {work}")
        least = {name: {each.name: math.inf for each in contenders} for name in key_sets}
        for _ in range(REPEATS):
            for name, workload in workloads.items():
                for table, time in time_workload(workload, contenders, repeats=1).items():
                    least[name][table] = min(least[name][table], time)
        yield work, least
