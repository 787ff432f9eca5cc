"""Saving, opening and sharing a table of strings, beside pickle, SQLite and LMDB."""

import multiprocessing
import pickle
import random
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

from benchmarks.common.cells import with_ratio
from benchmarks.common.keys import keys_of
from benchmarks.common.libraries import not_installed
from benchmarks.common.processes import in_new_process, in_processes, resident_bytes
from benchmarks.common.run import Run, timed
from benchmarks.packed.stores import STORES
from cuckoo import PackedDict
from cuckoo.bench.errors import BenchError
from cuckoo.bench.fairness import private_copy
from cuckoo.bench.machine import proc_bytes
from cuckoo.bench.markdown import markdown
from cuckoo.bench.memory import use_up_freed_memory
from cuckoo.bench.paired import quotient
from cuckoo.bench.units import byte_count, duration, ratio

SIZE = 2_000_000
SMALL_SIZE = 10_000
PROBES = 200_000
ROUNDS = 5
OPEN_REPEATS = 101
WORKERS = 4
BASE = "`dict`, pickled"


def files(run: Run) -> str:
    """save, load, a lookup and the file's size, beside pickle, SQLite and LMDB"""
    size = run.scaled(SIZE)
    stores = {name: store for name, store in STORES.items() if store.is_installed}
    keys = list(islice(keys_of(str), size))
    plain = dict(zip(keys, range(size), strict=True))
    sources = {dict: plain, PackedDict: PackedDict(str, int, plain)}
    probes = pickle.dumps(random.Random(1).choices(keys, k=run.scaled(PROBES)))
    samples: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    with temporary_folder() as folder:
        for round_number in range(ROUNDS):
            run.progress(f"  round {round_number + 1}")
            answers = set()
            for name, store in random.sample(list(stores.items()), len(stores)):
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
                answers.add(answer)
                store.close(opened)
                del opened
            if len(answers) > 1:
                raise BenchError("the stores gave different answers")
    rows = [[name] for name in stores]
    for heading, column in samples.items():
        medians = {name: median(each) for name, each in column.items()}
        show = byte_count if heading.startswith("File") else duration
        for row in rows:
            row.append(with_ratio(medians, row[0], BASE, show))
    table = markdown([f"{size:,} strings to ints", *samples], rows)
    return table + not_installed(name for name in STORES if name not in stores)


def sharing(run: Run) -> str:
    """what opening a mapped file costs, and its memory in four workers"""
    size, rows = run.scaled(SIZE), []
    with temporary_folder() as folder:
        for label, key_type in {"strings to ints": str, "ints to ints": int}.items():
            run.progress(f"  {label}")
            small, large = folder / "small", folder / "large"
            for path, count in (small, min(SMALL_SIZE, size)), (large, size):
                table = PackedDict(key_type, int)
                table.set_many(list(islice(keys_of(key_type), count)), range(count))
                table.save(path)
            file_bytes = large.stat().st_size
            saving, loading = in_new_process(_extra_memory, large, folder / "again")
            shared = _memory_of_workers(large, key_type, size)
            rows.append(
                [label, byte_count(file_bytes / size), ratio(_open_time_ratio(large, small))]
            )
            rows[-1].append(ratio(shared / file_bytes))
            rows[-1] += (byte_count(extra / size) for extra in (saving, loading))
    headings = [
        "File, a key",
        f"Mapping, against {SMALL_SIZE:,}",
        f"{WORKERS} workers, against the file",
    ]
    return markdown([f"{size:,} keys", *headings, "`save` adds", "`load` adds"], rows)


@contextmanager
def temporary_folder() -> Iterator[Path]:
    """Make a temporary folder in the working directory, since the system's may be a RAM disk."""
    with TemporaryDirectory(dir=".") as name:
        yield Path(name).resolve()


def _open_time_ratio(large: Path, small: Path) -> float:
    def time_of(path: Path) -> int:
        return timed(STORES["packed, mapped"].open, path)[0]

    return median(quotient(time_of(large), time_of(small)) for _ in range(OPEN_REPEATS))


def _extra_memory(path: Path, copy: Path) -> tuple[int, int]:
    """Return the peak bytes that `save` and `load` each need beyond the table itself."""

    def peak_above_current() -> int:
        return max((proc_bytes("self/status", "VmHWM") or 0) - resident_bytes(), 0)

    use_up_freed_memory()
    table = PackedDict.load(path)
    loading, before = peak_above_current(), resident_bytes()
    table.save(copy)
    return peak_above_current() + resident_bytes() - before, loading


def _memory_of_workers(path: Path, key_type: type, size: int) -> int:
    with multiprocessing.get_context("spawn").Manager() as manager:
        arguments = path, key_type, size, manager.Barrier(WORKERS, timeout=600)
        return sum(in_processes(_read_as_worker, [arguments] * WORKERS, WORKERS))


def _read_as_worker(path: Path, key_type: type, size: int, barrier: Any) -> int:
    """Map the file, read every key, and return the growth of the proportional set size (PSS)."""

    def pss_with_all_workers_waiting() -> int:
        barrier.wait()
        pss = proc_bytes("self/smaps_rollup", "Pss") or 0
        barrier.wait()
        return pss

    before = pss_with_all_workers_waiting()
    table = PackedDict.load(path, mmap=True)
    for key in islice(keys_of(key_type), size):
        table[key]
    return pss_with_all_workers_waiting() - before
