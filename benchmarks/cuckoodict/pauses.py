"""The latency of single inserts, as a table grows large."""

from itertools import islice

from benchmarks.common.cells import comparison
from benchmarks.common.run import BOTH, Run
from cuckoo.bench.keys import random_ints
from cuckoo.bench.latency import PERCENTILES, insert_latency, paired_latencies
from cuckoo.bench.plot import draw_latency, new_figure

SIZE = 10_000_000


def pauses(run: Run) -> str:
    """each insert up to 10 million keys; latency.png"""
    size = run.scaled(SIZE)
    latencies = insert_latency(list(islice(random_ints(), size)), BOTH)
    if run.figures:
        figure = new_figure(8, 4.5)
        draw_latency(figure.add_subplot(), latencies)
        figure.savefig(run.figures / "latency.png")
    paired = paired_latencies(latencies)
    columns = {label.capitalize(): dict(paired[label]) for label in PERCENTILES}
    columns["Slowest"] = {name: each.slowest for name, each in latencies.items()}
    columns["Raw maximum"] = {name: each.slowest_raw for name, each in latencies.items()}
    return comparison(f"Inserts up to {size:,} ints", columns)
