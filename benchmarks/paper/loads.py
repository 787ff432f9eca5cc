"""How full the table can run: a sweep of the load, and many more tables at the default one."""

import itertools
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple
from unittest import mock

from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from benchmarks.common.processes import in_processes
from benchmarks.common.run import Run
from benchmarks.paper import figures
from benchmarks.paper.table_trials import DENSE_FAMILIES, FAMILIES, KEYS, Pairs, pairs_of, trial
from cuckoo.bench.markdown import markdown
from hashfamilies import default_family

DEFAULT_LOAD = default_family().load
LOADS = sorted({0.3, 0.44, 0.8, DEFAULT_LOAD, 1.3, 1.5, 1.75, 2.0, 2.4, 2.8, 3.2})
# How many tables of each size are filled, for each family and kind of key.
TABLES_IN_SWEEP = {600: 1000, 600_000: 1}
TABLES_AT_DEFAULT_LOAD = {600: 100_000, 10_000: 500, 5_000_000: 1}

SUMMED_STATS = ["volunteers", "failed_walks", "stashed"]
SUMMARY_HEADINGS = [
    "Tables",
    "Longest chain",
    "Volunteers a million keys",
    "Failed walks a million keys",
    "Stashed",
    "Blocking rebuilds",
]
LINE_STYLES = ["-", "--", ":", "-."]


class Case(NamedTuple):
    size: int
    kind: str
    family: str
    load: float
    tables: int


def scaled_counts(run: Run, tables_by_size: dict[int, int]) -> dict[int, int]:
    return {run.scaled(size): run.rounds(tables) for size, tables in tables_by_size.items()}


def totals_of(family: str, load: float, pairs: Pairs, tables: int) -> Counter[str]:
    totals = Counter(tables=tables, keys=tables * len(pairs))
    # The sweep goes on past the loads that a family accepts, to show why it refuses them.
    with mock.patch("hashfamilies._checks.MAX_LOAD", max(LOADS)):
        for seed in range(tables):
            stats = trial(FAMILIES[family](seed, load=load), pairs).stats
            for name in SUMMED_STATS:
                totals[name] += getattr(stats, name)
            totals["blocked"] += stats.blocking_rebuilds > 0
            totals["longest"] = max(totals["longest"], stats.max_kickouts)
    return totals


def measure_case(case: Case) -> Counter[str]:
    return totals_of(case.family, case.load, pairs_of(case.kind, case.size), case.tables)


def measure(tables_by_size: dict[int, int], at_loads: list[float]) -> dict[Case, Counter[str]]:
    cases = [
        Case(size, kind, family, load, tables_by_size[size])
        for size, kind, family, load in itertools.product(
            tables_by_size, KEYS, DENSE_FAMILIES, at_loads
        )
    ]
    return dict(zip(cases, in_processes(measure_case, zip(cases)), strict=True))


def draw_row(panels: list[Axes], results: dict[Case, Counter[str]], size: int, tables: int) -> None:
    for (k, kind), (f, family) in itertools.product(enumerate(KEYS), enumerate(DENSE_FAMILIES)):
        row = [results[Case(size, kind, family, load, tables)] for load in LOADS]
        series = [
            [each["longest"] for each in row],
            *([each[name] * 10**6 / each["keys"] for each in row] for name in SUMMED_STATS),
            [100 * each["blocked"] / each["tables"] for each in row],
        ]
        for panel, values in zip(panels, series, strict=True):
            panel.plot(LOADS, values, color=colour_of(k), ls=LINE_STYLES[f], lw=1.2)
    panels[0].set_ylabel(f"tables of {size:,} keys")
    for panel in panels[1:]:
        panel.set_yscale("symlog", linthresh=0.1 if panel is panels[-1] else 1)
        panel.set_ylim(bottom=0)
    for panel in panels:
        panel.axvline(DEFAULT_LOAD, color="grey", lw=0.8)


def colour_of(kind_number: int) -> str:
    return figures.COLOURS[[0, 5, 2, 7][kind_number]]


def draw_sweep(run: Run) -> None:
    counts = scaled_counts(run, TABLES_IN_SWEEP)
    results = measure(counts, LOADS)
    titles = [
        "Longest chain",
        *(f"{name}\na million keys" for name in ("Volunteers", "Failed walks", "Stashed")),
        "Tables with a\nblocking rebuild, %",
    ]
    figure, panels = figures.new_figure(len(counts), len(titles), height=5.6, sharex=True)
    for row, (size, tables) in enumerate(counts.items()):
        draw_row(panels[row * len(titles) : (row + 1) * len(titles)], results, size, tables)
    for top, bottom, title in zip(panels, panels[-len(titles) :], titles, strict=False):
        top.set_title(title, fontsize=10)
        bottom.set_xlabel("load")
    handles = [Line2D([], [], color=colour_of(k), label=kind) for k, kind in enumerate(KEYS)]
    handles += [
        Line2D([], [], color="black", ls=LINE_STYLES[f], label=x)
        for f, x in enumerate(DENSE_FAMILIES)
    ]
    figure.legend(handles=handles, loc="outside lower center", ncols=len(handles), frameon=False)
    figures.save_figure(run, figure, "loads")


def summary(totals: Iterable[Counter[str]]) -> list[object]:
    """Return the cells under SUMMARY_HEADINGS."""
    parts = list(totals)
    total = sum(parts, Counter[str]())
    longest = max(part["longest"] for part in parts)
    rates = (f"{total[name] * 10**6 / total['keys']:,.1f}" for name in SUMMED_STATS[:2])
    return [total["tables"], longest, *rates, total["stashed"], total["blocked"]]


def loads(run: Run) -> str:
    """the hash table at the default load, by keys and by family; paper-loads.png"""
    if run.figures:
        draw_sweep(run)
    counts = scaled_counts(run, TABLES_AT_DEFAULT_LOAD)
    results = measure(counts, [DEFAULT_LOAD]).items()
    by_keys = (
        [kind, size, *summary(each for case, each in results if case[:2] == (size, kind))]
        for size, kind in itertools.product(counts, KEYS)
    )
    by_family = (
        [family, *summary(each for case, each in results if case.family == family)]
        for family in DENSE_FAMILIES
    )
    first = markdown(["Keys", "Size", *SUMMARY_HEADINGS], by_keys)
    second = markdown(["Family", *SUMMARY_HEADINGS], by_family)
    return f"{first}\n\n{second}"
