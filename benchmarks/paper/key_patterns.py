"""The hash families that run at the default load, on patterned keys that expose a weak hash."""

from collections import Counter
from collections.abc import Callable, Hashable

from benchmarks.common.processes import in_processes
from benchmarks.common.run import Run
from benchmarks.paper.loads import DEFAULT_LOAD, SUMMARY_HEADINGS, scaled_counts, summary, totals_of
from benchmarks.paper.table_trials import DENSE_FAMILIES
from cuckoo.bench.markdown import markdown

# How many tables of each size are filled, for each family and pattern.
TABLES_BY_SIZE = {600: 200, 10_000: 20, 300_000: 1}

STRIDES = [
    *(2**bits + step for bits in range(2, 45, 2) for step in (-1, 0, 1)),
    *(10**digits for digits in range(13)),
    *(60, 3600, 86_400, 1_000_003),
]
PATTERNS: list[Callable[[int], Hashable]] = [
    *(lambda i, stride=stride: i * stride for stride in STRIDES),
    # These pack two coordinates into one integer.
    *(
        lambda i, side=side, bits=bits: (i // side << bits) + i % side
        for side in (10, 64, 1000)
        for bits in (10, 16, 24, 32, 40)
    ),
    *(lambda i, parts=parts: i / parts for parts in (2, 10, 1000, 1024)),
    lambda i: -i,
    lambda i: i * i,
    lambda i: 1_700_000_000_000 + 40 * i,
    lambda i: divmod(i, 100),
    "key {}".format,
]


def measure(family: str, pattern: int, size: int, tables: int) -> Counter[str]:
    pairs = [(PATTERNS[pattern](i), None) for i in range(size)]
    return totals_of(family, DEFAULT_LOAD, pairs, tables)


def patterned(run: Run) -> str:
    """the hash table at the default load, on patterned keys"""
    counts = scaled_counts(run, TABLES_BY_SIZE).items()
    cases = [(pattern, *count) for pattern in range(len(PATTERNS)) for count in counts]
    rows = (
        [family, *summary(in_processes(measure, ((family, *case) for case in cases)))]
        for family in DENSE_FAMILIES
    )
    return markdown([f"{len(PATTERNS)} patterns", *SUMMARY_HEADINGS], rows)
