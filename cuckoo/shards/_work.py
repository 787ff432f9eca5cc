"""A writer's work folder, its commit, and what is deleted afterwards.

Everything new is written in the work folder, so a task that outlives a failed build has nowhere to
write. A shard is deleted only on proof. Before a writer moves any into the table's folder, it puts
two files in its own: the new manifest, and then a record of the shards that it will add and drop.
The commit moves that manifest out. So while the record is there, it tells this to whoever tidies:

    the new manifest is still beside it    there was no commit, and the added shards must go
    the new manifest has gone              there was one, and the dropped shards must go

That holds whichever manifest the folder has by then, and no shard that it names is ever deleted.
The record has the new manifest's inode, since a copy that a backup brings back proves nothing.
"""

import filecmp
import json
import os
import re
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from cuckoo._packed.files.atomic import rename_over, sync_folder
from cuckoo._packed.files.permissions import fchmod, if_possible
from cuckoo._packed.files.system import patiently
from cuckoo._packed.files.system_calls import replace
from cuckoo.shards._folder import (
    OUR_FILE,
    make_subfolder,
    new_token,
    require_replaceable_manifest,
    write_like,
)
from cuckoo.shards._lock import with_lock
from cuckoo.shards._manifest import NAME, Generation, files_of, manifest_bytes, read_manifest

T = TypeVar("T")
WORK_FOLDER = re.compile(r"work-[0-9a-f]{16}")
RECORD = "record.json"


class WorkFolder:
    def __init__(self, folder: str) -> None:
        self.folder, self.path, self._process = folder, _new_work_path(folder), os.getpid()

    @property
    def is_ours(self) -> bool:
        """It is not in a child that was forked meanwhile."""
        return self._process == os.getpid()

    def stage(
        self, generations: list[Generation], new: dict[str, str], drops: set[str], model: str | None
    ) -> None:
        """Do all but the commit. `new` gives each new shard's name in the work folder."""
        if not self.is_ours:
            raise RuntimeError(f"only the process that began to write {self.folder} can finish")
        old, data = os.path.join(self.folder, NAME), manifest_bytes(generations)
        model = old if os.path.exists(old) else model
        staged = os.path.join(self.path, NAME)
        write_like(model, staged, lambda file: file.writelines([data]))
        adds = set(new).difference(os.listdir(self.folder))
        with open(os.path.join(self.path, RECORD), "x", encoding="utf-8") as file:
            if_possible(fchmod, file.fileno(), 0o644)  # for any writer: it only lists the folder
            drops, inode = drops - files_of(generations), os.stat(staged).st_ino
            json.dump({"adds": sorted(adds), "drops": sorted(drops), "inode": inode}, file)
        for name, unfinished in new.items():
            source, target = os.path.join(self.path, unfinished), os.path.join(self.folder, name)
            if name in adds or not _is_copy(target, source):
                patiently(replace, source, target)
        sync_folder(self.folder)

    def commit(self) -> None:
        path = os.path.join(self.folder, NAME)
        try:
            rename_over(os.path.join(self.path, NAME), path)
        except PermissionError as error:
            raise PermissionError(error.errno, error.strerror, path) from None
        with suppress(OSError):  # the change is made, and an error would have it made again
            sync_folder(self.folder)


def as_only_writer(folder: str, action: Callable[[WorkFolder], T]) -> T:
    """Return action(work), under the lock. Tidy up after killed writers first, and after it."""

    def run() -> T:
        for name in filter(WORK_FOLDER.fullmatch, os.listdir(folder)):
            _tidy(folder, os.path.join(folder, name))
        work = WorkFolder(folder)
        try:
            make_subfolder(folder, work.path)
            return action(work)
        finally:
            if work.is_ours:
                _tidy(folder, work.path)

    require_replaceable_manifest(folder)
    return with_lock(folder, run)


def _new_work_path(folder: str) -> str:
    return os.path.join(folder, f"work-{new_token()}")


def _is_copy(path: str, original: str) -> bool:
    """Such a shard is not replaced, which Windows would refuse while a reader has it mapped."""
    return not os.path.islink(path) and filecmp.cmp(path, original, shallow=False)


def _tidy(folder: str, work: str) -> None:
    """Finish or undo a writer's work. If that fails, its record stays for the next to try."""
    with suppress(OSError, MemoryError):
        if os.path.islink(work) or not os.path.isdir(work):
            return
        # Renaming it first stops any task that is still running from adding to it.
        os.rename(work, work := _new_work_path(folder))
        names = set(if_possible(os.listdir, work) or ())
        for name in names - {RECORD, NAME}:
            if_possible(os.unlink, os.path.join(work, name))
        if RECORD in names:
            doomed = _proved_needless(folder, work, NAME not in names)
            if not all([_remove(os.path.join(folder, name)) for name in doomed]):  # noqa: C419
                return  # Windows keeps a file that is mapped
            os.unlink(os.path.join(work, RECORD))
        if NAME in names:  # last, or a record alone would pass for a commit
            os.unlink(os.path.join(work, NAME))
        os.rmdir(work)


def _proved_needless(folder: str, work: str, was_committed: bool) -> set[str]:
    try:
        with open(os.path.join(work, RECORD), "rb") as file:
            record = json.load(file)
        ours = set(filter(OUR_FILE.fullmatch, record["drops" if was_committed else "adds"]))
        if not was_committed and record["inode"] != os.lstat(os.path.join(work, NAME)).st_ino:
            return set()
    except (KeyError, RecursionError, TypeError, ValueError):
        return set()  # its writer died while writing it, and so had moved nothing yet
    try:
        return ours - files_of(read_manifest(folder))
    except (FileNotFoundError, ValueError):
        return set() if was_committed else ours  # whoever mends the folder may want old shards


def _remove(path: str) -> bool:
    if_possible(os.unlink, path)
    return not os.path.lexists(path)
