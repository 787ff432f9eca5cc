"""Saving, opening and reading a table of strings, beside pickle, SQLite and LMDB."""

import pickle
import random
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks.common.cells import comparison
from benchmarks.common.keys import keys_of
from benchmarks.common.libraries import not_installed
from benchmarks.common.run import Run, timed
from benchmarks.packed.stores import STORES
from cuckoo import PackedDict
from cuckoo.bench.fairness import Answers, private_copy
from cuckoo.bench.paired import turns
from cuckoo.bench.units import byte_count

SIZE = 2_000_000
PROBES = 200_000
ROUNDS = 5


def files(run: Run) -> str:
    """save, load, a lookup and the file's size, beside pickle, SQLite and LMDB"""
    size = run.scaled(SIZE)
    stores = {name: store for name, store in STORES.items() if store.is_installed}
    keys = list(islice(keys_of(str), size))
    plain = dict(zip(keys, range(size), strict=True))
    sources = {dict: plain, PackedDict: PackedDict(str, int, plain)}
    probes = pickle.dumps(random.Random(1).choices(keys, k=run.scaled(PROBES)))
    samples: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    answers = Answers()
    with temporary_folder() as folder:
        for round_number in range(ROUNDS):
            run.progress(f"  round {round_number + 1}")
            for name, store in turns(stores.items()):
                path = folder / store.file_name
                if round_number == 0 or not store.is_database:
                    path.unlink(missing_ok=True)
                    took, _ = timed(store.save, sources[store.source_type], path)
                    samples["Save"][name].append(took)
                took, opened = timed(store.open, path)
                samples["Open"][name].append(took)
                look_up = private_copy(store.look_up)
                look_up(opened, pickle.loads(probes))  # an untimed pass faults the pages in
                took, answer = timed(look_up, opened, fresh := pickle.loads(probes))
                samples["A lookup"][name].append(took / len(fresh))
                samples["File, a key"][name].append(path.stat().st_size / size)
                answers.check("the lookups", name, answer)
                store.close(opened)
                del opened
    columns = {
        heading: {name: median(column[name]) for name in stores}
        for heading, column in samples.items()
    }
    table = comparison(f"{size:,} strings to ints", columns, {"File, a key": byte_count})
    return table + not_installed(name for name in STORES if name not in stores)


@contextmanager
def temporary_folder() -> Iterator[Path]:
    """Make a temporary folder in the working directory, since the system's may be a RAM disk."""
    with TemporaryDirectory(dir=".") as name:
        yield Path(name).resolve()
