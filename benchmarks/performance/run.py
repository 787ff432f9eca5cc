"""What every section is given."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from cuckoo.bench.contenders import CUCKOO, DICT, Contender
from cuckoo.bench.keys import KINDS
from cuckoo.bench.progress import Progress
from cuckoo.bench.timing import REPEATS, time_workload
from cuckoo.bench.workloads import Workload

BOTH = (DICT, CUCKOO)
INTS_AND_STRINGS = {"ints": KINDS["int"], "strings": KINDS["str"]}

SMALL = 1_000
SMALLEST_SHRUNK = 100
# Other tenants of a machine share its memory bus, and can slow several repeats in a row.
LARGE_REPEATS = 7
# Work on a table that fits in the cache is over so soon that one hiccup can spoil many repeats.
CACHED_KEYS = 30_000
CACHED_REPEATS = 15


@dataclass(frozen=True)
class Run:
    shrink: int
    figures: Path | None  # where to save them, if at all
    progress: Progress

    def scaled(self, size: int) -> int:
        return max(size // self.shrink, min(size, SMALLEST_SHRUNK))

    def time(
        self, workload: Workload, size: int, contenders: Sequence[Contender] = BOTH
    ) -> dict[str, float]:
        """Nanoseconds an operation for each contender, on tables of `size` keys."""
        self.progress(f"  {workload.name}, {size:,}")
        repeats = CACHED_REPEATS if size <= CACHED_KEYS else LARGE_REPEATS
        return time_workload(workload, contenders, max(repeats // self.shrink, REPEATS))
