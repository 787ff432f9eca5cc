"""A session store that serves requests, expires keys and saves itself, as one event loop would."""

import gc
import pickle
import random
from collections import deque
from collections.abc import Iterator, Sequence
from itertools import islice
from tempfile import TemporaryFile
from time import perf_counter_ns
from typing import IO

from benchmarks.common.cells import comparison
from benchmarks.common.keys import keys_of
from benchmarks.common.run import Run
from benchmarks.cuckoodict.tail import POINTS, summarise
from cuckoo.bench.contenders import CUCKOO, DICT, Contender, Table, with_family
from cuckoo.bench.fairness import Answers, contents, private_copy
from cuckoo.bench.latency import RUNS, Latency, Times, blank_times
from cuckoo.bench.paired import turns
from cuckoo.bench.plot import draw_latency, new_figure

SIZE = 1_000_000
REQUESTS_PER_KEY = 2
SAVES = 4
SLICE_ITEMS = 250
REQUESTS_PER_SLICE = 50


def service(run: Run) -> str:
    """a store of a million keys with expiry and a periodic save; service.png"""
    size = run.scaled(SIZE)
    keys = list(islice(keys_of(str), size + REQUESTS_PER_KEY * size))
    contenders = DICT, Contender(CUCKOO.name, with_family("tabulation").make)
    latencies, answers = {each.name: Latency() for each in contenders}, Answers()
    for contender in turns(contenders, RUNS):
        table = contender.make(zip(keys[:size], keys, strict=False))
        with TemporaryFile() as file:
            latencies[contender.name].add_run(private_copy(_serve)(table, keys, file))
        answers.check("the store", contender.name, contents(table))
    if run.figures:
        figure = new_figure(8, 4.5)
        draw_latency(figure.add_subplot(), latencies, "request", "requests served")
        figure.savefig(run.figures / "service.png")
    figures = {name: summarise(each.least) for name, each in latencies.items()}
    columns = {at: {name: figures[name][at] for name in figures} for at in ("Mean", *POINTS)}
    columns["Raw maximum"] = {name: each.slowest_raw for name, each in latencies.items()}
    return comparison(f"Requests, {size:,} keys", columns)


def _serve(table: Table, keys: Sequence[str], file: IO[bytes]) -> Times:
    """Time each request, with the slice of a save that it had to wait for."""
    size, clock = len(table), perf_counter_ns
    times, draw = blank_times(len(keys) - size), random.Random(1).randrange
    oldest = deque(table)  # since a dict is slow to find its oldest key
    saving: Iterator[None] = iter(())
    gc.collect()
    gc.freeze()
    for i in range(len(times)):
        new, active = keys[size + i], keys[i + draw(size)]
        start = clock()
        if i % (len(times) // SAVES) == 0:
            saving = _save(table, file)
        if i % REQUESTS_PER_SLICE == 0:
            next(saving, None)
        table[active] = table[active][::-1]
        table[new] = new
        oldest.append(new)
        del table[oldest.popleft()]
        times[i] = clock() - start
    gc.unfreeze()
    return times


def _save(table: Table, file: IO[bytes]) -> Iterator[None]:
    items = iter(table.copy().items()) if type(table) is dict else table.snapshot()
    while some := list(islice(items, SLICE_ITEMS)):
        pickle.dump(some, file)
        yield
