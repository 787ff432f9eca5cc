"""Building and reading a folder of shards, beside one table and three databases."""

import os
import random
import shutil
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing
from itertools import islice
from pathlib import Path
from statistics import median
from typing import Any

from benchmarks.common.cells import comparison
from benchmarks.common.keys import keys_of
from benchmarks.common.libraries import find, not_installed
from benchmarks.common.processes import in_new_process, resident_baseline
from benchmarks.common.run import Run, timed
from benchmarks.packed.files import temporary_folder
from benchmarks.packed.stores import STORES, Store
from cuckoo import PackedDict, shards
from cuckoo.bench.errors import BenchError
from cuckoo.bench.machine import proc_bytes
from cuckoo.bench.units import byte_count

SIZE = 8_000_000
PARTS = 32
PROBES = 200_000
ROUNDS = 5
BASE = "one table"
Parts = Iterator[PackedDict[str, int]]


def _build_one_table(parts: Parts, path: Path) -> None:
    table = PackedDict(str, int)
    for part in parts:
        table.update(part)
    table.save(path)


def _update_one_table(parts: Parts, path: Path) -> None:
    table = PackedDict.load(path)
    table.update(next(parts))
    table.save(path)


def _fill_sqlite(parts: Parts, path: Path) -> None:
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("PRAGMA cache_size = -100000")
        database.execute(
            "CREATE TABLE IF NOT EXISTS t (key TEXT PRIMARY KEY, value INTEGER) WITHOUT ROWID"
        )
        for part in parts:
            database.executemany("INSERT OR REPLACE INTO t VALUES (?, ?)", sorted(part.items()))


def _fill_lmdb(parts: Parts, path: Path) -> None:
    environment = find("lmdb:open")(str(path), subdir=False, map_size=2**34, lock=False)
    with environment, environment.begin(write=True) as transaction:
        for part in parts:
            items = ((key.encode(), value.to_bytes(8)) for key, value in sorted(part.items()))
            transaction.cursor().putmulti(items)


def _fill_duckdb(parts: Parts, path: Path) -> None:
    with closing(find("duckdb:connect")(str(path))) as database:
        database.execute("CREATE TABLE IF NOT EXISTS t (key TEXT PRIMARY KEY, value BIGINT)")
        for part in parts:
            database.register("part", part.to_arrow())
            database.execute("INSERT OR REPLACE INTO t SELECT * FROM part")


def _sum_in_duckdb(database: Any, keys: list[str]) -> int:
    query = "SELECT value FROM t WHERE key = ?"
    return sum(database.execute(query, [key]).fetchall()[0][0] for key in keys)


def _join_in_duckdb(database: Any, keys: Any) -> int:
    database.register("probes", find("pyarrow:table")({"key": keys}))
    return int(database.sql("SELECT sum(value) FROM probes JOIN t USING (key)").fetchall()[0][0])


def _sum_column(table: Any, keys: Any) -> int:
    return int(table.get_array(keys).sum())


def _build_shards(parts: Parts, path: Path) -> None:
    shards.build(path, parts).close()


def _update_shards(parts: Parts, path: Path) -> None:
    shards.update(path, parts).close()


def _open_duckdb(path: Path) -> Any:
    return find("duckdb:connect")(str(path), read_only=True)


Writer = Callable[[Parts, Path], None]
# How each is built, updated, read by the key, and if it can be, read by the column
CONTENDERS: dict[str, tuple[Writer, Writer, Store, Callable[[Any, Any], int] | None]] = {
    BASE: (_build_one_table, _update_one_table, STORES["packed, mapped"], _sum_column),
    "64 shards": (
        _build_shards,
        _update_shards,
        Store("shards", PackedDict, _build_shards, shards.load),
        _sum_column,
    ),
    "SQLite": (_fill_sqlite, _fill_sqlite, STORES["SQLite"], None),
    "LMDB": (_fill_lmdb, _fill_lmdb, STORES["LMDB"], None),
    "DuckDB": (
        _fill_duckdb,
        _fill_duckdb,
        Store("duckdb", PackedDict, _fill_duckdb, _open_duckdb, _sum_in_duckdb, True),
        _join_in_duckdb,
    ),
}
NEEDS = {"LMDB": "lmdb", "DuckDB": "duckdb"}


