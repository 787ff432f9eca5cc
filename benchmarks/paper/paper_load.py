"""At the paper's load: chains, bad edges, stash and reseeds, by family, locality and keys."""

import itertools
from collections.abc import Callable

from matplotlib.colors import SymLogNorm

from benchmarks.common.run import Run
from benchmarks.paper import figures
from benchmarks.paper.table_trials import FAMILIES, KEYS, Trial, pairs_of, trial
from cuckoo.bench.markdown import markdown
from hashfamilies import default_family

KEY_COUNT = 2**15
SEEDS = dict.fromkeys(FAMILIES, 100) | {"CRC32": 5}  # CRC32 is slow, and five seeds show it failing
ROWS = list(itertools.product(FAMILIES, [0, default_family().locality]))

Results = dict[tuple[str, int], list[list[Trial]]]  # by row, then kind of key, then seed

PLOTTED: dict[str, Callable[[list[Trial]], int]] = {
    "Longest chain": lambda trials: max(each.stats.max_kickouts for each in trials),
    "Bad edges": lambda trials: sum(each.stats.bad_edges for each in trials),
    "Tables that stashed": lambda trials: sum(each.stats.stashed > 0 for each in trials),
    "Reseeds": lambda trials: sum(each.stats.reseeds for each in trials),
}
TABULATED: dict[str, Callable[[list[Trial]], int]] = {
    "Tables": len,
    "Walk limit": lambda trials: max(each.stats.walk_limit for each in trials),
    **PLOTTED,
    "Volunteers": lambda trials: sum(each.stats.volunteers for each in trials),
    "Gave up": lambda trials: sum(each.gave_up for each in trials),
}


def measure(run: Run) -> Results:
    return {
        (name, locality): [
            [
                trial(FAMILIES[name](seed, locality), pairs)
                for seed in range(run.rounds(SEEDS[name]))
            ]
            for pairs in (pairs_of(kind, run.scaled(KEY_COUNT)) for kind in KEYS)
        ]
        for name, locality in ROWS
    }


def draw(run: Run, results: Results) -> None:
    figure, panels = figures.new_figure(1, len(PLOTTED), height=4.6, sharey=True)
    for panel, (title, summarise) in zip(panels, PLOTTED.items(), strict=True):
        cells = [[summarise(trials) for trials in results[row]] for row in ROWS]
        # Twice the largest value keeps every cell light enough to read.
        shades = SymLogNorm(10, vmin=0, vmax=2 * max(5, *map(max, cells)))
        panel.imshow(cells, cmap="Oranges", norm=shades, aspect="auto", alpha=0.7)
        for y, row in enumerate(cells):
            for x, value in enumerate(row):
                panel.text(x, y, f"{value:,}", ha="center", va="center", fontsize=9)
        panel.set_title(title)
        panel.set_xticks(range(len(KEYS)), KEYS, rotation=35, ha="right")
        panel.set_yticks(range(len(ROWS)), [f"{name}, locality {bits}" for name, bits in ROWS])
        panel.grid(False)
    figures.save_figure(run, figure, "table")


def table(run: Run) -> str:
    """the hash table at the paper's load, by family; paper-table.png"""
    results = measure(run)
    draw(run, results)
    rows = []
    for (name, locality), by_kind in results.items():
        trials = list(itertools.chain(*by_kind))
        rows.append([name, locality, *(summarise(trials) for summarise in TABULATED.values())])
    return markdown(["Family", "`locality`", *TABULATED], rows)
