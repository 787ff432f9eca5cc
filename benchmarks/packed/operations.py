"""Time per key, one at a time and in columns. Keys are new objects, as in parsed input."""

import pickle
import random
from collections import Counter, defaultdict
from collections.abc import Callable
from itertools import islice
from statistics import geometric_mean
from typing import Any, TypeAlias

from benchmarks.common.cells import relative, with_ratio
from benchmarks.common.keys import keys_of
from benchmarks.common.libraries import find, require
from benchmarks.common.run import Run, timed
from benchmarks.packed.contenders import KEY_TYPES, maps_for, peer_of
from cuckoo import PackedDict
from cuckoo.bench.errors import BenchError
from cuckoo.bench.fairness import private_copy
from cuckoo.bench.markdown import markdown
from cuckoo.bench.paired import doubling_from
from cuckoo.bench.workloads import read_each

SIZES_PER_DOUBLING = 3
KEY_BUDGET = 500_000  # divided by the size, it gives the number of repeats
MIN_REPEATS, MAX_REPEATS = 2, 30

Times: TypeAlias = dict[str, dict[str, float]]  # by job, then by contender


class Trial:
    """The keys for one size, and the best times so far."""

    def __init__(self, key_type: type, size: int) -> None:
        generator, keys = random.Random(1), list(islice(keys_of(key_type), size))
        stream = [pickle.loads(pickle.dumps(key)) for key in generator.choices(keys, k=2 * size)]
        lists = {"stored": keys, "probes": generator.sample(keys, size), "stream": stream}
        self.key_type = key_type
        self._pickled = {name: pickle.dumps(each) for name, each in lists.items()}
        self.best: Times = defaultdict(dict)

    def fresh(self, name: str) -> Any:
        return pickle.loads(self._pickled[name])

    def column(self, name: str) -> Any:
        return find("numpy:array")(self.fresh(name)) if self.key_type is int else self.fresh(name)

    def time(self, job: str, name: str, function: Callable[..., Any], *arguments: Any) -> Any:
        """Call `function`, whose last argument is the keys, and keep its best time per key."""
        elapsed, result = timed(function, *arguments)
        took = max(elapsed, 1) / len(arguments[-1])
        self.best[job][name] = min(took, self.best[job].get(name, took))
        return result


def single(run: Run) -> str:
    """insert and lookup from 1,000 to a million keys"""
    rows = []
    for label, times in _measure(run, _one_at_a_time, (1_000, 100_000, 1_000_000)).items():
        peer = peer_of(times["insert"])
        rows.append([label, *(with_ratio(each, "packed") for each in times.values()), peer or "-"])
        rows[-1] += [relative(each, peer) if peer else "-" for each in times.values()]
    return markdown(["Keys, from", "Insert", "Present", "Peer", "Its insert", "Its present"], rows)


def columns(run: Run) -> str:
    """get_array and increment_many beside pandas"""
    require("pandas", "pyarrow")
    rows = []
    for label, times in _measure(run, _in_columns, (100_000, 1_000_000)).items():
        get, count = times.values()
        rows.append([label, with_ratio(get, "packed"), relative(get, "Arrow")])
        rows[-1] += relative(get, "pandas"), with_ratio(count, "packed"), relative(count, "pandas")
    headings = ["`get_array`", "From Arrow", "`get_indexer`", "`increment_many`", "`value_counts`"]
    return markdown(["Keys, from", *headings], rows)


def _measure(run: Run, repeat: Callable[[Trial], None], sizes: tuple[int, ...]) -> dict[str, Times]:
    """Return the geometric mean of the best times over one doubling from each size."""
    results = {}
    for name, key_type in KEY_TYPES.items():
        for first in run.scaled_sizes(sizes):
            run.progress(f"  {name}, from {first:,}")
            samples = []
            for size in doubling_from(first, SIZES_PER_DOUBLING):
                trial, repeats = Trial(key_type, size), run.scaled(KEY_BUDGET) // size
                for _ in range(max(MIN_REPEATS, min(MAX_REPEATS, repeats))):
                    repeat(trial)
                samples.append(trial.best)
            results[f"{first:,} {name}"] = {
                job: {who: geometric_mean(each[job][who] for each in samples) for who in times}
                for job, times in samples[0].items()
            }
    return results


def _store_row_numbers(table: Any, keys: list[Any]) -> None:
    for row, key in enumerate(keys):
        table[key] = row


def _one_at_a_time(trial: Trial) -> None:
    for name, make in maps_for(trial.key_type).items():
        table = make()
        trial.time("insert", name, private_copy(_store_row_numbers), table, trial.fresh("stored"))
        trial.time("present", name, private_copy(read_each), table, trial.fresh("probes"))


def _in_columns(trial: Trial) -> None:
    index_of, series_of = find("pandas:Index"), find("pandas:Series")
    plain, packed = {}, PackedDict(trial.key_type, int)
    _store_row_numbers(plain, trial.fresh("stored"))
    rows = trial.time("get", "dict", lambda keys: list(map(plain.get, keys)), trial.fresh("probes"))
    _store_row_numbers(packed, trial.fresh("stored"))
    packed.settle()
    answers = [trial.time("get", "packed", packed.get_array, trial.column("probes"))]
    in_arrow = find("pyarrow:array")(trial.column("probes"))
    answers.append(trial.time("get", "Arrow", packed.get_array, in_arrow))
    index = index_of(trial.column("stored"))
    index.get_indexer(index[:1])  # pandas builds its hash table on the first lookup
    probes = index_of(trial.column("probes"))
    answers.append(trial.time("get", "pandas", index.get_indexer, probes))

    counts = trial.time("count", "dict", Counter, trial.fresh("stream"))
    packed = PackedDict(trial.key_type, int)
    trial.time("count", "pandas", series_of.value_counts, series_of(trial.column("stream")))
    trial.time("count", "packed", packed.increment_many, trial.column("stream"))
    counts_agree = list(packed.values()) == list(counts.values())
    if not counts_agree or any(each.tolist() != rows for each in answers):
        raise BenchError("the tables gave different answers")
