"""What CuckooDict's locks cost a single thread, compared with the same interpreter's dict."""

from benchmarks.common.basic_operations import OPERATIONS, time_ints_and_strings
from benchmarks.common.cells import relative
from benchmarks.common.run import Run
from cuckoo.bench.contenders import CUCKOO
from cuckoo.bench.markdown import markdown

SIZES = 1_000, 10_000, 100_000


def one_thread(run: Run) -> str:
    """insert, lookups and churn on one thread"""
    rows = (
        [label, *(relative(each, CUCKOO.name) for each in times)]
        for label, times in time_ints_and_strings(run, SIZES)
    )
    return markdown(["Keys, from", *OPERATIONS], rows)
