"""The memory of a table alone: resident bytes for large ones, and getsizeof for small ones."""

import math
import sys
from collections.abc import Hashable, Iterator
from statistics import mean

from benchmarks.performance.run import BOTH, INTS_AND_STRINGS, Run
from benchmarks.performance.tables import markdown, versus
from cuckoo.bench.contenders import CUCKOO, DICT, Contender
from cuckoo.bench.keys import Kind, random_ints
from cuckoo.bench.memory import measure_memory
from cuckoo.bench.units import byte_count, ratio

LARGE_SIZES = range(500_000, 2_000_001, 25_000)
SAMPLES_A_DOUBLING = 20

LARGEST_SMALL = 10_000
SMALL_STEP = 1.15

NO_RESIDENT = "\n\nThis system does not disclose resident memory, so these are `sys.getsizeof`."


def _pairs() -> Iterator[Hashable]:
    return (divmod(number, 2**30) for number in random_ints())


KINDS = INTS_AND_STRINGS | {"tuples": Kind("pairs of ints", _pairs)}


def memory(run: Run) -> str:
    """resident and peak memory from 0.5 to 2 million keys"""
    sizes, rows = sorted({run.scaled(size) for size in LARGE_SIZES}), []
    for kind_name, kind in KINDS.items():
        run.progress(f"  {kind_name}")
        grown = {each.name: measure_memory(each, kind.stream(), sizes) for each in BOTH}
        sample = grown[DICT.name][0]
        resident = {name: mean(at.bytes / at.size for at in grown[name]) for name in grown}
        peak_cells = ["-"] * 3
        if sample.peak is not None:
            peak = {name: mean(at.peak / at.size for at in grown[name]) for name in grown}
            peak_cells = versus(peak, byte_count)
        rows.append([kind_name, *versus(resident, byte_count), *peak_cells])
    headings = [f"A key, {sizes[0]:,} to {sizes[-1]:,} keys"]
    for figure in "Resident", "Peak":
        headings += f"{figure}: {DICT.name}", CUCKOO.name, "Ratio"
    return markdown(headings, rows) + (NO_RESIDENT if sample.resident is None else "")


def mean_bytes_a_key(contender: Contender, kind: Kind, first_size: int) -> float:
    """Over one doubling of the size."""
    steps = range(SAMPLES_A_DOUBLING)
    sizes = sorted({int(first_size * 2 ** (step / len(steps))) for step in steps})
    return mean(at.bytes / at.size for at in measure_memory(contender, kind.stream(), sizes))


def getsizeof(run: Run) -> str:
    """sys.getsizeof from 1 to 10,000 keys"""
    steps = range(int(math.log(LARGEST_SMALL, SMALL_STEP)) + 1)
    sizes, rows = {round(SMALL_STEP**step) for step in steps} | {LARGEST_SMALL}, []
    for name, kind in INTS_AND_STRINGS.items():
        plain, table, ratios = DICT.make(), CUCKOO.make(), {}
        for size, key in zip(range(1, LARGEST_SMALL + 1), kind.stream(), strict=False):
            plain[key] = table[key] = key
            if size in sizes:
                ratios[size] = sys.getsizeof(table) / sys.getsizeof(plain)
        worst = max(ratios, key=ratios.__getitem__)
        rows.append([name, ratio(mean(ratios.values())), ratio(ratios[worst]), f"{worst:,}"])
    return markdown([f"1 to {LARGEST_SMALL:,} keys", "Mean", "Worst", "Keys at the worst"], rows)
