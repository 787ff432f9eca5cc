"""Tables with tuple keys, named tuples as values, and lists, each built in a new process."""

import pickle
import random
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from itertools import islice
from statistics import median
from typing import Any, NamedTuple

from benchmarks.common.cells import with_ratio
from benchmarks.common.processes import in_new_process, resident_baseline, resident_bytes
from benchmarks.common.run import Run, timed
from cuckoo import PackedCounter, PackedDict
from cuckoo.bench.corpus import library_words
from cuckoo.bench.fairness import private_copy
from cuckoo.bench.markdown import markdown
from cuckoo.bench.units import byte_count
from cuckoo.bench.workloads import read_each

ROUNDS = 3
ROWS = 1_000_000
READS = 300_000


class DnaRead(NamedTuple):
    chromosome: str
    length: int
    offset: int
    score: float


def shapes(run: Run) -> str:
    """tuple keys, named tuples and lists beside Counter, dict and defaultdict"""
    rows = []
    for label in JOBS:
        run.progress(f"  {label}")
        rounds = [
            {
                contender: in_new_process(_measure, label, contender, run.scaled(ROWS))
                for contender in JOBS[label]
            }
            for _ in range(ROUNDS)
        ]
        memory, building, reading = (
            {contender: median(each[contender][i] for each in rounds) for contender in JOBS[label]}
            for i in range(3)
        )
        rows.append([label, with_ratio(memory, "packed", show=byte_count)])
        rows[-1] += with_ratio(building, "packed"), with_ratio(reading, "packed")
    return markdown(["A million rows", "Memory, a key", "Building, a row", "One read"], rows)


def _measure(label: str, contender: str, count: int) -> tuple[float, float, float]:
    text = " ".join(library_words(count + 2))
    before = resident_baseline()
    building, table = timed(JOBS[label][contender], _words_in(text), count)
    grown, reads = resident_bytes() - before, min(READS, count)
    stored = pickle.dumps(random.Random(2).choices(list(table), k=reads))
    reading = min(timed(private_copy(read_each), table, pickle.loads(stored))[0] for _ in range(3))
    return grown / len(table), building / count, reading / reads


def _words_in(text: str) -> Iterator[str]:
    """Yield each word as a new object, as a parser would."""
    start = 0
    while start < len(text):
        stop = text.find(" ", start + 10_000) + 1 or len(text)
        yield from text[start:stop].split()
        start = stop


def _triples(words: Iterator[str], count: int) -> Iterator[tuple[str, str, str]]:
    first, second = next(words), next(words)
    for third in islice(words, count):
        yield first, second, third
        first, second = second, third


def _dna_reads(count: int) -> Iterator[tuple[str, DnaRead]]:
    rng = random.Random(1)
    for i in range(count):
        read = DnaRead(f"chr{i % 23}", rng.randrange(50, 5000), i * 180, rng.random())
        yield f"read:{rng.getrandbits(48):012x}", read


def _pairs_and_next_words(words: Iterator[str], count: int) -> Iterator[tuple[str, str]]:
    return ((f"{first} {second}", third) for first, second, third in _triples(words, count))


def _plain_lists(words: Iterator[str], count: int) -> Any:
    table = defaultdict(list)
    for pair, word in _pairs_and_next_words(words, count):
        table[pair].append(word)
    return table


def _packed_lists(words: Iterator[str], count: int) -> Any:
    table = PackedDict(str, tuple[str, ...])
    for pair, word in _pairs_and_next_words(words, count):
        table.append(pair, word)
    return table


JOBS: dict[str, dict[str, Callable[[Iterator[str], int], Any]]] = {
    "word triples, counted": {
        "dict": lambda words, count: Counter(_triples(words, count)),
        "packed": lambda words, count: PackedCounter(tuple[str, str, str], _triples(words, count)),
    },
    "named tuples": {
        "dict": lambda words, count: dict(_dna_reads(count)),
        "packed": lambda words, count: PackedDict(str, DnaRead, _dna_reads(count)),
    },
    "the words after each pair, appended": {"dict": _plain_lists, "packed": _packed_lists},
}
