"""The pause of a full collection in a program that holds a large table."""

import enum
import gc
from collections.abc import Callable, Iterator
from itertools import islice
from typing import TypeAlias

from benchmarks.common.cells import with_ratio
from benchmarks.common.processes import in_new_process
from benchmarks.common.run import BOTH, Run
from cuckoo.bench.collection import time_collections
from cuckoo.bench.contenders import CUCKOO, DICT, Contender, Table
from cuckoo.bench.keys import short_strings
from cuckoo.bench.markdown import markdown
from cuckoo.bench.paired import Paired, turns
from cuckoo.bench.units import duration

SIZE = 1_000_000
COLUMNS = "First", "Third", "Frozen"
ROUNDS = 6

Pauses: TypeAlias = tuple[int, int, int]  # nanoseconds, in the order of COLUMNS


class State(enum.Enum):
    ACTIVE = enum.auto()


def _strings(size: int) -> Iterator[str]:
    """Generate the keys lazily, since a list of them would give the collector more to walk."""
    return islice(short_strings(), size)


def _one_enum_member(table: Table, size: int) -> None:
    for key in _strings(size):
        table[key] = State.ACTIVE


def _int_values(table: Table, size: int) -> None:
    for number, key in enumerate(_strings(size)):
        table[key] = number


def _int_values_after_a_list(table: Table, size: int) -> None:
    table["list"] = []
    _int_values(table, size)
    del table["list"]


def _nested_keys(table: Table, size: int) -> None:
    for number in range(size):
        table[divmod(number, 1_000), number % 7] = number


def _one_long_tuple(table: Table, size: int) -> None:
    table[tuple(range(17))] = 0
    _int_values(table, size)


def _list_values(table: Table, size: int) -> None:
    for key in _strings(size):
        table[key] = []


FILLERS: dict[str, Callable[[Table, int], None]] = {
    "strings to one enum member": _one_enum_member,
    "strings to ints; once held a list": _int_values_after_a_list,
    "`((x, y), z)` to ints": _nested_keys,
    "strings and one 17-tuple to ints": _one_long_tuple,
    "strings to lists": _list_values,
}


def collector(run: Run) -> str:
    """a full collection beside a million keys, and after gc.freeze()"""
    size, rows = run.scaled(SIZE), []
    for label, fill in FILLERS.items():
        run.progress(f"  {label}")
        pauses: dict[str, list[Pauses]] = {each.name: [] for each in BOTH}
        for each in turns(BOTH, run.rounds(ROUNDS)):
            pauses[each.name].append(in_new_process(_pauses, each, fill, size))
        first, third, frozen = (
            Paired({name: [each[column] for each in runs] for name, runs in pauses.items()})
            for column in range(len(COLUMNS))
        )
        cells = (
            f"{duration(times[DICT.name])} / {with_ratio(times, CUCKOO.name)}"
            for times in (first, third)
        )
        # A collection after gc.freeze() is too brief for its ratio to mean anything.
        rows.append([label, *cells, " / ".join(map(duration, frozen.values()))])
    return markdown([f"{size:,} keys, dict / CuckooDict", *COLUMNS], rows)


def _pauses(contender: Contender, fill: Callable[[Table, int], None], size: int) -> Pauses:
    table = contender.make()
    fill(table, size)
    first, *_, last = time_collections()
    gc.freeze()
    return first, last, max(time_collections())
