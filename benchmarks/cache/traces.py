"""Sequences of requests: generated ones, which are the same in every run, and real ones."""

import lzma
import random
import struct
from itertools import count, cycle, islice
from pathlib import Path

from cuckoo.bench.errors import BenchError


def zipf(keys: int, length: int, skew: float) -> list[int]:
    weights = [rank**-skew for rank in range(1, keys + 1)]
    return random.Random(1).choices(range(keys), weights, k=length)


def generated(length: int) -> dict[str, list[int]]:
    keys, rng, unique = length // 4, random.Random(2), count(-1, -1)
    skewed, phase = zipf(keys, length, 0.9), max(length // 40, 1)
    return {
        "Zipf": skewed,
        "Zipf with scans": [
            next(unique) if i // phase % 4 == 3 else key for i, key in enumerate(skewed)
        ],
        # A new key comes with every fourth request, and is asked for less as it ages.
        "recent keys": [i // 4 - int(rng.expovariate(100 / keys)) for i in range(length)],
        "a loop": list(islice(cycle(range(keys // 10)), length)),
    }


def real(folder: Path, length: int) -> dict[str, list[int]]:
    """Return the first requests of each trace in the folder."""
    traces = {path.name.partition(".")[0]: _read(path, length) for path in folder.glob("*.xz")}
    if not traces:
        raise BenchError(f"there is no .xz file in {folder}")
    return dict(sorted(traces.items()))


def _read(path: Path, length: int) -> list[int]:
    try:
        with lzma.open(path) as file:
            keys = [key for (key,) in struct.iter_unpack(">i", file.read(4 * length))]
    except (EOFError, lzma.LZMAError, struct.error) as error:
        raise BenchError(f"{path} is no xz stream of 32-bit keys: {error}") from None
    if not keys:
        raise BenchError(f"{path} has no requests")
    return keys
