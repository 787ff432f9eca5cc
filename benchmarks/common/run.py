"""A section is a function that takes a `Run`, measures something, and returns Markdown."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from time import perf_counter_ns
from typing import Any, TypeAlias

from cuckoo.bench.contenders import CUCKOO, DICT, Contender
from cuckoo.bench.machine import describe_machine
from cuckoo.bench.paired import Paired
from cuckoo.bench.progress import Progress
from cuckoo.bench.timing import REPEATS, time_workload
from cuckoo.bench.workloads import Workload

MIN_SCALED_SIZE = 100
BOTH = (DICT, CUCKOO)


@dataclass(frozen=True)
class Run:
    shrink: int  # divides the sizes, for a quick run
    figures: Path | None  # the folder for plots, or None to draw none
    progress: Progress
    traces: Path | None = None  # a folder of real requests, for the suite that takes one

    def scaled(self, size: int) -> int:
        return max(size // self.shrink, min(size, MIN_SCALED_SIZE))

    def scaled_sizes(self, sizes: Iterable[int]) -> list[int]:
        return sorted(set(map(self.scaled, sizes)))

    def rounds(self, count: int) -> int:
        """Scale a number of rounds, for work that smaller sizes do not shorten."""
        return max(count // self.shrink, 1)

    def time(
        self, workload: Workload, contenders: Sequence[Contender] = BOTH, repeats: int = REPEATS
    ) -> Paired:
        """Return each contender's nanoseconds per operation."""
        self.progress(f"  {workload.name}")
        return time_workload(workload, contenders, repeats)


Section: TypeAlias = Callable[[Run], str]
Sections: TypeAlias = dict[str, Section]


def machine(run: Run) -> str:
    """the interpreter and the processor"""
    return f"Measured on {describe_machine()}."


def timed(function: Callable[..., Any], *arguments: object) -> tuple[int, Any]:
    """Return the nanoseconds that the call took, and its result."""
    start = perf_counter_ns()
    result = function(*arguments)
    return perf_counter_ns() - start, result
