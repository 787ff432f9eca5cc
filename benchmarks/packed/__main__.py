import sys

from benchmarks.packed.counting import counting
from benchmarks.packed.files import files, sharing
from benchmarks.packed.memory import churn, memory, scale
from benchmarks.packed.pauses import pauses
from benchmarks.packed.shapes import shapes
from benchmarks.packed.speed import columns, single
from benchmarks.performance.cli import main
from benchmarks.performance.sections import machine

SECTIONS = {
    each.__name__: each
    for each in (
        machine,
        single,
        columns,
        counting,
        memory,
        shapes,
        churn,
        pauses,
        scale,
        files,
        sharing,
    )
}

if __name__ == "__main__":
    sys.exit(main(package="packed", page_name="packed-performance", sections=SECTIONS))