def sharded(run: Run) -> str:
    """a folder of shards, beside one table, SQLite, LMDB and DuckDB"""
    size = run.scaled(SIZE)
    names = [name for name in CONTENDERS if find(NEEDS.get(name, "cuckoo"))]
    figures: dict[str, dict[str, float]] = {name: {} for name in names}
    with temporary_folder() as folder:
        probes = _save_parts(folder, size, run.scaled(PROBES))
        builds: dict[str, list[tuple[int, int]]] = {name: [] for name in names}
        quick = [name for name in names if not CONTENDERS[name][2].is_database]
        for name in quick * (run.rounds(ROUNDS) - 1) + names:
            run.progress(f"  {name}")
            _remove(folder / name)
            builds[name].append(in_new_process(_build, name, folder))
        for name in names:
            took, peak = map(median, zip(*builds[name], strict=True))
            figures[name] |= {"Build": took, "Peak memory": peak}
            figures[name]["On disk, a key"] = _bytes_on_disk(folder / name) / size
        _time_lookups(folder, probes, figures)
        for name in names:
            part = PackedDict(str, int, {f"new {i}": i for i in range(10)})
            took, _ = timed(CONTENDERS[name][1], iter([part]), folder / name)
            figures[name]["Adding ten keys"] = took
    columns = {
        heading: {name: each[heading] for name, each in figures.items() if heading in each}
        for heading in figures[BASE]
    }
    formats = {"Peak memory": _megabytes, "On disk, a key": byte_count}
    table = comparison(f"{size:,} strings to ints", columns, formats)
    return table + not_installed(name for name in CONTENDERS if name not in names)


def _save_parts(folder: Path, size: int, probe_count: int) -> dict[str, int]:
    """Return some of their items, in a random order."""
    keys, probes, rng = keys_of(str), [], random.Random(1)
    for number in range(PARTS):
        values = range(size * number // PARTS, size * (number + 1) // PARTS)
        part = PackedDict(str, int)
        part.set_many(list(islice(keys, len(values))), values)
        part.save(folder / f"part {number}")
        probes += [(key, part[key]) for key in part.sample(probe_count // PARTS, rng=rng)]
    return dict(rng.sample(probes, len(probes)))


def _build(name: str, folder: Path) -> tuple[int, int]:
    """Return the time, and the peak of resident memory above that at the start."""
    find(NEEDS.get(name, "cuckoo")), find("pyarrow")
    before = resident_baseline()
    parts = (PackedDict.load(folder / f"part {number}") for number in range(PARTS))
    took, _ = timed(CONTENDERS[name][0], parts, folder / name)
    return took, max((proc_bytes("self/status", "VmHWM") or 0) - before, 0)


def _megabytes(count: float) -> str:
    return f"{count / 1e6:,.0f} MB"


def _remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path)
    path.unlink(missing_ok=True)


def _bytes_on_disk(path: Path) -> int:
    return sum(map(os.path.getsize, path.iterdir() if path.is_dir() else [path]))


def _time_lookups(
    folder: Path, probes: dict[str, int], figures: dict[str, dict[str, float]]
) -> None:
    keys, calls = list(probes), {}
    opened = {name: CONTENDERS[name][2].open(folder / name) for name in figures}
    for name in figures:
        *_, store, by_column = CONTENDERS[name]
        # DuckDB plans a query for each key, so it is given fewer.
        some = keys[: len(keys) // 200 + 1] if name == "DuckDB" else keys
        calls[name, "A lookup"] = store.look_up, some, sum(map(probes.__getitem__, some))
        if by_column and (array := find("pyarrow:array")):
            calls[name, "In a column"] = by_column, array(keys), sum(probes.values())
    samples: dict[tuple[str, str], list[float]] = {case: [] for case in calls}
    for _ in range(ROUNDS + 1):
        for case, (call, column, expected) in calls.items():
            took, answer = timed(call, opened[case[0]], column)
            if answer != expected:
                raise BenchError(f"{case[0]} gave a wrong answer")
            samples[case].append(took / len(column))
    for (name, heading), each in samples.items():
        figures[name][heading] = median(each[1:])  # the first round faults the pages in
    for each in opened.values():
        each.close()
