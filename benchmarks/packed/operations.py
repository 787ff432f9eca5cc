"""Time per key, one key at a time. Keys are new objects, as in parsed input."""

import math
import random
from itertools import islice
from statistics import geometric_mean
from typing import Any

from benchmarks.common.cells import relative, with_ratio
from benchmarks.common.keys import keys_of
from benchmarks.common.run import Run, timed
from benchmarks.packed.contenders import KEY_TYPES, maps_for, peer_of
from cuckoo.bench.fairness import private_copy
from cuckoo.bench.keys import equal_copies
from cuckoo.bench.markdown import markdown
from cuckoo.bench.paired import doubling_from
from cuckoo.bench.workloads import read_each

SIZES_PER_DOUBLING = 3
KEY_BUDGET = 500_000  # divided by the size, it gives the number of repeats
MIN_REPEATS, MAX_REPEATS = 2, 30
SIZES = 1_000, 100_000, 1_000_000


def single(run: Run) -> str:
    """insert and lookup from 1,000 to a million keys"""
    rows = []
    for label, key_type in KEY_TYPES.items():
        for first in run.scaled_sizes(SIZES):
            run.progress(f"  {label}, from {first:,}")
            sizes = doubling_from(first, SIZES_PER_DOUBLING)
            by_size = [_best_times(run, key_type, size) for size in sizes]
            times = [
                {name: geometric_mean(each[name] for each in job) for name in job[0]}
                for job in zip(*by_size, strict=True)
            ]
            peer = peer_of(times[0])
            ours = (with_ratio(each, "packed") for each in times)
            theirs = (relative(each, peer) if peer else "-" for each in times)
            rows.append([f"{first:,} {label}", *ours, peer or "-", *theirs])
    return markdown(["Keys, from", "Insert", "Present", "Peer", "Its insert", "Its present"], rows)


def _best_times(run: Run, key_type: type, size: int) -> list[dict[str, float]]:
    """Return each table's least time for a key: first to insert it, and then to look it up."""
    keys, makers = list(islice(keys_of(key_type), size)), maps_for(key_type)
    jobs = {_store_row_numbers: keys, read_each: random.Random(1).sample(keys, size)}
    best = {loop: dict.fromkeys(makers, math.inf) for loop in jobs}
    for _ in range(max(MIN_REPEATS, min(MAX_REPEATS, run.scaled(KEY_BUDGET) // size))):
        for name, make in makers.items():
            table = make()
            for loop, originals in jobs.items():
                took, _ = timed(private_copy(loop), table, equal_copies(originals))
                best[loop][name] = min(best[loop][name], max(took, 1) / size)
    return list(best.values())


def _store_row_numbers(table: Any, keys: list[Any]) -> None:
    for row, key in enumerate(keys):
        table[key] = row
