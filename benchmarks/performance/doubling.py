"""The five basic operations, averaged over one doubling of a table's size.

Tables grow at different sizes, so any single size catches one of them at its best or its worst.
"""

import math
import random
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import islice
from statistics import geometric_mean
from time import perf_counter_ns
from typing import Any, TypeAlias

from benchmarks.performance.run import Run
from cuckoo.bench.contenders import Contender, Table
from cuckoo.bench.fairness import Answers, contents, private_copy
from cuckoo.bench.keys import SEED, Keys, Kind, equal_copies
from cuckoo.bench.workloads import read_each, replace_each, seek_each, store_each

OPERATIONS = "Insert", "Present", "Equal copy", "Absent", "Churn"
SIZES_A_DOUBLING = 3
MAX_LOOKUPS = 500_000  # a lookup leaves no work for later, so a sample costs what all would
# Small tables are done so soon that they need many repeats to get one without a hiccup.
KEYS_IN_ALL_REPEATS = 1_000_000
MIN_REPEATS, MAX_REPEATS = 2, 60

Times: TypeAlias = dict[str, dict[str, float]]  # by operation, then by contender
Step: TypeAlias = tuple[Callable[[Table, Any], None], Sequence[object] | Keys]


def time_doubling(
    run: Run,
    kinds: Iterable[Kind],
    first_size: int,
    contenders: Sequence[Contender],
    max_repeats: int = MAX_REPEATS,
) -> Times:
    """Geometric means over kinds and sizes, so a ratio of two is the mean of their ratios."""
    samples = []
    for kind in kinds:
        run.progress(f"  {kind.description}, from {first_size:,}")
        for step in range(SIZES_A_DOUBLING):
            size = int(first_size * 2 ** (step / SIZES_A_DOUBLING))
            repeats = max(MIN_REPEATS, min(max_repeats, run.scaled(KEYS_IN_ALL_REPEATS) // size))
            samples.append(_least_times(life_of_a_table(kind, size), contenders, repeats))
    return {
        operation: {
            each.name: geometric_mean(sample[operation][each.name] for sample in samples)
            for each in contenders
        }
        for operation in OPERATIONS
    }


def life_of_a_table(kind: Kind, size: int) -> dict[str, Step]:
    """Each operation's loop and its keys, in the order in which they run on one table."""
    generator, stream = random.Random(SEED), iter(kind.stream())
    stored = list(islice(stream, size))
    generator.shuffle(stored)
    fresh = list(islice(stream, size))
    sought = generator.sample(stored, min(size, MAX_LOOKUPS))
    steps: list[Step] = [
        (store_each, stored),
        (read_each, sought),
        (read_each, equal_copies(sought)),
        (seek_each, fresh[:MAX_LOOKUPS]),
        (replace_each, Keys(kind.description, stored, fresh)),
    ]
    return dict(zip(OPERATIONS, steps, strict=True))


def _least_times(steps: dict[str, Step], contenders: Sequence[Contender], repeats: int) -> Times:
    least: Times = defaultdict(lambda: defaultdict(lambda: math.inf))
    answers = Answers()
    for repeat in range(repeats):
        for contender in contenders:
            table = contender.make()
            with contender.watched():
                for operation, (loop, keys) in steps.items():
                    time = _time_a_key(private_copy(loop), table, keys)
                    least[operation][contender.name] = min(time, least[operation][contender.name])
            if repeat == 0:
                answers.check("the basic operations", contender.name, contents(table))
    return least


def _time_a_key(loop: Callable[..., None], table: Table, keys: Sequence[object] | Keys) -> float:
    start = perf_counter_ns()
    loop(table, keys)
    return max(perf_counter_ns() - start, 1) / len(keys)
