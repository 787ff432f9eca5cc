"""Most flips by one insertion against n, for each algorithm on each kind of forest."""

from benchmarks.common.run import Run
from benchmarks.paper import figures
from benchmarks.paper.forest_runs import CONTENDERS, Results, log_sizes, sweep
from benchmarks.paper.forests import FORESTS
from cuckoo.bench.markdown import markdown


def draw(run: Run, results: Results) -> None:
    sizes = log_sizes(run)
    top = sizes[-1]
    figure, (*panels, legend) = figures.new_figure(2, 3, height=6.5)
    for panel, forest in zip(panels, FORESTS, strict=True):
        for index, label in enumerate(CONTENDERS):
            most = [stats.max_flips for stats in results[forest, label]]
            panel.plot(sizes, most, label=label, **figures.line_style(index))
        panel.set(title=forest, xlabel="log₂ n", ylabel="most flips by one insertion")
        panel.set(xticks=sizes, ylim=(-1, top + 1), yticks=range(0, top + 1, 4))
        if (off_scale := results[forest, "path-flip"][-1].max_flips) > top:
            note = f"path-flip ends at {off_scale:,}"
            panel.text(0.98, 0.93, note, ha="right", transform=panel.transAxes)
    legend.axis("off")
    legend.legend(*panels[0].get_legend_handles_labels(), loc="center", frameon=False)
    figures.save_figure(run, figure, "flips")


def flips(run: Run) -> str:
    """the most flips by one insertion, by algorithm and forest; paper-flips.png"""
    results = sweep(run)
    draw(run, results)
    rows = []
    for label in CONTENDERS:
        largest = [results[forest, label][-1] for forest in FORESTS]
        every_run = [stats for forest in FORESTS for stats in results[forest, label]]
        rows.append(
            [
                f"`{label}`",
                *(stats.max_flips for stats in largest),
                max(stats.max_out_degree for stats in every_run),
                sum(stats.fallbacks for stats in every_run),
            ]
        )
    return markdown(["Algorithm", *FORESTS, "Out-degree", "Fall-backs"], rows)
