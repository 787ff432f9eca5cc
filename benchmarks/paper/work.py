"""Steps of walks and searches against n: on average, and in the worst insertion."""

from collections.abc import Callable

from benchmarks.common.run import Run
from benchmarks.paper import figures
from benchmarks.paper.forest_runs import CONTENDERS, log_sizes, sweep
from benchmarks.paper.forests import FORESTS
from cuckoo.bench.markdown import markdown
from cuckoo.orientation import ForestStats


def work(run: Run) -> str:
    """the mean and the most steps of an insertion; paper-work.png"""
    sizes, results = log_sizes(run), sweep(run)

    def on_worst_forest(measure: Callable[[ForestStats], float]) -> dict[str, dict[int, float]]:
        """Return the greatest value of `measure` over the forests, by contender and log2(n)."""
        return {
            label: {
                log_n: max(measure(results[forest, label][index]) for forest in FORESTS)
                for index, log_n in enumerate(sizes)
            }
            for label in CONTENDERS
        }

    mean = on_worst_forest(lambda stats: stats.steps / stats.edges)
    most = on_worst_forest(lambda stats: stats.max_steps)

    figure, (left, right) = figures.new_figure(1, 2, height=4.2)
    for index, label in enumerate(CONTENDERS):
        left.plot(sizes, [*mean[label].values()], label=label, **figures.line_style(index))
        right.plot(sizes, [*most[label].values()], **figures.line_style(index))
    left.set(xlabel="log₂ n", xticks=sizes, ylabel="steps an edge")
    right.set(xlabel="log₂ n", xticks=sizes, ylabel="most steps by one insertion")
    right.set_yscale("symlog", linthresh=1, linscale=0.4)
    right.set_ylim(-0.4, 2 ** sizes[-1])
    left.legend(frameon=False, ncols=2)
    figures.save_figure(run, figure, "work")

    tabulated = sorted(sizes[::-3])[-3:]  # the three largest sizes that are 64 times apart
    return markdown(
        ["Algorithm", *(f"{name}, 2^{size}" for name in ("Mean", "Most") for size in tabulated)],
        [
            [
                f"`{label}`",
                *(f"{mean[label][size]:.2f}" for size in tabulated),
                *(most[label][size] for size in tabulated),
            ]
            for label in CONTENDERS
        ],
    )
