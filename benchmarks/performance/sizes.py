"""Time an operation as tables go from ten keys to ten million."""

from collections import defaultdict
from pathlib import Path
from typing import TypeAlias

from benchmarks.performance.run import BOTH, Run
from benchmarks.performance.tables import cuckoo_ratio, markdown
from cuckoo.bench.keys import KINDS, Keys
from cuckoo.bench.plot import new_figure
from cuckoo.bench.workloads import Operations

SIZES = [10, 30, 100, 300, 1_000, 3_000, 10_000, 30_000, 100_000, 300_000, 10**6, 3 * 10**6, 10**7]

Curves: TypeAlias = dict[str, dict[int, dict[str, float]]]  # by work, size, then contender


def sizes(run: Run) -> str:
    """inserts and lookups from 10 to 10 million keys; sizes.png"""
    chosen = [size for size in SIZES if size <= run.scaled(SIZES[-1])]
    curves: Curves = defaultdict(dict)
    for size in chosen:
        for work in Operations(Keys.generate(KINDS["int"], size)).inserts_and_lookups():
            curves[work.name][size] = run.time(work, size)
    if run.figures:
        _plot(curves, run.figures / "sizes.png")
    return markdown(
        ["Keys", *map(str.capitalize, curves)],
        (
            [f"{size:,}", *(cuckoo_ratio(curve[size]) for curve in curves.values())]
            for size in chosen
        ),
    )


def _plot(curves: Curves, path: Path) -> None:
    figure = new_figure(11, 3.8)
    for place, (work, curve) in enumerate(curves.items(), 1):
        axes = figure.add_subplot(1, len(curves), place)
        for contender in BOTH:
            times = [by_name[contender.name] for by_name in curve.values()]
            axes.plot(list(curve), times, marker=".", label=contender.name)
        axes.set(title=work, xlabel="keys", ylabel="ns an operation", xscale="log")
        axes.set_ylim(bottom=0)
        axes.grid(alpha=0.3)
        axes.legend(loc="upper left")
    figure.savefig(path)
