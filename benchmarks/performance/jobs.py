"""Whole jobs, in which the table is only a part of the work."""

import math
import random
from collections import OrderedDict, deque
from collections.abc import Hashable, Iterator, Sequence
from itertools import islice

from benchmarks.performance.run import BOTH, Run
from benchmarks.performance.tables import VERSUS, markdown, versus
from cuckoo.bench.contenders import Contender, Table
from cuckoo.bench.corpus import library_words
from cuckoo.bench.fairness import private_copy
from cuckoo.bench.keys import SEED, short_strings
from cuckoo.bench.units import duration
from cuckoo.bench.workloads import Workload, items_in_order, returned, word_count

WORDS = 1_000_000
RECORDS = 1_000_000
CACHE_SIZE = 10_000
CACHE_REQUESTS = 300_000
CELLS = 250_000

ORDERED_DICT = Contender("OrderedDict", OrderedDict)


def jobs(run: Run) -> str:
    """word count, de-duplication, an LRU cache and graph search"""
    rows = [
        [job.name, f"{job.operations:,} {unit}", *versus(run.time(job, job.operations))]
        for job, unit in _jobs(run)
    ]
    cache = _lru_cache(run.scaled(CACHE_SIZE), run.scaled(CACHE_REQUESTS))
    times = run.time(cache, cache.operations, [*BOTH, ORDERED_DICT])
    rows.append([cache.name, f"{cache.operations:,} requests", *versus(times)])
    table = markdown(["Job", "Items", *VERSUS], rows)
    ordered = duration(times[ORDERED_DICT.name])
    return f"{table}\n\nThe same cache on `OrderedDict` and its `move_to_end` takes {ordered}."


def _jobs(run: Run) -> Iterator[tuple[Workload, str]]:
    if words := library_words(run.scaled(WORDS)):
        yield word_count(words), "words"
    records = _drawn_strings(run.scaled(RECORDS), run.scaled(RECORDS))
    yield Workload("de-duplication", _first_of_each, records, len(records), answer=returned), "ids"
    radius = math.isqrt(run.scaled(CELLS)) // 2
    cells = (2 * radius + 1) ** 2
    yield Workload("graph search", _search_grid, radius, cells, answer=items_in_order), "cells"


def _drawn_strings(population: int, draws: int) -> list[str]:
    return random.Random(SEED).choices(list(islice(short_strings(), population)), k=draws)


def _first_of_each(seen: Table, records: Sequence[Hashable]) -> list[Hashable]:
    firsts = []
    for record in records:
        if record not in seen:
            seen[record] = None
            firsts.append(record)
    return firsts


def _search_grid(distances: Table, radius: int) -> None:
    """Breadth first from the origin. Negative coordinates give some cells equal hashes."""
    distances[0, 0] = 0
    frontier = deque([(0, 0)])
    while frontier:
        x, y = cell = frontier.popleft()
        distance = distances[cell] + 1
        for near in (x + 1, y), (x - 1, y), (x, y + 1), (x, y - 1):
            if near not in distances and abs(near[0]) <= radius and abs(near[1]) <= radius:
                distances[near] = distance
                frontier.append(near)


def _lru_cache(capacity: int, count: int) -> Workload:
    def serve(cache: Table, requests: Sequence[str]) -> None:
        for key in requests:
            cache[key] = cache.pop(key, key)
            if len(cache) > capacity:
                del cache[next(iter(cache))]

    def serve_ordered(cache: OrderedDict[str, str], requests: Sequence[str]) -> None:
        for key in requests:
            if key in cache:
                cache.move_to_end(key)
            else:
                cache[key] = key
                if len(cache) > capacity:
                    cache.popitem(last=False)

    def loop(cache: Table, requests: Sequence[str]) -> None:
        private_copy(serve_ordered if isinstance(cache, OrderedDict) else serve)(cache, requests)

    requests = _drawn_strings(2 * capacity, count)  # so that about half of them hit
    return Workload(f"LRU cache of {capacity:,}", loop, requests, count, answer=items_in_order)
