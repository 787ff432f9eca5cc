import sys

from benchmarks.common.command import Suite, main
from benchmarks.common.run import machine
from benchmarks.threads.one_thread import one_thread
from benchmarks.threads.scaling import scaling
from cuckoo.bench.machine import FREE_THREADED

WITH_GIL = {"threads-machine": machine, "scaling": scaling}
WITHOUT_GIL = {"free_scaling": scaling, "one_thread": one_thread}
SECTIONS = WITHOUT_GIL if FREE_THREADED else WITH_GIL
SUITE = Suite("threads", "performance.md", SECTIONS, machine="threads-machine")

if __name__ == "__main__":
    sys.exit(main(SUITE))
