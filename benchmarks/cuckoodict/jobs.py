"""Whole jobs, in which the table is only a part of the work."""

import random
from collections.abc import Callable, Hashable, Iterator, Sequence
from itertools import islice

from benchmarks.common.cells import VERSUS_HEADINGS, Row, versus
from benchmarks.common.libraries import find, not_installed
from benchmarks.common.run import Run
from benchmarks.cuckoodict.graph import graph_rows
from cuckoo.bench.contenders import Table
from cuckoo.bench.corpus import library_words
from cuckoo.bench.keys import SEED, short_strings
from cuckoo.bench.markdown import markdown
from cuckoo.bench.timing import REPEATS
from cuckoo.bench.workloads import Workload, constructor, returned, word_count

WORDS = 1_000_000
IDS = 1_000_000
RECORDS = 100_000
SHORT_JOB_REPEATS = 2 * REPEATS


def jobs(run: Run) -> str:
    """word count, de-duplication, five-key records and a networkx graph"""
    rows, missing = list(_rows(run)), []
    if find("networkx:Graph"):
        rows += graph_rows(run)
    else:
        missing.append("networkx")
    return markdown(["Job", "Size", *VERSUS_HEADINGS], rows) + not_installed(missing)


def _rows(run: Run) -> Iterator[Row]:
    def row(job: Workload, unit: str, repeats: int) -> Row:
        return [job.name, f"{job.operations:,} {unit}", *versus(run.time(job, repeats=repeats))]

    if words := library_words(run.scaled(WORDS)):
        yield row(word_count(words), "words", SHORT_JOB_REPEATS)
    count = run.scaled(IDS)
    ids = random.Random(SEED).choices(list(islice(short_strings(), count)), k=count)
    job = Workload("de-duplication", _deduplicate, ids, count, answer=returned)
    yield row(job, "ids", REPEATS)
    count = run.scaled(RECORDS)
    job = Workload("five-key records", _records, count, count, constructor, lambda _, x: dict(x))
    yield row(job, "records", SHORT_JOB_REPEATS)


def _deduplicate(seen: Table, ids: Sequence[Hashable]) -> list[Hashable]:
    distinct = []
    for each in ids:
        if each not in seen:
            seen[each] = None
            distinct.append(each)
    return distinct


def _records(make: Callable[[], Table], count: int) -> Table:
    for _ in range(count):
        record = make()
        record["id"] = record["name"] = record["email"] = record["city"] = record["age"] = None
    return record
