"""Each basic operation beside its target, on a small and on a large table."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import replace

from benchmarks.performance.run import INTS_AND_STRINGS, SMALL, Run
from benchmarks.performance.tables import VERSUS, Row, judged, markdown
from cuckoo.bench.contenders import Table
from cuckoo.bench.fairness import contents
from cuckoo.bench.keys import KINDS, Keys
from cuckoo.bench.workloads import Operations, Workload, constructor, returned

LARGE = 3_000_000

SMALL_TARGETS = {"lookup, present": 1.5, "lookup, absent": 1.2, "insert from empty": 2.2}
LARGE_TARGETS = {
    "lookup, present": 1.0,
    "lookup, absent": 0.7,
    "insert from empty": 1.3,
    "delete one, insert one": 1.2,
    "iterate items": 1.2,
    "get_many": 0.3,
    "build from pairs": 0.8,
    "lookup in order": 1.7,
    "insert in order": 2.2,
}


def small(run: Run) -> str:
    """each operation at 1,000 keys"""
    return _table(run, SMALL, SMALL_TARGETS)


def large(run: Run) -> str:
    """each operation at 3 million keys"""
    return _table(run, run.scaled(LARGE), LARGE_TARGETS)


def _table(run: Run, size: int, targets: Mapping[str, float]) -> str:
    rows: list[Row] = [
        [workload.name, kind, *judged(run.time(workload, size), targets.get(workload.name))]
        for kind, workload in _workloads(size)
    ]
    return markdown([f"Work at {size:,} keys", "Keys", *VERSUS, "Target"], rows)


def _workloads(size: int) -> Iterator[tuple[str, Workload]]:
    for name, kind in INTS_AND_STRINGS.items():
        operations = Operations(Keys.generate(kind, size))
        for workload in *operations.basic(), _get_many(operations), _build(operations.keys):
            yield name, workload
    consecutive = Operations(Keys.generate(KINDS["range"], size))
    yield "range(n)", replace(consecutive.insert(), name="insert in order")
    yield "range(n)", consecutive.lookup("lookup in order", consecutive.keys.present)


def _get_many(operations: Operations) -> Workload:
    def loop(table: Table, keys: Sequence[Hashable]) -> object:
        return list(map(table.get, keys)) if isinstance(table, dict) else table.get_many(keys)

    probes = operations.keys.present_probes
    return Workload("get_many", loop, probes, len(probes), operations.shared, returned)


def _build(keys: Keys) -> Workload:
    def loop(make: Callable[..., Table], pairs: object) -> Table:
        return make(pairs)

    pairs = [(key, key) for key in keys.present]
    return Workload(
        "build from pairs", loop, pairs, len(pairs), constructor, lambda _, table: contents(table)
    )
