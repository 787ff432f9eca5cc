"""Comparing tables on a machine whose speed keeps changing.

Tables take short turns in a shuffled order, and each time is set against the base's in the same
round. What slows a whole round then cancels, and a median drops the rounds that were hit unevenly.
"""

import math
import random
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from statistics import mean, median
from typing import Self, TypeVar

CONFIDENCE = 0.95  # that a spread holds the true median, given six rounds or more
LEVEL = 1.05  # a difference under this is no finding, however sure
WON, LOST, DREW = "won", "lost", "drew"
SIZES_A_DOUBLING = 6

Player = TypeVar("Player")


def turns(players: Iterable[Player], rounds: int = 1) -> Iterator[Player]:
    order = list(players)
    for _ in range(rounds):
        yield from random.sample(order, len(order))


def doubling_from(size: int) -> list[int]:
    """Tables grow at different sizes, so any one size catches one of them at its worst."""
    return [int(size * 2 ** (step / SIZES_A_DOUBLING)) for step in range(SIZES_A_DOUBLING)]


def quotient(mine: float, base: float) -> float:
    """NaN unless the base is positive. A coarse clock can read zero, and a process can shrink."""
    return mine / base if base > 0 else math.nan


@dataclass(frozen=True)
class Ratio:
    middle: float
    low: float
    high: float

    @property
    def verdict(self) -> str:
        if self.high < 1 / LEVEL:
            return WON
        return LOST if self.low > LEVEL else DREW


NO_RATIO = Ratio(math.nan, math.nan, math.nan)  # which is a draw


class Paired(dict[str, float]):
    """A figure for each table, from its sample in each round. The first table is the base.

    Another's figure is the base's median times their ratio, so that the figures give the ratios.
    """

    def __init__(self, samples: Mapping[str, Sequence[float]]) -> None:
        self.samples = {name: list(each) for name, each in samples.items()}
        self.base = next(iter(samples))
        super().__init__({name: self._figure(name) for name in samples})

    @classmethod
    def joined(cls, parts: Sequence["Paired"]) -> Self:
        return cls({name: [x for part in parts for x in part.samples[name]] for name in parts[-1]})

    def ratio(self, name: str, base: str | None = None) -> Ratio:
        """The median of the rounds' ratios, within the interval of the sign test."""
        ratios = self._ratios(name, base or self.base)
        outliers = _outliers_among(len(ratios))
        return Ratio(median(ratios), ratios[outliers], ratios[-1 - outliers])

    def _ratios(self, name: str, base: str) -> list[float]:
        pairs = zip(self.samples[name], self.samples[base], strict=True)
        return sorted(mine / theirs for mine, theirs in pairs if theirs > 0) or [math.nan]

    def _figure(self, name: str) -> float:
        figure = median(self.samples[self.base]) * self.ratio(name).middle
        return median(self.samples[name]) if math.isnan(figure) else figure


class OverSizes(Paired):
    """For bytes, which have no noise: a figure is the mean, and a spread covers every size."""

    def ratio(self, name: str, base: str | None = None) -> Ratio:
        ratios, theirs = self._ratios(name, base or self.base), self._figure(base or self.base)
        middle = quotient(self._figure(name), theirs)
        return NO_RATIO if math.isnan(middle) else Ratio(middle, ratios[0], ratios[-1])

    def _figure(self, name: str) -> float:
        return mean(self.samples[name])


def _outliers_among(count: int) -> int:
    """How many samples can go from each end, with the true median still likely to lie within."""
    outliers, ways = 0, 1 + count
    while 2 * ways <= (1 - CONFIDENCE) * 2**count:
        outliers += 1
        ways += math.comb(count, outliers + 1)
    return outliers
