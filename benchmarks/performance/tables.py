"""Markdown tables, padded so that they also read well in a terminal."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TypeAlias

from cuckoo.bench.contenders import CUCKOO, DICT
from cuckoo.bench.report import against_dict
from cuckoo.bench.units import duration, ratio

Row: TypeAlias = list[str]

VERSUS = [DICT.name, CUCKOO.name, "Ratio"]


def markdown(headings: Sequence[str], rows: Iterable[Row]) -> str:
    lines = [list(headings), *rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines)


def verdict(target: str, met: bool) -> str:
    return f"{target}: met" if met else f"{target}: **missed**"


def at_most(value: float, target: float | None) -> str:
    """Judged as printed, to two decimals."""
    return "" if target is None else verdict(f"{target:g}x", round(value, 2) <= target)


def versus(figures: Mapping[str, float], show: Callable[[float], str] = duration) -> Row:
    """The cells under `VERSUS`."""
    return [show(figures[DICT.name]), show(figures[CUCKOO.name]), cuckoo_ratio(figures)]


def judged(
    figures: Mapping[str, float], target: float | None, show: Callable[[float], str] = duration
) -> Row:
    """The cells under `VERSUS`, and the verdict."""
    return [*versus(figures, show), at_most(against_dict(figures, CUCKOO.name), target)]


def cuckoo_ratio(figures: Mapping[str, float]) -> str:
    return ratio(against_dict(figures, CUCKOO.name))
