"""Measures the memory of a table alone, without its keys and values.

It happens in a new process, where the allocator has no freed memory to hand out unnoticed.
"""

import io
import json
import math
import os
import pickle
import subprocess
import sys
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import asdict, dataclass
from itertools import islice
from time import perf_counter_ns
from typing import IO

from cuckoo.bench.contenders import Contender
from cuckoo.bench.errors import BenchError, FellBack
from cuckoo.bench.machine import proc_bytes
from cuckoo.bench.workloads import store_each

MIN_KEYS = 200_000  # the system counts whole pages, so small tables are measured many at a time
BATCH = 1_000  # keys travel in batches too small to leave freed memory or a high-water mark


@dataclass(frozen=True)
class Footprint:
    """The bytes of one table when it had grown to `size` keys."""

    size: int
    getsizeof: int
    resident: float | None  # None without /proc
    peak: float | None  # None also when many tables were measured at a time
    nanoseconds: float  # spent growing

    @property
    def bytes(self) -> float:
        return self.getsizeof if self.resident is None else self.resident


def measure_memory(
    contender: Contender, keys: Iterable[Hashable], sizes: Sequence[int]
) -> list[Footprint]:
    """Grows a table through the ascending `sizes`, and gives its footprint at each."""
    request = io.BytesIO()
    pickle.dump((contender, sizes), request)
    wanted = islice(keys, sizes[-1])
    while batch := list(islice(wanted, BATCH)):
        pickle.dump(batch, request)
    child = subprocess.run(
        [sys.executable, "-m", __name__],
        input=request.getvalue(),
        capture_output=True,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
    )
    if child.returncode != 0:
        complaint = child.stderr.decode(errors="replace").splitlines()
        reason = complaint[-1] if complaint else f"exit status {child.returncode}"
        raise BenchError(f"measuring the memory of {contender.name} failed: {reason}")
    reply = json.loads(child.stdout.splitlines()[-1])
    if "fell_back" in reply:
        raise FellBack(contender.name, reply["fell_back"])
    return [Footprint(**fields) for fields in reply["footprints"]]


def grow(contender: Contender, keys: list[Hashable], sizes: Sequence[int]) -> list[Footprint]:
    """The measurement itself, in this process."""
    warm_up = contender.make()  # brings in the code and whatever all tables share
    store_each(warm_up, keys[:BATCH])
    copies = math.ceil(MIN_KEYS / sizes[-1])
    tables = [warm_up] * copies
    baseline = proc_bytes("self/status", "VmRSS")

    def growth(field: str) -> float | None:
        now = proc_bytes("self/status", field)
        return None if now is None or baseline is None else (now - baseline) / copies

    for copy in range(copies):
        tables[copy] = contender.make()
    footprints = []
    stored = elapsed = 0
    for size in sizes:
        for first in range(stored, size, BATCH):
            batch = keys[first : min(first + BATCH, size)]
            start = perf_counter_ns()
            for table in tables:
                store_each(table, batch)
            elapsed += perf_counter_ns() - start
        stored = size
        resident, peak = growth("VmRSS"), growth("VmHWM") if copies == 1 else None
        footprints.append(
            Footprint(size, sys.getsizeof(tables[0]), resident, peak, elapsed / copies)
        )
    return footprints


def _answer(request: IO[bytes]) -> dict[str, object]:
    contender, sizes = pickle.load(request)
    keys: list[Hashable] = [None] * sizes[-1]
    for first in range(0, len(keys), BATCH):
        keys[first : first + BATCH] = pickle.load(request)
    try:
        with contender.watched():
            return {"footprints": [asdict(each) for each in grow(contender, keys, sizes)]}
    except FellBack as fall_back:
        return {"fell_back": fall_back.warning}


if __name__ == "__main__":
    # On a line of its own, after anything that a user's module prints.
    print("\n" + json.dumps(_answer(sys.stdin.buffer)))
