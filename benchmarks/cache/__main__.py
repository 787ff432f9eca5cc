import sys

from benchmarks.cache.misses import misses
from benchmarks.cache.pauses import pauses, saving
from benchmarks.cache.speed import calls, requests
from benchmarks.common.command import Suite, main
from benchmarks.common.run import machine

SECTIONS = {
    "machine": machine,
    "requests": requests,
    "calls": calls,
    "pauses": pauses,
    "saving": saving,
    "misses": misses,
}
SUITE = Suite("cache", "cache.md", SECTIONS, takes_traces=True)

if __name__ == "__main__":
    sys.exit(main(SUITE))
