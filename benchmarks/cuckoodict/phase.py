"""Lookups half-way through a phase (an incremental rebuild), compared with a settled table."""

from collections.abc import Hashable, Iterator, Sequence
from itertools import islice

from benchmarks.common.cells import Row, relative
from benchmarks.common.keys import INTS_AND_STRINGS
from benchmarks.common.run import Run
from benchmarks.cuckoodict.batches import get_many
from cuckoo import CuckooDict
from cuckoo.bench.contenders import Contender, Table
from cuckoo.bench.errors import BenchError
from cuckoo.bench.keys import MAX_PROBES, Keys, Kind
from cuckoo.bench.markdown import markdown
from cuckoo.bench.workloads import Workload, returned, store_each

FIRST_SIZE = 2_000_000  # the next phase begins before the table has doubled
MIN_SIZE = 20_000  # a small table rebuilds in one step, so it is never half-way
POLLS_PER_DOUBLING = 2_000
SETTLE_STEPS_PER_POLL = 8
MAX_GROWTH_FACTOR = 8
SETTLED = "settled"
GET, GET_ABSENT, GET_MANY = LOOKUPS = "`get`", "`get`, absent", "`get_many`"


def phase(run: Run) -> str:
    """get and get_many half-way through a phase"""
    size = max(run.scaled(FIRST_SIZE), MIN_SIZE)
    rows = [row for name, kind in INTS_AND_STRINGS.items() for row in _rows(run, name, kind, size)]
    return markdown(["Ratio to a settled table", "Keys", *LOOKUPS], rows)


def _rows(run: Run, kind_name: str, kind: Kind, size: int) -> Iterator[Row]:
    stream = iter(kind.stream())
    growing = half_grown(stream, size)
    keys = Keys("", list(growing), list(islice(stream, run.scaled(MAX_PROBES))))
    tables = {
        "growing": growing,
        "after `rehash()`": half_rehashed(_settled(keys.present)),
        SETTLED: _settled(keys.present),
    }
    contenders = [Contender(name, CuckooDict) for name in tables]
    present, absent = keys.present_probes, keys.absent
    times = [
        run.time(
            Workload(work, loop, probes, len(probes), lambda each: tables[each.name], returned),
            contenders,
        )
        for work, loop, probes in (
            (GET, _get_each, present),
            (GET_ABSENT, _get_each, absent),
            (GET_MANY, get_many, present),
        )
    ]
    for name in list(tables)[:-1]:
        yield [name, f"{len(keys):,} {kind_name}", *(relative(row, name, SETTLED) for row in times)]


def half_grown(keys: Iterator[Hashable], size: int) -> Table:
    """Grow a table beyond `size` keys, and stop half-way through its next phase."""
    table = _settled(list(islice(keys, size)))
    before = table.stats()
    while len(table) < MAX_GROWTH_FACTOR * size:
        store_each(table, list(islice(keys, size // POLLS_PER_DOUBLING)))
        now = table.stats()
        if not now.rebuilding:
            before = now
        elif now.moved - before.moved >= before.size / 2:
            return table
    raise BenchError(f"no phase was seen half-way between {size:,} and {len(table):,} keys")


def half_rehashed(table: Table) -> Table:
    half_way = table.stats().moved + len(table) / 2
    table.rehash()
    while table.stats().moved < half_way:
        if table.settle(SETTLE_STEPS_PER_POLL):
            raise BenchError("a rehash ended before it was seen half-way")
    return table


def _settled(keys: Sequence[Hashable]) -> Table:
    table = CuckooDict()
    store_each(table, keys)  # one by one, since a batch insert may size the table differently
    table.settle()
    return table


def _get_each(table: Table, keys: Sequence[Hashable]) -> object:
    return [table.get(key) for key in keys]
