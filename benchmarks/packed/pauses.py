"""Costs that can grow with a table: its slowest insert, freeing it, and copy-on-write."""

from array import array
from itertools import islice
from time import perf_counter_ns
from typing import Any

from benchmarks.common.cells import with_ratio
from benchmarks.common.keys import keys_of
from benchmarks.common.processes import in_new_process
from benchmarks.common.run import Run
from benchmarks.packed.contenders import KEY_TYPES, maps_for
from cuckoo.bench.machine import proc_bytes
from cuckoo.bench.markdown import markdown
from cuckoo.bench.units import byte_count, duration

SIZE = 4_000_000
RUNS = 3
COLUMNS = {"Slowest insert": duration, "Dropping it": duration, "A child copies, a key": byte_count}


def pauses(run: Run) -> str:
    """the slowest insert, dropping a table, and what a forked reader copies"""
    size, rows = run.scaled(SIZE), []
    for label, key_type in KEY_TYPES.items():
        run.progress(f"  {label}")
        figures = {
            name: in_new_process(_measure, name, key_type, size) for name in maps_for(key_type)
        }
        for name in figures:
            rows.append([f"{label}, {name}"])
            for i, show in enumerate(COLUMNS.values()):
                column = {who: each[i] for who, each in figures.items()}
                rows[-1].append(with_ratio(column, name, show=show))
    return markdown([f"{size:,} keys", *COLUMNS], rows)


def _measure(name: str, key_type: type, size: int) -> tuple[float, float, float]:
    """Return the figures for COLUMNS. Each insert counts with its best time, to exclude noise."""
    best, drops, clock = array("q", [2**62]) * size, [], perf_counter_ns
    for attempt in range(RUNS):
        table = maps_for(key_type)[name]()
        for row, key in enumerate(islice(keys_of(key_type), size)):
            start = clock()
            table[key] = row
            took = clock() - start
            if took < best[row]:
                best[row] = took
        if attempt == 0:
            copied = in_new_process(_copied_by_reading, table, key_type, size, start_method="fork")
        start = clock()
        del table
        drops.append(clock() - start)
    return max(best), min(drops), copied / size


def _copied_by_reading(table: Any, key_type: type, size: int) -> int:
    """Read every key, and return the bytes of the pages that this forked process had to copy."""
    before = proc_bytes("self/smaps_rollup", "Private_Dirty") or 0
    for key in islice(keys_of(key_type), size):
        table[key]
    return (proc_bytes("self/smaps_rollup", "Private_Dirty") or 0) - before
