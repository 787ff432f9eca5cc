"""What a table costs when a program makes many tiny ones."""

from collections.abc import Callable, Hashable, Sequence

from benchmarks.performance.run import BOTH, INTS_AND_STRINGS, Run
from benchmarks.performance.tables import VERSUS, judged, markdown
from cuckoo.bench.contenders import Table
from cuckoo.bench.keys import Keys
from cuckoo.bench.memory import measure_memory
from cuckoo.bench.units import byte_count
from cuckoo.bench.workloads import Workload, constructor

SIZE = 5
TABLES = 20_000
TIME_TARGET = 2.0
BYTES_TARGET = 1.5


def five_keys(run: Run) -> str:
    """creating and dropping a five-key table, and its bytes"""
    rows = []
    for name, kind in INTS_AND_STRINGS.items():
        keys = Keys.generate(kind, SIZE).present
        for work, loop, data in (
            ("create, store each key, drop", _from_stores, keys),
            ("create from pairs, drop", _from_pairs, [(key, key) for key in keys]),
        ):
            workload = Workload(work, loop, data, TABLES, constructor, lambda _, last: dict(last))
            rows.append([work, name, *judged(run.time(workload, SIZE), TIME_TARGET)])
        sizes = {each.name: measure_memory(each, keys, [SIZE])[0].bytes for each in BOTH}
        rows.append(["memory", name, *judged(sizes, BYTES_TARGET, byte_count)])
    return markdown(["One five-key table", "Keys", *VERSUS, "Target"], rows)


def _from_stores(make: Callable[..., Table], keys: Sequence[Hashable]) -> Table:
    a, b, c, d, e = keys
    for _ in range(TABLES):
        table = make()
        table[a] = table[b] = table[c] = table[d] = table[e] = None
    return table


def _from_pairs(make: Callable[..., Table], pairs: object) -> Table:
    for _ in range(TABLES):
        table = make(pairs)
    return table
