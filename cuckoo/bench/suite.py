"""One run of the benchmark: every measurement, on every contender that keeps its family."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import TypeVar

from cuckoo.bench.collection import collection_time
from cuckoo.bench.contenders import Contender
from cuckoo.bench.corpus import library_words
from cuckoo.bench.errors import FellBack
from cuckoo.bench.keys import Keys
from cuckoo.bench.latency import Latency, insert_latency
from cuckoo.bench.memory import Footprint, measure_memory
from cuckoo.bench.progress import Progress
from cuckoo.bench.timing import time_workload
from cuckoo.bench.workloads import Operations, word_count

WORDS = 500_000

Figures = TypeVar("Figures")


@dataclass
class Results:
    """Figures are by contender's name. Only those of `contenders` count."""

    keys: Keys
    contenders: list[Contender]
    words: int = 0
    times: dict[str, dict[str, float]] = field(default_factory=dict)
    latency: dict[str, Latency] = field(default_factory=dict)
    memory: dict[str, Footprint] = field(default_factory=dict)
    fell_back: dict[str, str] = field(default_factory=dict)
    collection: dict[str, float] = field(default_factory=dict)

    @property
    def names(self) -> list[str]:
        return [contender.name for contender in self.contenders]


def run_suite(keys: Keys, contenders: Sequence[Contender], progress: Progress) -> Results:
    words = library_words(WORDS)
    results = Results(keys, list(contenders), len(words))

    def measure(step: str, measurement: Callable[[list[Contender]], Figures]) -> Figures:
        progress(step)
        while True:
            try:
                return measurement(results.contenders)
            except FellBack as fall_back:
                progress(f"{fall_back.name} fell back; going on without it")
                results.fell_back[fall_back.name] = fall_back.warning
                del results.contenders[results.names.index(fall_back.name)]

    operations = Operations(keys)
    jobs = [word_count(words)] if words else []
    for workload in *operations.basic(), *jobs, operations.lookup_equal():
        results.times[workload.name] = measure(workload.name, partial(time_workload, workload))
    results.latency = measure("latency of each insert", partial(insert_latency, keys.present))
    results.memory = measure("memory", partial(_footprints, keys))
    results.collection = measure("full collection", partial(collection_time, keys.present))
    return results


def _footprints(keys: Keys, contenders: Sequence[Contender]) -> dict[str, Footprint]:
    return {each.name: measure_memory(each, keys.present, [len(keys)])[0] for each in contenders}
