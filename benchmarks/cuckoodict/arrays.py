"""Looking up a whole array of ids."""

import random
from array import array
from collections.abc import Callable, Sequence
from itertools import count
from typing import Any

from benchmarks.common.cells import with_ratio
from benchmarks.common.libraries import find, not_installed
from benchmarks.common.run import Run
from cuckoo import CuckooDict
from cuckoo.bench.contenders import Contender
from cuckoo.bench.keys import KINDS, SEED, Keys
from cuckoo.bench.markdown import markdown
from cuckoo.bench.workloads import Workload

SIZE = 1_000_000
BASE = "`list(map(d.get, ids.tolist()))` on a dict"
PANDAS_INDEX = "pandas:Index"


def arrays(run: Run) -> str:
    """get_many on an array of a million ids, beside dict and pandas"""
    keys = Keys.generate(KINDS["int"], run.scaled(SIZE)).present
    ids = array("q", random.Random(SEED).sample(keys, len(keys)))
    if as_numpy := find("numpy:asarray"):
        ids = as_numpy(ids)
    lookups = _lookups(keys)
    workload = Workload(
        "an array of ids",
        lambda look_up, ids: look_up(ids),
        ids,
        len(ids),
        prepare=lambda contender: lookups[contender.name],
        answer=lambda _, rows: list(rows),
    )
    times = run.time(workload, [Contender(name, dict) for name in lookups])
    rows = ([name, with_ratio(times, name, BASE)] for name in times)
    missing = not_installed([] if find(PANDAS_INDEX) else ["pandas"])
    return markdown([f"{len(ids):,} ids", "Time an id"], rows) + missing


def _lookups(keys: Sequence[Any]) -> dict[str, Callable[[Any], Any]]:
    """Return functions that map ids to row numbers, the only values that pandas' index has."""
    plain, table = dict(zip(keys, count())), CuckooDict(zip(keys, count()))
    lookups = {
        BASE: lambda ids: list(map(plain.get, ids.tolist())),
        "`d.get_many(ids)`": table.get_many,
    }
    if index := find(PANDAS_INDEX):
        lookups["pandas' `Index.get_indexer(ids)`"] = index(keys).get_indexer
    return lookups
