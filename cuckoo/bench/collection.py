"""Times the cyclic collector's walk over a table."""

import gc
from collections.abc import Hashable, Sequence
from time import perf_counter_ns

from cuckoo.bench.contenders import Contender

COLLECTIONS = 3


def time_collections() -> list[int]:
    """The nanoseconds of several full collections in a row."""
    times = []
    for _ in range(COLLECTIONS):
        start = perf_counter_ns()
        gc.collect()
        times.append(perf_counter_ns() - start)
    return times


def collection_time(keys: Sequence[Hashable], contenders: Sequence[Contender]) -> dict[str, float]:
    """The least time of a full collection that has only one contender's table to walk."""
    # Hides the benchmark's own lists of keys, which take as long to walk as a table.
    gc.freeze()
    try:
        return {contender.name: _beside_table(contender, keys) for contender in contenders}
    finally:
        gc.unfreeze()


def _beside_table(contender: Contender, keys: Sequence[Hashable]) -> int:
    table = contender.make()
    container: list[object] = []  # the collector may skip a table that holds none
    with contender.watched():
        for key in keys:
            table[key] = container
    return min(time_collections())
