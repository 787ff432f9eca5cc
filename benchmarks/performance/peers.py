"""The same work beside other compiled maps, where they are installed."""

import pkgutil
from collections.abc import Iterator, Mapping, Sequence

from benchmarks.performance.run import BOTH, INTS_AND_STRINGS, SMALL, Run
from benchmarks.performance.tables import Row, markdown
from cuckoo.bench.contenders import Contender
from cuckoo.bench.keys import Keys
from cuckoo.bench.latency import insert_latency
from cuckoo.bench.memory import measure_memory
from cuckoo.bench.report import against_dict
from cuckoo.bench.units import ratio
from cuckoo.bench.workloads import Operations

SIZE = 500_000

ANY_KEYS = {"cykhash object": "cykhash:PyObjectMap"}
INT_KEYS = {"cykhash int64": "cykhash:Int64toInt64Map", "preshed": "preshed.maps:PreshMap"}


def peers(run: Run) -> str:
    """the basic operations beside cykhash and preshed"""
    for_strings = [*BOTH, *_installed(ANY_KEYS)]
    for_ints = [*for_strings, *_installed(INT_KEYS)]
    names = [contender.name for contender in for_ints[1:]]
    size = run.scaled(SIZE)
    rows: list[Row] = []
    for count, kind in (SMALL, "ints"), (size, "ints"), (size, "strings"):
        keys = Keys.generate(INTS_AND_STRINGS[kind], count)
        for work, figures in _measure(run, keys, for_ints if kind == "ints" else for_strings):
            ratios = (ratio(against_dict(figures, n)) if n in figures else "" for n in names)
            rows.append([work, f"{count:,} {kind}", *ratios])
    table = markdown(["Ratio to dict", "Keys", *names], rows)
    if missing := [name for name in ANY_KEYS | INT_KEYS if name not in names]:
        table += f"\n\nNot installed: {', '.join(missing)}. They come with the `peers` extra."
    return table


def _installed(paths: Mapping[str, str]) -> Iterator[Contender]:
    for name, path in paths.items():
        try:
            yield Contender(name, pkgutil.resolve_name(path))
        except ImportError:
            continue


def _measure(
    run: Run, keys: Keys, contenders: Sequence[Contender]
) -> Iterator[tuple[str, dict[str, float]]]:
    size = len(keys)
    for workload in Operations(keys).basic():
        yield workload.name, run.time(workload, size, contenders)
    if size > SMALL:
        run.progress("  latency and memory")
        latencies = insert_latency(keys.present, contenders)
        yield "slowest insert", {name: latency.slowest for name, latency in latencies.items()}
        sizes = {
            each.name: measure_memory(each, keys.present, [size])[0].bytes for each in contenders
        }
        yield "memory", sizes
