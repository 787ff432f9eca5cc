"""Figures and their ratios, as cells and as whole tables."""

from collections.abc import Callable, Mapping
from typing import TypeAlias

from cuckoo.bench.contenders import CUCKOO, DICT
from cuckoo.bench.markdown import markdown
from cuckoo.bench.paired import Paired, quotient
from cuckoo.bench.units import duration, ratio

Row: TypeAlias = list[str]

VERSUS_HEADINGS = [DICT.name, CUCKOO.name, "Ratio"]


def versus(figures: Mapping[str, float], show: Callable[[float], str] = duration) -> Row:
    """Return the cells under VERSUS_HEADINGS."""
    return [show(figures[DICT.name]), show(figures[CUCKOO.name]), relative(figures, CUCKOO.name)]


def relative(figures: Mapping[str, float], name: str, base: str = DICT.name) -> str:
    """Format the ratio of `name` to `base`, with its spread if the figures are paired samples."""
    if not isinstance(figures, Paired):
        return ratio(quotient(figures[name], figures[base]))
    each = figures.ratio(name, base)
    low, high = (ratio(bound).removesuffix("x") for bound in (each.low, each.high))
    return f"{ratio(each.middle)} [{low}-{high}]"


def with_ratio(
    figures: Mapping[str, float],
    name: str,
    base: str = DICT.name,
    show: Callable[[float], str] = duration,
) -> str:
    """Format the figure of `name`, followed by its ratio to `base` unless it is the base."""
    figure = show(figures[name])
    if name == base:
        return figure
    versus_base = relative(figures, name, base)
    return (
        f"{figure}, {versus_base}" if isinstance(figures, Paired) else f"{figure} ({versus_base})"
    )


def comparison(
    title: str,
    columns: Mapping[str, Mapping[str, float]],
    formats: Mapping[str, Callable[[float], str]] | None = None,
) -> str:
    """Return a table with a row for each name in the first column, and ratios to the first row.

    A figure is a duration, unless `formats` has its column's heading.
    """
    names = list(next(iter(columns.values())))

    def cell(name: str, heading: str) -> str:
        figures, show = columns[heading], (formats or {}).get(heading, duration)
        return with_ratio(figures, name, names[0], show) if name in figures else ""

    rows = ([name, *(cell(name, heading) for heading in columns)] for name in names)
    return markdown([title, *columns], rows)
