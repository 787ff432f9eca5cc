"""build(), update() and vacuum(): what each does to the generations of a folder."""

import operator
import os
from collections.abc import Iterable
from typing import Any, Literal, TypeVar, overload

from xxhash import xxh3_64_intdigest

from cuckoo._packed.files.system import patiently
from cuckoo._packed.packedcounter import PackedCounter
from cuckoo._packed.packeddict import PackedDict
from cuckoo._packed.packedset import PackedSet
from cuckoo.shards._folder import Path, created, most_private, our_files, path_of
from cuckoo.shards._manifest import (
    MAX_SHARDS,
    Generation,
    NewerFormat,
    checked_label,
    files_of,
    read_manifest,
    with_label,
)
from cuckoo.shards._merger import Merger, ProgressCallback
from cuckoo.shards._steps import _Site, table_type_of
from cuckoo.shards._tables import Key, ShardedCounter, ShardedDict, ShardedSet, open_generation
from cuckoo.shards._work import WorkFolder, as_only_writer
from hashfamilies._checks import MASK64, checked
from hashfamilies._seeds import draw_seed

K = TypeVar("K", bound=Key)
V = TypeVar("V")


@overload
def build(
    folder: Path,
    parts: Iterable[PackedCounter[K]],
    count: int = 64,
    combine: None = None,
    *,
    seed: int | None = None,
    progress: ProgressCallback = None,
) -> ShardedCounter[K]: ...
@overload
def build(
    folder: Path,
    parts: Iterable[PackedDict[K, V]],
    count: int = 64,
    combine: Literal["extend"] | None = None,
    *,
    seed: int | None = None,
    progress: ProgressCallback = None,
) -> ShardedDict[K, V]: ...
@overload
def build(
    folder: Path,
    parts: Iterable[PackedSet[K]],
    count: int = 64,
    combine: None = None,
    *,
    seed: int | None = None,
    progress: ProgressCallback = None,
) -> ShardedSet[K]: ...
@overload
def build(
    folder: Path,
    parts: Iterable[Any],
    count: int = 64,
    combine: Literal["extend"] | None = None,
    *,
    seed: int | None = None,
    progress: ProgressCallback = None,
) -> Any: ...
def build(
    folder: Path,
    parts: Iterable[Any],
    count: int = 64,
    combine: str | None = None,
    *,
    seed: int | None = None,
    progress: ProgressCallback = None,
) -> Any:
    """Combine packed tables, or Dask's lazy ones, into `count` shards, and return the table.

    In a dict the last value wins, or with combine="extend" sequences are joined. Counters add, and
    sets unite. Any table in the folder is replaced, all at once or not at all. progress(1) is
    called after each part and each shard. With a seed, the same parts give the same bytes.
    """
    folder, count = path_of(folder), operator.index(count)
    if not 0 < count <= MAX_SHARDS:
        raise ValueError(f"count must be from 1 to {MAX_SHARDS}, not {count}")
    if combine not in (None, "extend"):
        raise ValueError(f'combine must be None or "extend", not {combine!r}')
    routing_seed = draw_seed() if seed is None else _stretched(seed)
    _generations_to_keep(folder)  # first, so that a newer release's folder is left untouched

    def write(work: WorkFolder) -> Any:
        previous, found = _generations_to_keep(folder), our_files(folder)
        model = most_private(folder, files_of(previous) & found or found)
        site = _Site(folder, work.path, model, routing_seed, count)
        merger = Merger(site, combine, progress)
        merger.split(parts)
        generation, new = merger.merge(previous[0].number + 1 if previous else 1, [None] * count)
        work.stage([generation, *previous], new, found, model)
        return _commit(work, generation, merger)

    with created(folder):
        return as_only_writer(folder, write)


def update(
    folder: Path,
    parts: Iterable[Any] = (),
    remove: Iterable[Any] = (),
    *,
    label: str | None = None,
    progress: ProgressCallback = None,
) -> Any:
    """Combine more parts with the folder's table, remove a column of keys, and return the table.

    Only the shards that change are rewritten, all at once or not at all. If the folder has had an
    update with this label, nothing is read or changed.
    """
    folder, label = path_of(folder), None if label is None else checked_label(label)
    read_manifest(folder)  # first, so that a folder with no table is left untouched

    def write(work: WorkFolder) -> Any:
        current, *previous = read_manifest(folder)
        if label in current.labels:
            return open_generation(folder, current)
        labels = current.labels if label is None else with_label(current.labels, label)
        model = most_private(folder, files_of([current]))
        site = _Site(folder, work.path, model, current.seed, len(current.shards))
        merger = Merger(site, current.combine, progress)
        with open_generation(folder, current) as table:
            merger.expect(table_type_of(table.shards[0]), "the folder")
        merger.remove(remove)
        merger.split(parts)
        generation, new = merger.merge(current.number + 1, current.shards)
        if not new and label is None:
            return open_generation(folder, current, *merger.types)
        generation = generation._replace(labels=labels)
        work.stage([generation, current], new, files_of(previous), model)
        return _commit(work, generation, merger)

    return as_only_writer(folder, write)


def vacuum(folder: Path) -> None:
    """Delete the generation before the current one, and any shard that the manifest does not name.

    The current table must open. Older tables that are open go on working, but on Windows they
    keep their files, and this raises PermissionError.
    """
    folder = path_of(folder)
    read_manifest(folder)  # first, so that a folder with no table is left untouched

    def write(work: WorkFolder) -> None:
        current, *previous = read_manifest(folder)
        open_generation(folder, current).close()
        needless = our_files(folder) - files_of([current])
        if previous:
            work.stage([current], {}, needless, None)
            work.commit()
        for name in needless:  # tidying up would do this too, but would not say if it failed
            try:
                patiently(os.unlink, os.path.join(folder, name))
            except FileNotFoundError:
                pass
            except PermissionError as error:
                error.add_note("Windows keeps a mapped file: close older tables, and vacuum again.")
                raise

    as_only_writer(folder, write)


def _stretched(seed: int) -> int:
    """Mix a user's seed: at a small point, texts would be routed by little but their lengths."""
    return xxh3_64_intdigest(b"shards", checked("seed", seed, 0, MASK64))


def _generations_to_keep(folder: str) -> list[Generation]:
    try:
        return read_manifest(folder)[:1]
    except NewerFormat:
        raise
    except (FileNotFoundError, ValueError):  # building again is the way to mend a damaged folder
        return []


def _commit(work: WorkFolder, generation: Generation, merger: Merger) -> Any:
    """Map the table first: after an error, the caller would make a committed change again."""
    table = open_generation(work.folder, generation, *merger.types)
    try:
        work.commit()
    except BaseException:
        table.close()  # or Windows would keep its files
        raise
    return table
