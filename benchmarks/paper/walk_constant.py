"""The effect of the walk constant c: shorter walks use up the volunteers, and then fail."""

from benchmarks.common.run import Run
from benchmarks.paper.forest_runs import log_sizes, orient
from benchmarks.paper.forests import FORESTS, SEED
from cuckoo.bench.markdown import markdown
from cuckoo.orientation import ForestStats, OrientedForest

VERTICES = 2**16  # log2(log2(n)) is then 4, so each c below gives a whole number of steps
CONSTANTS = [0.25, 0.5, 0.75, 1, 2, 4, 8]


def against_adversary(n: int, c: float) -> ForestStats:
    """Make balanced merges adaptively, joining two trees at their vertices of most out-degree."""
    forest = OrientedForest(n, c=c, seed=SEED)

    def fullest(start: int, size: int) -> int:
        return max(range(start, start + size), key=crowding)

    def crowding(vertex: int) -> tuple[int, int]:
        return forest.out_degree(vertex), sum(map(forest.out_degree, forest.out_neighbors(vertex)))

    for size in (2**level for level in range(n.bit_length() - 1)):
        for start in range(0, n, 2 * size):
            forest.add_edge(fullest(start, size), fullest(start + size, size))
    return forest.stats()


def constants(run: Run) -> str:
    """the walk constant c, on fixed edges and against an adversary"""
    n = 2 ** log_sizes(run, VERTICES)[-1]
    forests = [build(n) for build in FORESTS.values()]
    rows = []
    for c in CONSTANTS:
        fixed = [orient(n, edges, "dancing", c=c) for edges in forests]
        for name, runs in {"fixed": fixed, "adversary": [against_adversary(n, c)]}.items():
            rows.append(
                [
                    name,
                    c,
                    runs[0].walk_limit,
                    max(stats.max_flips for stats in runs),
                    sum(stats.volunteers for stats in runs),
                    sum(stats.failed_walks for stats in runs),
                    sum(stats.fallbacks for stats in runs),
                ]
            )
    header = ["Edges", "c", "Walk limit", "Most flips", "Volunteers", "Failed walks", "Fall-backs"]
    return markdown(header, sorted(rows, key=lambda row: row[0] != "fixed"))
