"""One trial of the table: a seeded family, a kind of key, and the counters that result."""

import itertools
import random
import warnings
import zlib
from collections.abc import Callable
from typing import NamedTuple, Self

from benchmarks.paper.forests import SEED
from cuckoo import CuckooDict
from hashfamilies import HashFamily, MultiplyShift, Murmur3, Tabulation, XXHash

CUBE_SIDE, CUBE_BYTES = 8, 5
KEY_COUNT = CUBE_SIDE**CUBE_BYTES
KEYS_BETWEEN_SAMPLES = 64


class CRC32(HashFamily):
    """A very weak family: it has only 32 bits, so it names the same first bin for every run."""

    seed_bits = 32

    def __call__(self, word: int) -> int:
        return zlib.crc32(word.to_bytes(8, "little"), self.seed)


def repeatable(base: type[HashFamily]) -> type[HashFamily]:
    """The same family, but its reseeds follow from its seed and not from the operating system."""

    class Repeatable(base):  # type: ignore[misc, valid-type]
        def reseeded(self) -> Self:
            return type(self)(random.Random(self.seed).getrandbits(32), self.locality)

    return Repeatable


FAMILIES = {
    family.__name__: repeatable(family)
    for family in (Tabulation, Murmur3, XXHash, MultiplyShift, CRC32)
}

KEYS: dict[str, Callable[[], list[int]]] = {
    "random": lambda: random.Random(SEED).sample(range(2**60), KEY_COUNT),
    "consecutive": lambda: list(range(KEY_COUNT)),
    "strided": lambda: [i << 32 for i in range(KEY_COUNT)],
    "byte cube": lambda: [
        int.from_bytes(digits) for digits in itertools.product(range(CUBE_SIDE), repeat=CUBE_BYTES)
    ],
}


class Trial(NamedTuple):
    longest_chain: int
    walk_limit: int
    volunteers: int
    bad_edges: int
    stash: int  # the most seen at once
    reseeds: int
    gave_up: bool  # the table turned to the default family


def trial(family: HashFamily, keys: list[int]) -> Trial:
    """Insert the keys one at a time, so that the table passes through every size."""
    table: CuckooDict[int, None] = CuckooDict(hash_family=family)
    stash = 0
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        for start in range(0, len(keys), KEYS_BETWEEN_SAMPLES):
            for key in keys[start : start + KEYS_BETWEEN_SAMPLES]:
                table[key] = None
            stash = max(stash, table.stats().stash)
    if len(table) != len(keys) or not all(table.contains_many(keys)):
        raise AssertionError(f"a table with {family!r} lost a key")
    stats = table.stats()
    return Trial(
        longest_chain=stats.max_kickouts,
        walk_limit=stats.walk_limit,
        volunteers=stats.volunteers,
        bad_edges=stats.bad_edges,
        stash=stash,
        reseeds=stats.reseeds,
        gave_up=type(table.hash_family) is not type(family),
    )
