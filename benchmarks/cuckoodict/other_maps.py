"""The basic operations, compared with other compiled hash maps where they are installed."""

from collections.abc import Iterator, Sequence
from itertools import islice

from benchmarks.common.basic_operations import OPERATIONS, time_doubling
from benchmarks.common.cells import Row, relative
from benchmarks.common.keys import INTS_AND_STRINGS
from benchmarks.common.libraries import find, not_installed
from benchmarks.common.run import BOTH, Run
from benchmarks.cuckoodict.memory import mean_bytes_per_key
from cuckoo.bench.contenders import Contender
from cuckoo.bench.latency import insert_latency
from cuckoo.bench.markdown import markdown

SIZE = 100_000

OBJECT_MAPS = {"cykhash object": "cykhash:PyObjectMap"}
INT_MAPS = {"cykhash int64": "cykhash:Int64toInt64Map", "preshed": "preshed.maps:PreshMap"}


def peers(run: Run) -> str:
    """the basic operations beside cykhash and preshed"""
    size, rows = run.scaled(SIZE), []
    makers = {name: find(path) for name, path in (OBJECT_MAPS | INT_MAPS).items()}
    for kind_name, names in ("ints", makers), ("strings", OBJECT_MAPS):
        others = [Contender(name, makers[name]) for name in names if makers[name]]
        rows += _rows(run, kind_name, size, [*BOTH, *others])
    headings = [f"From {size:,} keys", "Keys", *OPERATIONS, "Slowest insert", "Memory"]
    return markdown(headings, rows) + not_installed(name for name in makers if not makers[name])


def _rows(run: Run, kind_name: str, size: int, contenders: Sequence[Contender]) -> Iterator[Row]:
    kind = INTS_AND_STRINGS[kind_name]
    columns = [*time_doubling(run, kind, size, contenders)]
    run.progress("  latency and memory")
    latencies = insert_latency(list(islice(kind.stream(), 2 * size)), contenders)
    columns.append({name: latency.slowest for name, latency in latencies.items()})
    columns.append({each.name: mean_bytes_per_key(each, kind, size) for each in contenders})
    for contender in contenders[1:]:
        yield [contender.name, kind_name, *(relative(each, contender.name) for each in columns)]
