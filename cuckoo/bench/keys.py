"""The keys that tables are measured on. Every run generates the same ones."""

import pickle
import random
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count, islice, repeat
from typing import Self

SEED = 1

# Enough lookups to outlast the clock's noise and, in a large table, to overflow every cache.
MIN_PROBES = 50_000
MAX_PROBES = 500_000


def random_ints() -> Iterator[int]:
    """Generate random ints. At 60 bits, a repeat is unlikely in any table that fits in memory."""
    return map(random.Random(SEED).getrandbits, repeat(60))


def short_strings() -> Iterator[str]:
    """Generate distinct strings of twelve hex digits. An odd multiplier permutes the counter."""
    return (f"{i * 0x9E3779B97F4B % 2**48:012x}" for i in count())


@dataclass(frozen=True)
class Kind:
    description: str
    stream: Callable[[], Iterable[Hashable]]


KINDS = {
    "int": Kind("random 60-bit ints", random_ints),
    "range": Kind("consecutive ints", count),
    "str": Kind("short strings", short_strings),
}


@dataclass(frozen=True)
class Keys:
    """Distinct keys to store, and as many others that are not among them."""

    description: str
    present: Sequence[Hashable]
    absent: Sequence[Hashable]

    @classmethod
    def generate(cls, kind: Kind, size: int) -> Self:
        stream = iter(kind.stream())
        present = scattered(list(islice(stream, size)))
        return cls(kind.description, present, list(islice(stream, size)))

    @classmethod
    def from_lines(cls, description: str, lines: Sequence[str]) -> Self:
        return cls(description, scattered(lines), [line + "\n" for line in lines])

    def __len__(self) -> int:
        return len(self.present)

    def first(self, size: int) -> Self:
        return replace(self, present=self.present[:size], absent=self.absent[:size])

    @cached_property
    def present_probes(self) -> list[Hashable]:
        return _shuffled(self.present)

    @cached_property
    def equal_probes(self) -> list[Hashable]:
        return equal_copies(self.present_probes)

    @cached_property
    def absent_probes(self) -> list[Hashable]:
        return _shuffled(self.absent)


def equal_copies(keys: Iterable[Hashable]) -> list[Hashable]:
    """Copy the keys, allocating them in order. The interpreter's singletons are not copied."""
    copies: list[Hashable] = pickle.loads(pickle.dumps(list(keys)))
    return copies


def scattered(keys: Sequence[Hashable]) -> list[Hashable]:
    """Return equal keys in the same order, but allocated in a random order.

    Keys made one after another are neighbours in memory, which the processor would prefetch.
    """
    places = list(range(len(keys)))
    random.Random(SEED + 1).shuffle(places)  # with SEED, the probes would be in memory order again
    result: list[Hashable] = [None] * len(keys)
    for place, copy in zip(places, equal_copies(map(keys.__getitem__, places)), strict=True):
        result[place] = copy
    return result


def _shuffled(keys: Sequence[Hashable]) -> list[Hashable]:
    """Return keys to look up: a random sample, or repeated shuffles if there are too few."""
    generator = random.Random(SEED)
    probes: list[Hashable] = []
    wanted = min(max(MIN_PROBES, len(keys) // 2), MAX_PROBES)
    while len(probes) < wanted:
        probes += generator.sample(keys, min(len(keys), wanted))
    return probes
