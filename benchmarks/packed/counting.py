"""Counting and factorizing one long column, compared with analytics engines on one thread."""

import os
import random
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from time import process_time_ns
from typing import Any

from benchmarks.common.keys import keys_of
from benchmarks.common.libraries import find, not_installed, require
from benchmarks.common.run import Run
from benchmarks.packed.contenders import KEY_TYPES
from cuckoo import PackedDict
from cuckoo.bench.errors import BenchError
from cuckoo.bench.markdown import markdown
from cuckoo.bench.units import duration, ratio

ROUNDS = 5
# Each column's distinct keys, its rows, and whether it follows Zipf's law instead of being uniform.
COLUMNS = [(1_000, 10_000_000, False), (50_000, 10_000_000, True), (1_000_000, 2_000_000, False)]
PEERS = {"pyarrow": "pyarrow", "DuckDB": "duckdb", "polars": "polars", "pandas": "pandas"}

Jobs = dict[str, Callable[[], Any]]  # the length of a job's result is the number of distinct keys


def counting(run: Run) -> str:
    """increment_many and factorize beside DuckDB, polars, pyarrow and pandas"""
    os.environ["POLARS_MAX_THREADS"] = "1"
    require("pandas", "pyarrow")
    peers = [name for name, module in PEERS.items() if find(module)]
    rows = []
    for name, key_type in KEY_TYPES.items():
        for label, column in _columns(run, key_type):
            run.progress(f"  {name}, {label}")
            counts = _best_cpu_times(_counting_jobs(key_type, column, peers))
            codes = _best_cpu_times(_factorizing_jobs(key_type, column))
            rows.append([f"{label} {name}", duration(counts["packed"] / len(column))])
            rows[-1] += [ratio(counts["packed"] / counts[peer]) for peer in peers]
            rows[-1].append(ratio(codes["packed"] / codes["pandas"]))
    headings = ["Distinct keys", "`increment_many`", *(f"To {peer}" for peer in peers)]
    table = markdown([*headings, "`factorize`, to pandas"], rows)
    return table + not_installed(name for name in PEERS if name not in peers)


def _columns(run: Run, key_type: type) -> Iterator[tuple[str, Any]]:
    generator = find("numpy.random:default_rng")(5)
    for distinct, rows, is_zipf in COLUMNS:
        distinct = distinct if distinct <= 1_000 else run.scaled(distinct)
        weights = 1 / find("numpy:arange")(1, distinct + 1) ** is_zipf
        drawn = generator.choice(distinct, run.scaled(rows), p=weights / weights.sum())
        keys = find("pyarrow:array")(list(islice(keys_of(key_type), distinct)))
        yield f"{distinct:,}{' Zipf' * is_zipf}", keys.take(drawn)


def _counting_jobs(key_type: type, column: Any, peers: list[str]) -> Jobs:
    """Convert the column to each library's own format here, so that this is not timed."""
    count = partial(_fill_new_table, PackedDict.increment_many, key_type, column)
    jobs = {"packed": count, "pyarrow": column.value_counts}
    jobs["pandas"] = column.to_pandas().value_counts
    if "polars" in peers:
        jobs["polars"] = find("polars:Series")("key", column).value_counts
    if "DuckDB" in peers:
        database = find("duckdb:connect")(config={"threads": 1})
        database.from_arrow(find("pyarrow:table")({"key": column})).create("stream")
        query = "select key, count(*) from stream group by key"
        jobs["DuckDB"] = lambda: database.sql(query).to_arrow_table()
    return jobs


def _factorizing_jobs(key_type: type, column: Any) -> Jobs:
    series = column.to_pandas()
    factorize = partial(_fill_new_table, PackedDict.factorize, key_type, series)
    return {"packed": factorize, "pandas": lambda: series.factorize()[1]}


def _fill_new_table(method: Callable[[Any, Any], object], key_type: type, column: Any) -> Any:
    table = PackedDict(key_type, int)
    method(table, column)
    return table


def _best_cpu_times(jobs: Jobs) -> dict[str, int]:
    times: dict[str, list[int]] = {name: [] for name in jobs}
    sizes, shuffler = set(), random.Random(1)
    for _ in range(ROUNDS):
        for name in shuffler.sample(list(jobs), len(jobs)):
            start = process_time_ns()
            result = jobs[name]()
            times[name].append(max(process_time_ns() - start, 1))
            sizes.add(len(result))
            del result
    if len(sizes) > 1:
        raise BenchError("the libraries found different numbers of keys")
    return {name: min(each) for name, each in times.items()}
