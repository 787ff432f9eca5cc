"""Work on many keys at a time, and on consecutive integers, in a large table."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import replace

from benchmarks.common.cells import with_ratio
from benchmarks.common.keys import INTS_AND_STRINGS
from benchmarks.common.run import Run
from cuckoo.bench.contenders import CUCKOO, Table
from cuckoo.bench.fairness import contents
from cuckoo.bench.keys import Keys, Kind
from cuckoo.bench.markdown import markdown
from cuckoo.bench.workloads import Operations, Workload, constructor, returned

SIZE = 3_000_000


def bulk(run: Run) -> str:
    """get_many, iteration, building from zip, and range(n), at 3 million keys"""
    size = run.scaled(SIZE)
    columns = {name: _cells(run, _batches(kind, size)) for name, kind in INTS_AND_STRINGS.items()}
    columns["`range(n)`"] = _cells(run, _consecutive_ints(size))
    names = dict.fromkeys(name for column in columns.values() for name in column)
    return markdown(
        [f"{size:,} keys", *map(str.capitalize, columns)],
        ([name, *(column.get(name, "") for column in columns.values())] for name in names),
    )


def _get_many(table: Table, keys: Sequence[Hashable]) -> object:
    return list(map(table.get, keys)) if type(table) is dict else table.get_many(keys)


def _cells(run: Run, workloads: Iterator[Workload]) -> dict[str, str]:
    return {each.name: with_ratio(run.time(each), CUCKOO.name) for each in workloads}


def _batches(kind: Kind, size: int) -> Iterator[Workload]:
    keys = Keys.generate(kind, size)
    operations, probes = Operations(keys), keys.present_probes
    yield Workload("`get_many`", _get_many, probes, len(probes), operations.shared, returned)
    yield operations.iterate()
    name = "build from `zip(keys, values)`"
    yield Workload(name, _from_zip, keys.present, size, constructor, lambda _, made: contents(made))


def _from_zip(make: Callable[..., Table], keys: Sequence[Hashable]) -> Table:
    return make(zip(keys, keys, strict=True))


def _consecutive_ints(size: int) -> Iterator[Workload]:
    """Leave the keys in order in memory, as they are in a program that counts upwards."""
    operations = Operations(Keys("", list(range(size)), absent=[]))
    yield replace(operations.insert(), name="insert in order")
    yield operations.lookup("lookup in order", operations.keys.present)
