"""Time and memory of add_edges with "dancing". The only experiment that needs a quiet machine."""

import tracemalloc

from benchmarks.common.run import Run, timed
from benchmarks.paper.forest_runs import orient
from benchmarks.paper.forests import SEED, Edges, balanced_merges, path, random_tree, star
from cuckoo.bench.markdown import markdown
from cuckoo.orientation import OrientedForest

EDGE_COUNTS = [10**4, 10**5, 10**6, 10**7]
REPEATS = 3


def trees(m: int) -> dict[str, Edges]:
    """Return trees of exactly m edges."""
    merges = balanced_merges(2 ** m.bit_length())
    return {
        "random tree": random_tree(m + 1),
        "path": path(m + 1),
        "star": star(m + 1),
        "balanced merges": merges[merges[:, 1] <= m],
    }


def nanoseconds_per_edge(edges: Edges) -> int:
    forests = (OrientedForest(len(edges) + 1, seed=SEED) for _ in range(REPEATS))
    return round(min(timed(forest.add_edges, edges)[0] for forest in forests) / len(edges))


def peak_bytes_per_vertex(edges: Edges) -> float:
    n = len(edges) + 1
    tracemalloc.start()
    orient(n, edges, "dancing")
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak / n


def speed(run: Run) -> str:
    """the time and memory of add_edges"""
    edge_counts = run.scaled_sizes(EDGE_COUNTS)
    rows: dict[str, list[object]] = {}
    for m in edge_counts:
        forests = trees(m)
        for name, edges in forests.items():
            rows.setdefault(f"{name}, ns an edge", []).append(nanoseconds_per_edge(edges))
        peak = peak_bytes_per_vertex(forests["random tree"])
        rows.setdefault("peak bytes a vertex", []).append(f"{peak:.1f}")
    header = ["Edges", *(f"{m:,}" for m in edge_counts)]
    return markdown(header, ([name, *values] for name, values in rows.items()))
