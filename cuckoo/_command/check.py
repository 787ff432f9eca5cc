"""`check`: verifies files and folders, and names every file that is damaged."""

import os
from collections.abc import Callable, Iterator
from functools import partial

from cuckoo import load
from cuckoo._command.terminal import ProgressLine, describe, write_line
from cuckoo._packed.files.header import PICKLES_MAGIC
from cuckoo._packed.files.loading import BUFFER_BYTES, open_regular
from cuckoo._packed.storage.invariants import check_packed
from cuckoo._stored.pickle_frames import read_frames
from cuckoo.shards._manifest import Generation, read_manifest
from cuckoo.shards._mapping import map_shard, require_own_keys

Progress = Callable[[float], object]


def check(paths: list[str]) -> None:
    """Print a line for each sound path and for each fault. Raise ValueError if there was any."""
    line, failed = ProgressLine(), []
    try:
        for number, path in enumerate(paths):
            faults = list(_faults_in(path, _share_of(line.show, number, len(paths))))
            line.erase()
            for result in faults or [f"{path}: ok"]:
                write_line(result)
            if faults:
                failed.append(path)
    finally:
        line.erase()
    if failed:
        others = f" and {len(failed) - 1} more" * (len(failed) > 1)
        raise ValueError(f"{failed[0]}{others} failed the check")


def _share_of(progress: Progress, number: int, count: int) -> Progress:
    return lambda part: progress((number + part) / count)


def _faults_in(path: str, progress: Progress) -> Iterator[str]:
    path = os.path.expanduser(path)
    if not os.path.isdir(path):
        return _fault_of(partial(_check_file, path, progress))
    return _faults_in_folder(path, progress)


def _faults_in_folder(folder: str, progress: Progress) -> Iterator[str]:
    try:
        current = read_manifest(folder)[0]
    except (OSError, ValueError) as error:
        yield describe(error)
        return
    for number in range(len(current.shards)):
        share = _share_of(progress, number, len(current.shards))
        yield from _fault_of(partial(_check_shard, folder, current, number, share))


def _fault_of(action: Callable[[], None]) -> Iterator[str]:
    try:
        action()
    except (OSError, ValueError) as error:
        yield describe(error)


def _check_file(path: str, progress: Progress) -> None:
    with open_regular(path, BUFFER_BYTES) as file:
        if file.peek().startswith(PICKLES_MAGIC):
            size = os.fstat(file.fileno()).st_size
            for _ in read_frames(file, path):
                progress(file.tell() / size)
            return
    with load(path, mmap=True) as table:
        check_packed(table, progress)


def _check_shard(folder: str, generation: Generation, number: int, progress: Progress) -> None:
    with map_shard(folder, generation, number) as shard:
        check_packed(shard, progress)
        require_own_keys(shard, folder, generation, number)
