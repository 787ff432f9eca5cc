"""Figures. Only this module needs matplotlib, and only once it is asked to draw."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from cuckoo.bench.errors import BenchError
from cuckoo.bench.latency import RUNS, Latency
from cuckoo.bench.report import against_dict
from cuckoo.bench.suite import Results

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

POINTS = 1_000  # about one for each column of pixels


def new_figure(width: float, height: float) -> "Figure":
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise BenchError("plotting needs matplotlib: pip install matplotlib") from None
    return Figure(figsize=(width, height), dpi=120, layout="constrained")


def require_plottable(path: Path) -> None:
    formats = new_figure(1, 1).canvas.get_supported_filetypes()
    if path.suffix[1:].lower() not in formats:
        raise BenchError(f"cannot plot to {path}: end its name in .png, .svg or .pdf")


def draw_latency(axes: "Axes", latencies: Mapping[str, Latency]) -> None:
    """Each point is the slowest insert of its stretch, so no pause is averaged away."""
    from matplotlib.ticker import EngFormatter

    for name, latency in latencies.items():
        times = latency.least
        stretch = math.ceil(len(times) / POINTS)
        starts = range(0, len(times), stretch)
        slowest = [max(times[start : start + stretch]) / 1e9 for start in starts]
        axes.plot(starts, slowest, label=name, linewidth=1)
    axes.set(
        title=f"Latency of each insert (least of {RUNS} runs)",
        xlabel="keys in the table",
        ylabel=f"slowest of every {stretch:,} inserts",
        yscale="log",
    )
    axes.xaxis.set_major_formatter(EngFormatter())
    axes.yaxis.set_major_formatter(EngFormatter("s"))
    axes.grid(alpha=0.3)
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.14), ncols=4, frameon=False)


def _draw_ratios(axes: "Axes", results: Results) -> None:
    thickness = 0.8 / len(results.names)
    for place, name in enumerate(results.names):
        ratios = [against_dict(row, name) for row in results.times.values()]
        offset = (place + 0.5) * thickness - 0.4
        axes.barh([row + offset for row in range(len(ratios))], ratios, thickness)
    axes.set_yticks(range(len(results.times)), list(results.times))
    axes.invert_yaxis()
    axes.set(title="Time an operation", xlabel="ratio to dict (lower is better)")


def plot_results(results: Results, path: Path) -> None:
    figure = new_figure(12, 4.5)
    figure.suptitle(f"{len(results.keys):,} keys: {results.keys.description}", parse_math=False)
    latencies = {name: results.latency[name] for name in results.names}
    draw_latency(figure.add_subplot(1, 2, 1), latencies)
    _draw_ratios(figure.add_subplot(1, 2, 2), results)
    figure.savefig(path)
