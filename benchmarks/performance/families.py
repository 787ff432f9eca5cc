"""The other built-in hash families against the default one."""

from benchmarks.performance.run import SMALL, Run
from benchmarks.performance.tables import at_most, markdown
from cuckoo.bench.contenders import with_family
from cuckoo.bench.keys import KINDS, Keys
from cuckoo.bench.units import ratio
from cuckoo.bench.workloads import Operations
from hashfamilies import NAMES

SIZE = 500_000
TARGET = 1.2


def families(run: Run) -> str:
    """mmh3 and xxhash against the default family"""
    default, *others = NAMES
    contenders = [with_family(name) for name in NAMES]
    rows = []
    for size in SMALL, run.scaled(SIZE):
        for workload in Operations(Keys.generate(KINDS["int"], size)).inserts_and_lookups():
            times = run.time(workload, size, contenders)
            ratios = [times[name] / times[default] for name in others]
            verdict = at_most(max(ratios), TARGET)
            rows.append([workload.name, f"{size:,}", *map(ratio, ratios), verdict])
    return markdown([f"Ratio to {default}", "Keys", *others, "Target"], rows)
