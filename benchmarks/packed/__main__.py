import sys

from benchmarks.packed.memory import churn, memory, scale
from benchmarks.packed.pauses import pauses
from benchmarks.packed.speed import columns, single
from benchmarks.performance.cli import main
from benchmarks.performance.sections import machine

SECTIONS = {
    each.__name__: each for each in (machine, single, columns, memory, churn, pauses, scale)
}

if __name__ == "__main__":
    sys.exit(main(page_name="packed", sections=SECTIONS))
