"""The memory of a table: resident bytes for large ones, and getsizeof for small ones."""

import math
import sys
from collections.abc import Hashable, Iterator
from itertools import islice
from statistics import mean

from benchmarks.common.cells import with_ratio
from benchmarks.common.keys import INTS_AND_STRINGS
from benchmarks.common.run import BOTH, Run
from cuckoo.bench.contenders import CUCKOO, DICT, Contender
from cuckoo.bench.keys import Kind, random_ints
from cuckoo.bench.markdown import markdown
from cuckoo.bench.memory import Footprint, bytes_a_key, measure_memory
from cuckoo.bench.paired import doubling_from
from cuckoo.bench.units import byte_count, ratio

LARGE_SIZES = range(500_000, 2_000_001, 25_000)
SAMPLES_PER_DOUBLING = 20

MAX_SMALL_SIZE = 10_000
SMALL_SIZE_FACTOR = 1.15


def _pairs() -> Iterator[Hashable]:
    return (divmod(number, 2**30) for number in random_ints())


KINDS = INTS_AND_STRINGS | {"tuples": Kind("pairs of ints", _pairs)}


def memory(run: Run) -> str:
    """the whole process, and the table alone, from 0.5 to 2 million keys"""
    sizes, rows = run.scaled_sizes(LARGE_SIZES), []
    for kind_name, kind in KINDS.items():
        run.progress(f"  {kind_name}")
        keys = list(islice(kind.stream(), sizes[-1]))
        whole, alone = (
            {each.name: measure_memory(each, keys, sizes, is_whole) for each in BOTH}
            for is_whole in (True, False)
        )
        columns = (whole, "resident"), (alone, "resident"), (alone, "peak")
        rows.append([kind_name, *(_cell(*column) for column in columns)])
    heading = f"A key, {sizes[0]:,} to {sizes[-1]:,}; dict / CuckooDict"
    return markdown([heading, "Whole process", "Table alone", "Its peak"], rows)


def _cell(footprints: dict[str, list[Footprint]], field: str) -> str:
    if getattr(footprints[DICT.name][0], field) is None:
        return "-"
    means = bytes_a_key(footprints, field)
    return f"{byte_count(means[DICT.name])} / {with_ratio(means, CUCKOO.name, show=byte_count)}"


def mean_bytes_per_key(contender: Contender, kind: Kind, first_size: int) -> float:
    """Return the memory of the table alone, averaged over one doubling of its size."""
    sizes = sorted(set(doubling_from(first_size, SAMPLES_PER_DOUBLING)))
    return mean(at.bytes / at.size for at in measure_memory(contender, kind.stream(), sizes))


def getsizeof(run: Run) -> str:
    """sys.getsizeof from 1 to 10,000 keys"""
    steps = range(int(math.log(MAX_SMALL_SIZE, SMALL_SIZE_FACTOR)) + 1)
    sizes, rows = {round(SMALL_SIZE_FACTOR**step) for step in steps} | {MAX_SMALL_SIZE}, []
    for name, kind in INTS_AND_STRINGS.items():
        plain, table, ratios = DICT.make(), CUCKOO.make(), {}
        for size, key in zip(range(1, MAX_SMALL_SIZE + 1), kind.stream(), strict=False):
            plain[key] = table[key] = key
            if size in sizes:
                ratios[size] = sys.getsizeof(table) / sys.getsizeof(plain)
        worst = max(ratios, key=ratios.__getitem__)
        rows.append([name, ratio(mean(ratios.values())), ratio(ratios[worst]), f"{worst:,}"])
    return markdown([f"1 to {MAX_SMALL_SIZE:,} keys", "Mean", "Worst", "Keys at the worst"], rows)
