"""Every common operation of the four classes, beside the builtin that each replaces."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterator
from functools import partial
from statistics import geometric_mean
from typing import Any

from benchmarks.common.keys import INTS_AND_STRINGS
from benchmarks.common.run import Run
from cuckoo import CuckooDict, PackedCounter, PackedDict, PackedSet
from cuckoo.bench.contenders import Table
from cuckoo.bench.keys import Keys, Kind, random_ints
from cuckoo.bench.markdown import markdown
from cuckoo.bench.matrix import Ratios, time_matrix
from cuckoo.bench.units import ratio

SIZES = 5, 100, 5_000, 200_000
ROUNDS = 7
LARGE_ROUNDS = 3


def _pairs() -> Iterator[Hashable]:
    return (divmod(number, 1 << 30) for number in random_ints())


KINDS: dict[str, tuple[Any, Kind]] = {
    "ints": (int, INTS_AND_STRINGS["ints"]),
    "strings": (str, INTS_AND_STRINGS["strings"]),
    "tuples": (tuple[int, int], Kind("pairs of ints", _pairs)),
}
# The builtin, and what makes the tables for a type of key
CLASSES: dict[str, tuple[type, Callable[[Any], Callable[..., Table]]]] = {
    "CuckooDict": (dict, lambda _: CuckooDict),
    "PackedDict": (dict, lambda key_type: partial(PackedDict, key_type, int)),
    "PackedSet": (set, lambda key_type: partial(PackedSet, key_type)),
    "PackedCounter": (Counter, lambda key_type: partial(PackedCounter, key_type)),
}


def every_operation(run: Run) -> str:
    """each class's mean and worst operation; the progress on stderr has them all"""
    sizes = run.scaled_sizes(SIZES)
    keys = {name: Keys.generate(kind, sizes[-1]) for name, (_, kind) in KINDS.items()}
    rows = []
    for name, (builtin, maker_for) in CLASSES.items():
        columns: list[dict[str, Ratios]] = []
        for size in sizes:
            rounds = run.rounds(LARGE_ROUNDS if size == sizes[-1] else ROUNDS)
            columns.append({})
            for kind, (key_type, _) in KINDS.items():
                ratios = time_matrix(builtin, maker_for(key_type), keys[kind], size, rounds)
                run.progress(f"  {name}, {size:,} {kind}: {_listed(ratios, None)}")
                columns[-1][kind] = ratios
        rows.append([f"`{name}`, mean", *map(_means, columns)])
        rows.append(["its worst", *(_listed(_over_kinds(each), 1) for each in columns)])
    headings = (f"{size:,} keys" for size in sizes)
    return markdown([" / ".join(KINDS).capitalize(), *headings], rows)


def _means(by_kind: dict[str, Ratios]) -> str:
    return " / ".join(ratio(each.mean) for each in by_kind.values())


def _over_kinds(by_kind: dict[str, Ratios]) -> Ratios:
    first = next(iter(by_kind.values()))
    means = {
        name: geometric_mean(each.by_operation[name] for each in by_kind.values())
        for name in first.by_operation
    }
    return Ratios(first.size, means)


def _listed(ratios: Ratios, count: int | None) -> str:
    rows = ratios.worst(count or len(ratios.by_operation))
    return "; ".join(f"{ratio(value)} {name}" for name, value in rows)
