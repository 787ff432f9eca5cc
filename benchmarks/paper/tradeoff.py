"""Out-degree against flips for k primary slots, on the full paths built against each k."""

from benchmarks.common.run import Run
from benchmarks.paper import figures
from benchmarks.paper.forest_runs import log_sizes, orient
from benchmarks.paper.forests import full_paths
from cuckoo.bench.markdown import markdown
from cuckoo.orientation import ALGORITHMS

K_VALUES = [2, 3, 4, 5, 6, 8, 12, 16, 20]


def tradeoff(run: Run) -> str:
    """flips against the out-degree allowed; paper-tradeoff.png"""
    log_n = log_sizes(run)[-1]
    n, dancing, bfs = 2**log_n, [], []
    for k in K_VALUES:
        edges = full_paths(n, k)
        dancing.append(orient(n, edges, "dancing", k=k))
        bfs.append(orient(n, edges, "bfs", k=k))

    figure, (panel,) = figures.new_figure(1, 1, height=4)
    for algorithm, runs in {"dancing": dancing, "bfs": bfs}.items():
        degrees = [stats.out_degree_limit for stats in runs]
        style = figures.line_style(ALGORITHMS.index(algorithm))
        panel.plot(degrees, [stats.max_flips for stats in runs], label=algorithm, **style)
    limits = [stats.walk_limit for stats in dancing]
    panel.plot([k + 1 for k in K_VALUES], limits, ":", color="grey", label="dancing's walk limit")
    panel.set(xlabel="out-degree allowed", ylabel="most flips by one insertion")
    panel.set(xticks=range(2, log_n), yticks=range(0, log_n, 4))
    panel.legend(frameon=False)
    figures.save_figure(run, figure, "tradeoff")

    return markdown(
        ["k", *map(str, K_VALUES)],
        [
            ["`dancing`: walk limit", *limits],
            ["`dancing`: most flips", *(stats.max_flips for stats in dancing)],
            ["`dancing`: out-degree", *(stats.max_out_degree for stats in dancing)],
            ["`bfs`: most flips", *(stats.max_flips for stats in bfs)],
            ["`bfs`: out-degree", *(stats.max_out_degree for stats in bfs)],
        ],
    )
