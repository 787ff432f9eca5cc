"""One run of the benchmark: every measurement, dropping any table whose hash family fails."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import TypeVar

from cuckoo import CuckooDict
from cuckoo.bench.collection import collection_time
from cuckoo.bench.contenders import CONTROL, DICT, PACKED, Contender
from cuckoo.bench.corpus import library_words
from cuckoo.bench.errors import FellBack
from cuckoo.bench.keys import Keys
from cuckoo.bench.latency import Latency, insert_latency
from cuckoo.bench.matrix import Ratios, time_matrix
from cuckoo.bench.memory import Footprint, measure_memory
from cuckoo.bench.paired import Paired
from cuckoo.bench.progress import Progress
from cuckoo.bench.timing import REPEATS, time_operations, time_workload
from cuckoo.bench.workloads import word_count

WORDS = 100_000
ROUNDS = 12  # in total, shared among the sizes
MANY_KEYS = 300_000  # above this, run only the fewest rounds that give a spread
MATRIX_SIZES = 5, 100, 20_000

Figures = TypeVar("Figures")


@dataclass
class Results:
    """Figures by contender's name. Ignore those of a table that is no longer in `contenders`."""

    keys: Keys
    sizes: list[int]  # the last is all the keys
    contenders: list[Contender]
    words: int = 0
    times: dict[str, Paired] = field(default_factory=dict)
    latency: dict[str, Latency] = field(default_factory=dict)
    memory: dict[str, list[Footprint]] = field(default_factory=dict)
    whole_memory: dict[str, list[Footprint]] = field(default_factory=dict)
    fell_back: dict[str, str] = field(default_factory=dict)
    collection: Paired | None = None
    matrix: list[Ratios] = field(default_factory=list)  # for CuckooDict with its default family

    @property
    def names(self) -> list[str]:
        return [contender.name for contender in self.contenders]

    @property
    def families(self) -> list[str]:
        return [each.name for each in self.contenders if each not in (DICT, PACKED, CONTROL)]


def run_suite(
    keys: Keys, sizes: list[int], contenders: Sequence[Contender], progress: Progress
) -> Results:
    words = library_words(WORDS)
    results = Results(keys, sizes, list(contenders), len(words))

    def measure(step: str, measurement: Callable[[list[Contender]], Figures]) -> Figures:
        progress(step)
        while True:
            try:
                return measurement(results.contenders)
            except FellBack as fall_back:
                progress(f"{fall_back.name} fell back; going on without it")
                results.fell_back[fall_back.name] = fall_back.warning
                del results.contenders[results.names.index(fall_back.name)]

    rounds = (ROUNDS if len(keys) <= MANY_KEYS else REPEATS) // len(sizes)
    results.times = measure(
        "inserts, lookups and deletes",
        lambda tables: time_operations(map(keys.first, sizes), tables, rounds),
    )
    if words:
        job = word_count(words)
        results.times[job.name] = measure(job.name, partial(time_workload, job, repeats=ROUNDS))
    results.latency = measure(
        "latency of each insert", partial(insert_latency, keys.present, runs=REPEATS + 1)
    )
    results.memory = measure("memory of the table", partial(_footprints, results, False))
    results.whole_memory = measure("whole memory", partial(_footprints, results, True))
    results.collection = measure("full collection", partial(collection_time, keys.present))
    progress("every operation")
    for size in sorted({min(size, len(keys)) for size in MATRIX_SIZES}):
        results.matrix.append(time_matrix(dict, CuckooDict, keys, size, REPEATS))
    return results


def _footprints(
    results: Results, is_whole: bool, contenders: Sequence[Contender]
) -> dict[str, list[Footprint]]:
    """Measure memory. A packed table contains its keys and values, so it is only measured whole."""
    return {
        each.name: measure_memory(each, results.keys.present, results.sizes, is_whole)
        for each in contenders
        if is_whole or not each.is_packed
    }
