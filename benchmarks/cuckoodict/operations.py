"""The basic operations, from tables that fit in the cache to tables that do not."""

from benchmarks.common.basic_operations import OPERATIONS, time_ints_and_strings
from benchmarks.common.cells import relative
from benchmarks.common.run import Run
from cuckoo.bench.contenders import CUCKOO, DICT
from cuckoo.bench.markdown import markdown
from cuckoo.bench.options import DEFAULT_SIZE
from cuckoo.bench.units import duration

SIZES = 1_000, DEFAULT_SIZE, 1_000_000


def operations(run: Run) -> str:
    """insert, lookups and churn from 1,000 to a million keys"""
    rows = []
    for label, times in time_ints_and_strings(run, SIZES):
        ratios = (relative(each, CUCKOO.name) for each in times)
        rows.append([label, duration(times[0][DICT.name]), *ratios])
    return markdown(["Keys, from", "`dict`'s insert", *OPERATIONS], rows)
