"""Tables that fit in the cache, where speed depends on the instruction count."""

import random
from collections import defaultdict
from collections.abc import Hashable, Iterator
from itertools import islice
from time import perf_counter_ns

from benchmarks.common.cells import relative
from benchmarks.common.keys import INTS_AND_STRINGS
from benchmarks.common.run import Run
from cuckoo.bench.contenders import DICT, with_family
from cuckoo.bench.fairness import private_copy
from cuckoo.bench.keys import SEED
from cuckoo.bench.markdown import markdown
from cuckoo.bench.paired import Paired, doubling_from, turns
from cuckoo.bench.workloads import read_each, store_each

SIZES = 1_000, 10_000, 100_000
FAMILIES = "tabulation", "fold"
KEYS_PER_DOUBLING = 300_000
MIN_PASSES = 5  # a pass measures each size of the doubling once
MIN_LOOKUPS = 20_000
LOOPS = {"Insert": store_each, "Present": read_each}


def small(run: Run) -> str:
    """inserts and lookups with new keys in every round, by the default family and by Fold"""
    rows = []
    for name, kind in INTS_AND_STRINGS.items():
        stream = iter(kind.stream())
        for size in run.scaled_sizes(SIZES):
            times = _time_doubling(run, stream, size)
            rows.append([f"{size:,} {name}"])
            rows[-1] += (relative(each, family) for each in times for family in FAMILIES)
    headings = [f"{loop}, {family}" for loop in LOOPS for family in FAMILIES]
    return markdown(["Keys, from", *headings], rows)


def _time_doubling(run: Run, stream: Iterator[Hashable], first_size: int) -> list[Paired]:
    """Time each of LOOPS. Every round has new keys, so the branch predictor cannot learn them."""
    run.progress(f"  from {first_size:,}")
    contenders, rng = [DICT, *map(with_family, FAMILIES)], random.Random(SEED)
    loops = {each: [*map(private_copy, LOOPS.values())] for each in contenders}
    samples = [defaultdict(list, {DICT.name: []}) for _ in LOOPS]
    sizes = doubling_from(first_size)
    for size in sizes * run.rounds(max(MIN_PASSES, KEYS_PER_DOUBLING // sum(sizes))):
        keys = list(dict.fromkeys(islice(stream, size)))
        probes = rng.choices(keys, k=max(run.scaled(MIN_LOOKUPS), size))
        for each in turns(contenders):
            table = each.make()
            for loop, data, times in zip(loops[each], (keys, probes), samples, strict=True):
                start = perf_counter_ns()
                loop(table, data)
                times[each.name].append(perf_counter_ns() - start)
    return [Paired(times) for times in samples]
