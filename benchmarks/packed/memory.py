"""The memory of packed tables, keys and values included: as they grow, and under churn."""

import random
from itertools import islice
from statistics import mean
from typing import Any

from benchmarks.common.cells import with_ratio
from benchmarks.common.keys import keys_of
from benchmarks.common.processes import in_new_process, resident_baseline, resident_bytes
from benchmarks.common.run import Run, timed
from benchmarks.packed.contenders import maps_for, peer_of, sets_of_ints
from cuckoo import PackedDict
from cuckoo.bench.markdown import markdown
from cuckoo.bench.paired import doubling_from
from cuckoo.bench.units import byte_count, duration, ratio

SIZE = 2_000_000
SAMPLES_PER_DOUBLING = 20
CACHE_SIZES = 280_000, 400_000, 550_000  # these span one doubling of the number of bins
TURNOVERS = 4  # churn inserts this many times as many keys as the cache holds
LARGE_SIZES = 10_000_000, 20_000_000, 50_000_000, 100_000_000
BATCH_SIZE = 100_000


def memory(run: Run) -> str:
    """bytes per key from 2 to 4 million keys"""
    size, rows = run.scaled(SIZE), []
    cases = {"int to int": (int, False), "string to int": (str, False), "set of ints": (int, True)}
    for label, (key_type, is_set) in cases.items():
        run.progress(f"  {label}")
        names = sets_of_ints() if is_set else maps_for(key_type)
        grown = {
            name: in_new_process(_bytes_per_key, name, key_type, is_set, size) for name in names
        }
        peer = peer_of(grown)
        cells = [with_ratio(grown, name, show=byte_count) for name in ("dict", "packed")]
        rows.append([label, *cells, f"{peer} {byte_count(grown[peer])}" if peer else "-"])
    return markdown([f"A key, {size:,} to {2 * size:,}", "`dict` or `set`", "Packed", "Peer"], rows)


def _bytes_per_key(name: str, key_type: type, is_set: bool, first_size: int) -> float:
    table = (sets_of_ints() if is_set else maps_for(key_type))[name]()
    items, before, samples = enumerate(keys_of(key_type)), resident_baseline(), []
    for size in doubling_from(first_size, SAMPLES_PER_DOUBLING):
        for row, key in islice(items, size - len(table)):
            if is_set:
                table.add(key)
            else:
                table[key] = row
        samples.append((resident_bytes() - before) / size)
    return mean(samples)


def churn(run: Run) -> str:
    """the peak memory of a cache of strings under churn"""
    sizes, rows = [run.scaled(size) for size in CACHE_SIZES], []
    for label, is_random in {"the oldest key": False, "a random key": True}.items():
        run.progress(f"  {label}")
        rows.append([label, *(ratio(_worst_growth(size, is_random)) for size in sizes)])
    return markdown(["Each new key replaces", *(f"{size:,} strings" for size in sizes)], rows)


def _worst_growth(size: int, is_random: bool) -> float:
    keys, choose = keys_of(str), random.Random(1).randrange
    held = list(islice(keys, size))
    table = PackedDict(str, int)
    table.increment_many(held)
    table.settle()
    settled = peak = table.__sizeof__()
    for step, key in enumerate(islice(keys, TURNOVERS * size)):
        victim = choose(size) if is_random else step % size
        del table[held[victim]]
        table[key], held[victim] = 0, key
        peak = max(peak, table.__sizeof__())
    return peak / settled


def scale(run: Run) -> str:
    """bytes and time per key from 10 to 100 million int keys"""
    sizes = [run.scaled(size) for size in LARGE_SIZES]
    rows = in_new_process(_grow, sizes)
    return markdown(
        ["Int keys", "Bytes a key", "`set_many` so far", "`get_array`", "`d[key]`"], rows
    )


def _grow(sizes: list[int]) -> list[list[str]]:
    import numpy

    def keys_at(rows: Any) -> Any:
        """Turn row numbers into distinct keys that look random."""
        mixed = rows * 0x5851F42D4C957F2D
        return (mixed ^ (mixed >> 32 & 0xFFFFFFFF)) * 0x2545F4914F6CDD1D

    table, before, spent, lines = PackedDict(int, int), resident_baseline(), 0, []
    for size in sizes:
        for start in range(len(table), size, BATCH_SIZE):
            rows = numpy.arange(start, min(start + BATCH_SIZE, size))
            spent += timed(table.set_many, keys_at(rows), rows)[0]
        spent += timed(table.settle)[0]
        samples = [
            keys_at(numpy.random.default_rng(i).integers(size, size=BATCH_SIZE)) for i in range(6)
        ]
        batch = min(timed(table.get_array, keys)[0] for keys in samples[:3])
        single = min(timed(sum, map(table.__getitem__, keys.tolist()))[0] for keys in samples[3:])
        times = map(duration, (spent / size, batch / BATCH_SIZE, single / BATCH_SIZE))
        lines.append([f"{size:,}", byte_count((resident_bytes() - before) / size), *times])
    return lines
