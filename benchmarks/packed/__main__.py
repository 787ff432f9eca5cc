import sys

from benchmarks.common.command import Suite, main
from benchmarks.common.run import machine
from benchmarks.packed.counting import counting
from benchmarks.packed.files import files
from benchmarks.packed.memory import memory
from benchmarks.packed.operations import single
from benchmarks.packed.pauses import pauses
from benchmarks.packed.shards import sharded

SECTIONS = {
    "packed-machine": machine,
    "single": single,
    "counting": counting,
    "packed-memory": memory,
    "packed-pauses": pauses,
    "files": files,
    "shards": sharded,
}
SUITE = Suite("packed", "performance.md", SECTIONS, machine="packed-machine")

if __name__ == "__main__":
    sys.exit(main(SUITE))
