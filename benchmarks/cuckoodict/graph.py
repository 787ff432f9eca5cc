"""A networkx graph: one table for each node and edge, most of them tiny."""

import random
from collections.abc import Iterator
from time import perf_counter_ns

from benchmarks.common.cells import Row, versus
from benchmarks.common.processes import in_new_process, resident_baseline, resident_bytes
from benchmarks.common.run import BOTH, Run
from cuckoo.bench.contenders import Contender
from cuckoo.bench.fairness import Answers
from cuckoo.bench.keys import SEED
from cuckoo.bench.paired import Paired, turns
from cuckoo.bench.timing import REPEATS
from cuckoo.bench.units import byte_count

NODES = 200_000
EDGES_PER_NODE = 2


def graph_rows(run: Run) -> Iterator[Row]:
    run.progress("  networkx graph")
    nodes, answers = run.scaled(NODES), Answers()
    times: dict[str, list[float]] = {each.name: [] for each in BOTH}
    sizes = {}
    for contender in turns(BOTH, run.rounds(REPEATS)):
        time, size, degrees = in_new_process(_build, contender, nodes)
        answers.check("the graph", contender.name, degrees)
        times[contender.name].append(time / nodes)
        sizes[contender.name] = size / nodes
    items = f"{nodes:,} nodes, {nodes * EDGES_PER_NODE:,} edges"
    yield ["networkx graph, a node", items, *versus(Paired(times))]
    yield ["its resident memory, a node", "", *versus(sizes, byte_count)]


def graph_class(contender: Contender) -> type:
    from networkx import Graph

    factories = [name for name in dir(Graph) if name.endswith("_dict_factory")]
    return type("Graph", (Graph,), dict.fromkeys(factories, contender.make))


def _build(contender: Contender, size: int) -> tuple[int, int, int]:
    """Build a random graph, and return the nanoseconds, the resident bytes and a checksum."""
    generator, nodes = random.Random(SEED), list(range(size))
    starts, ends = (generator.choices(nodes, k=size * EDGES_PER_NODE) for _ in range(2))
    graph = graph_class(contender)()
    baseline = resident_baseline()
    start = perf_counter_ns()
    graph.add_nodes_from(nodes)
    graph.add_edges_from(zip(starts, ends, strict=True))
    elapsed = perf_counter_ns() - start
    return elapsed, resident_bytes() - baseline, sum(map(hash, graph.degree))
