"""The sections by name, in the order of the page. Each one's docstring is its help."""

from collections.abc import Callable

from benchmarks.performance.families import families
from benchmarks.performance.five_keys import five_keys
from benchmarks.performance.jobs import jobs
from benchmarks.performance.memory import huge, memory
from benchmarks.performance.operations import large, small
from benchmarks.performance.patterns import flooding, patterns
from benchmarks.performance.pauses import pauses
from benchmarks.performance.peers import peers
from benchmarks.performance.run import Run
from benchmarks.performance.service import service
from benchmarks.performance.sizes import sizes

SECTIONS: dict[str, Callable[[Run], str]] = {
    "pauses": pauses,
    "large": large,
    "small": small,
    "five": five_keys,
    "sizes": sizes,
    "memory": memory,
    "huge": huge,
    "jobs": jobs,
    "service": service,
    "families": families,
    "patterns": patterns,
    "flooding": flooding,
    "peers": peers,
}

OPT_IN = ["huge"]
