import sys

from benchmarks.common.command import Suite, main
from benchmarks.common.run import machine
from benchmarks.cuckoodict.batches import bulk
from benchmarks.cuckoodict.every_operation import every_operation
from benchmarks.cuckoodict.jobs import jobs
from benchmarks.cuckoodict.memory import getsizeof, memory
from benchmarks.cuckoodict.operations import operations
from benchmarks.cuckoodict.other_maps import peers
from benchmarks.cuckoodict.pauses import pauses
from benchmarks.cuckoodict.service import service
from benchmarks.cuckoodict.small_tables import small
from benchmarks.cuckoodict.tail import tail
from benchmarks.cuckoodict.whole_table import whole_table

SECTIONS = {
    "machine": machine,
    "pauses": pauses,
    "tail": tail,
    "service": service,
    "whole-table": whole_table,
    "operations": operations,
    "every-operation": every_operation,
    "small": small,
    "bulk": bulk,
    "jobs": jobs,
    "memory": memory,
    "getsizeof": getsizeof,
    "peers": peers,
}
SUITE = Suite("cuckoodict", "performance.md", SECTIONS)

if __name__ == "__main__":
    sys.exit(main(SUITE))
