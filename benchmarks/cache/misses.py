"""How often each policy misses. Counts do not depend on the machine."""

import functools
import math
from collections.abc import Callable
from pathlib import Path

from benchmarks.cache.contenders import call, serve
from benchmarks.cache.traces import generated, real
from benchmarks.common.run import Run
from cuckoo import CuckooDict
from cuckoo.bench.markdown import markdown
from cuckoo.bench.plot import new_figure
from cuckoo.bench.units import ratio
from cuckoo.cache import Cache

LENGTH = 400_000
PERCENTS = 0.3, 1, 3, 10, 30  # of a trace's distinct keys, for which the cache has room
IN_THE_TABLE = 1, 10
Curves = dict[str, dict[float, float]]  # for each policy, its share of misses at each size


def _of_lru(size: int, requests: list[int]) -> int:
    call(function := functools.lru_cache(size)(abs), requests)
    return function.cache_info().misses


def _of_fifo(size: int, requests: list[int]) -> int:
    """The policy of cachebox's TTLCache."""
    keys: CuckooDict[int, None] = CuckooDict()
    count = 0
    for key in requests:
        if key not in keys:
            keys[key], count = None, count + 1
            if len(keys) > size:
                keys.popitem(last=False)
    return count


POLICIES: dict[str, Callable[[int, list[int]], int]] = {
    "LRU": _of_lru,
    "Cache": lambda size, requests: serve(Cache(size), requests),
    "FIFO": _of_fifo,
}


def misses(run: Run) -> str:
    """misses beside LRU and FIFO, on generated traces and any real ones; misses.png"""
    length = run.scaled(LENGTH)
    traces = generated(length) | (real(run.traces, length) if run.traces else {})
    curves = {name: _curves(requests) for name, requests in traces.items()}
    if run.figures:
        _plot(curves, run.figures / "misses.png")
    cells = [(policy, percent) for policy in ("Cache", "FIFO") for percent in IN_THE_TABLE]
    rows = [
        [name, *(ratio(its[policy][percent] / its["LRU"][percent]) for policy, percent in cells)]
        for name, its in curves.items()
    ]
    headings = [f"{policy}, room for {percent}%" for policy, percent in cells]
    return markdown(["Misses, to LRU's", *headings], rows)


def _curves(requests: list[int]) -> Curves:
    keys = len(set(requests))
    sizes = {percent: max(int(keys * percent / 100), 1) for percent in PERCENTS}
    return {
        name: {percent: count(size, requests) / len(requests) for percent, size in sizes.items()}
        for name, count in POLICIES.items()
    }


def _plot(curves: dict[str, Curves], path: Path) -> None:
    rows = math.ceil(len(curves) / 4)
    figure = new_figure(10, 0.6 + 2.3 * rows)
    for place, (name, its) in enumerate(curves.items(), 1):
        axes = figure.add_subplot(rows, 4, place)
        for policy, shares in its.items():
            axes.plot(PERCENTS, [100 * share for share in shares.values()], ".-", label=policy)
        axes.set_title(name, parse_math=False)
        axes.set(xscale="log", ylim=(0, 103))
        axes.set_xticks(PERCENTS, [f"{percent:g}" for percent in PERCENTS])
        axes.grid(alpha=0.3)
    figure.axes[0].legend(frameon=False)
    figure.supxlabel("size, in percent of the distinct keys", fontsize="medium")
    figure.supylabel("misses, in percent of the requests", fontsize="medium")
    figure.savefig(path)
