"""Patterned keys and hash flooding: each table is compared with itself on random keys."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from itertools import islice

from benchmarks.common.cells import Row
from benchmarks.common.run import BOTH, Run
from cuckoo.bench.contenders import CUCKOO, Contender
from cuckoo.bench.keys import Keys, random_ints
from cuckoo.bench.markdown import markdown
from cuckoo.bench.paired import Paired, turns
from cuckoo.bench.timing import REPEATS, time_workload
from cuckoo.bench.units import ratio
from cuckoo.bench.workloads import Operations, Workload

RANDOM = "random"

PATTERN_SIZE = 300_000
PATTERNS: dict[str, Callable[[int], Hashable]] = {
    "`i << 32`": lambda i: i << 32,
    "`float(i)`": float,
    "`i * 2**20 + 7`": lambda i: i * 2**20 + 7,
}

HASH_MODULUS = 2**61 - 1  # all its multiples have the hash 0
FLOOD = "flood"
FLOOD_SIZE = 100_000
DICT_FLOOD_SIZE = 1_000  # dict takes quadratic time


def patterns(run: Run) -> str:
    """strided ints and integral floats against random keys"""
    size = run.scaled(PATTERN_SIZE)
    key_sets = {name: _operations(map(key, range(size))) for name, key in PATTERNS.items()}
    key_sets[RANDOM] = _operations(islice(random_ints(), size))
    timed = dict(_time_key_sets(run, key_sets, BOTH))
    rows = []
    for name in PATTERNS:
        blocking = key_sets[name].shared(CUCKOO).stats().blocking_rebuilds
        cells = (
            " / ".join(_ratio_to_random(times, name, each) for each in BOTH)
            for times in timed.values()
        )
        rows.append([name, *cells, str(blocking)])
    headings = [f"{size:,} keys, dict / CuckooDict", *map(str.capitalize, timed)]
    return markdown([*headings, "Blocking rebuilds"], rows)


def flooding(run: Run) -> str:
    """integers that share one hash against random ones of their size"""
    few, many = run.scaled(DICT_FLOOD_SIZE), run.scaled(FLOOD_SIZE)
    rows = [*_flood_rows(run, few, BOTH), *_flood_rows(run, many, [CUCKOO])]
    return markdown(["Table", "Keys", "Insert from empty", "Lookup, present"], rows)


def _flood_rows(run: Run, size: int, contenders: Sequence[Contender]) -> Iterator[Row]:
    key_sets = {
        RANDOM: _operations(islice(random_ints((size * HASH_MODULUS).bit_length()), size)),
        FLOOD: _operations(i * HASH_MODULUS for i in range(size)),
    }
    timed = [times for _, times in _time_key_sets(run, key_sets, contenders)]
    for each in contenders:
        yield [each.name, f"{size:,}", *(_ratio_to_random(times, FLOOD, each) for times in timed)]


def _ratio_to_random(times: Mapping[str, Paired], keys: str, table: Contender) -> str:
    return ratio(times[table.name].ratio(keys, RANDOM).middle)


def _operations(keys: Iterable[Hashable]) -> Operations:
    return Operations(Keys("", list(keys), absent=[]))


def _time_key_sets(
    run: Run, key_sets: Mapping[str, Operations], contenders: Sequence[Contender]
) -> Iterator[tuple[str, dict[str, Paired]]]:
    """Time inserts and then lookups, and yield the times of each by contender and key set."""
    builders: tuple[Callable[[Operations], Workload], ...] = (
        Operations.insert,
        Operations.lookup_present,
    )
    for build in builders:
        workloads = {name: build(operations) for name, operations in key_sets.items()}
        work = workloads[RANDOM].name
        run.progress(f"  {work}")
        samples = {each.name: {name: [] for name in key_sets} for each in contenders}
        for turn, name in enumerate(turns(key_sets, REPEATS)):
            times = time_workload(workloads[name], contenders, 1, checks=turn < len(key_sets))
            for table, time in times.items():
                samples[table][name].append(time)
        yield work, {table: Paired(each) for table, each in samples.items()}
