"""Times a workload on several contenders, in turns."""

import math
from collections.abc import Callable, Sequence
from time import perf_counter_ns
from typing import Any

from cuckoo.bench.contenders import Contender, Table
from cuckoo.bench.fairness import Answers, private_copy
from cuckoo.bench.workloads import Workload

REPEATS = 3
MIN_TIMED = 1_000  # operations between two readings of the clock, to hide what a reading costs
MIN_REPEATED = 50_000  # operations in a repeat


def time_workload(
    workload: Workload, contenders: Sequence[Contender], repeats: int = REPEATS
) -> dict[str, float]:
    """Nanoseconds an operation for each contender: the least of `repeats` interleaved repeats."""
    loops = {contender: private_copy(workload.loop) for contender in contenders}
    least = dict.fromkeys((contender.name for contender in contenders), math.inf)
    answers = Answers()
    for repeat in range(repeats):
        for contender in contenders if repeat % 2 == 0 else reversed(contenders):
            with contender.watched():
                time, answer = _repeat(workload, contender, loops[contender], checked=repeat == 0)
            if repeat == 0:
                answers.check(workload.name, contender.name, answer)
            least[contender.name] = min(least[contender.name], time)
    return least


def _repeat(
    workload: Workload, contender: Contender, loop: Callable[[Table, Any], object], checked: bool
) -> tuple[float, object]:
    """The time of an operation, and the answer if it is to be `checked`."""
    batch = math.ceil(MIN_TIMED / workload.operations)
    data = workload.data
    elapsed = operations = 0
    while operations < MIN_REPEATED:
        # The last batch's tables and results are destroyed here, off the clock.
        results: list[object] = []
        tables = [workload.prepare(contender) for _ in range(batch)]
        start = perf_counter_ns()
        results = [loop(table, data) for table in tables]
        elapsed += perf_counter_ns() - start
        operations += batch * workload.operations
    return elapsed / operations, workload.answer(tables[0], results[0]) if checked else None
