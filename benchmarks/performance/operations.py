"""The basic operations, from tables that fit in the cache to tables that do not."""

from benchmarks.performance.doubling import OPERATIONS, time_doubling
from benchmarks.performance.run import BOTH, INTS_AND_STRINGS, Run
from benchmarks.performance.tables import markdown, with_ratio
from cuckoo.bench.contenders import CUCKOO

SIZES = 1_000, 10_000, 100_000, 2_000_000


def operations(run: Run) -> str:
    """insert, lookups and churn from 1,000 to 2 million keys"""
    rows = []
    for size in sorted({run.scaled(size) for size in SIZES}):
        times = time_doubling(run, INTS_AND_STRINGS.values(), size, BOTH)
        rows.append([f"{size:,}", *(with_ratio(row, CUCKOO.name) for row in times.values())])
    return markdown(["Keys, from", *OPERATIONS], rows)
