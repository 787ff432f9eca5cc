"""Times every common operation on a kind of table, and on the builtin that it replaces."""

import gc
import pickle
import random
from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Mapping, Set
from copy import deepcopy
from dataclasses import dataclass
from itertools import cycle, islice
from statistics import geometric_mean
from textwrap import indent
from time import perf_counter_ns
from types import MappingProxyType
from typing import Any

from cuckoo.bench import timing
from cuckoo.bench.contenders import Table
from cuckoo.bench.fairness import Answers
from cuckoo.bench.keys import SEED, Keys
from cuckoo.bench.paired import Paired, turns
from cuckoo.bench.statements import COUNTER, MAPPING, SET, WITHOUT_SHORT_CUT

BUILTIN, OURS = "the builtin", "the table"
STATEMENTS: dict[type, dict[str, str]] = {dict: MAPPING, set: SET, Counter: COUNTER}
NAMES = "keys, probes, absent, pairs, plain, proxy, t, same, mixed, half"
TURN_DIVISOR = 10  # an operation's turn is this much shorter than a workload's, as they are many


@dataclass(frozen=True)
class Ratios:
    """Each operation's time, to the builtin's, on tables of one size."""

    size: int
    by_operation: dict[str, float]

    @property
    def mean(self) -> float:
        return geometric_mean(self.by_operation.values())

    def worst(self, count: int) -> list[tuple[str, float]]:
        return sorted(self.by_operation.items(), key=lambda row: -row[1])[:count]


def time_matrix(
    builtin: type, new: Callable[..., Table], keys: Keys, size: int, rounds: int
) -> Ratios:
    """A turn on a small size goes through many tables, with other keys while there are any."""
    makers: dict[str, Callable[..., Table]] = {BUILTIN: builtin, OURS: new}
    cases = {side: list(_cases(builtin, make, keys, size)) for side, make in makers.items()}
    ratios, answers = {}, Answers()
    gc.freeze()  # or each collection would walk all the cases
    try:
        for name, statement in STATEMENTS[builtin].items():
            theirs = WITHOUT_SHORT_CUT.get(name, statement) if builtin is dict else statement
            loops = {BUILTIN: _loop_of(theirs), OURS: _loop_of(statement)}
            times: dict[str, list[float]] = {side: [] for side in makers}
            for side in turns(makers, rounds):
                start = perf_counter_ns()
                loops[side](makers[side], cases[side])
                times[side].append(perf_counter_ns() - start)
            ratios[name] = Paired(times).ratio(OURS).middle
            for side, make in makers.items():
                answers.check(name, side, _as_builtin(loops[side](make, cases[side][:1])))
    finally:
        gc.unfreeze()
    return Ratios(size, ratios)


def _cases(
    builtin: type, new: Callable[..., Table], source: Keys, size: int
) -> Iterator[tuple[Any, ...]]:
    def table_of(keys: list[Hashable]) -> Table:
        return new(dict.fromkeys(keys, 1).items() if builtin is dict else keys)

    present, others, rng = cycle(source.present), cycle(source.absent), random.Random(SEED)
    for _ in range(max(1, timing.MIN_REPEATED // TURN_DIVISOR // size)):
        keys, absent = list(islice(present, size)), list(islice(others, size))
        probes, plain = rng.sample(keys, size), dict.fromkeys(keys, 1)
        half = rng.sample(probes[: size // 2] + absent[size // 2 :], size)
        tables = map(table_of, (keys, keys, probes, half))
        yield keys, probes, absent, list(plain.items()), plain, MappingProxyType(plain), *tables


def _loop_of(statement: str) -> Callable[..., object]:
    """Compile a loop with no call in it, which would hide the cost of a quick operation."""
    scope: dict[str, Any] = {"loads": pickle.loads, "dumps": pickle.dumps, "deepcopy": deepcopy}
    body = indent(statement, "  ")
    exec(f"def loop(new, cases):\n for {NAMES} in cases:\n{body}\n return r", scope)
    loop: Callable[..., object] = scope["loop"]
    return loop


def _as_builtin(result: object) -> object:
    if isinstance(result, Mapping):
        return list(result.items())
    return set(result) if isinstance(result, Set) else result
