"""A folder of shards on the disk: its path, which files in it are ours, and their permissions."""

import errno
import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from io import BufferedIOBase
from stat import S_IMODE, S_IRWXO, S_IRWXU, S_ISGID, S_ISVTX, S_IWUSR

from cuckoo._packed.files.atomic import sync_folder, write_new
from cuckoo._packed.files.paths import local_path
from cuckoo._packed.files.permissions import copy_permissions, if_possible
from cuckoo._packed.files.system import patiently
from cuckoo._packed.files.system_calls import with_descriptor
from cuckoo.shards._manifest import NAME, SHARD_NAME

Path = str | bytes | os.PathLike[str] | os.PathLike[bytes]
# The second kind is a manifest that a killed writer of format 1 never committed.
OUR_FILE = re.compile(rf"{SHARD_NAME.pattern}|{re.escape(NAME)}\.[0-9a-f]{{16}}\.tmp")


def path_of(folder: Path) -> str:
    """Return a path that means the same to a worker, and after a change of directory."""
    path = os.path.realpath(local_path(os.fsdecode(folder)))
    if os.path.isfile(path):
        advice = "open a saved table with cuckoo.load"
        if os.path.basename(path) == NAME:
            advice = "give the folder that this manifest is in"
        raise NotADirectoryError(errno.ENOTDIR, f"Not a directory ({advice})", path)
    return path


def new_token() -> str:
    return os.urandom(8).hex()


def our_files(folder: str) -> set[str]:
    """Return the names of the shards in the folder, whether or not a manifest has them."""
    return set(filter(OUR_FILE.fullmatch, os.listdir(folder)))


@contextmanager
def created(folder: str) -> Iterator[None]:
    """Make the folder and its parents where missing, and remove them again if the block fails."""
    missing, path = [], folder
    while not os.path.lexists(path) and path not in missing:
        missing.append(path)
        path = os.path.dirname(path)
    try:
        if missing:
            os.makedirs(folder, exist_ok=True)
        for path in missing:
            sync_folder(os.path.dirname(path))
        yield
    except BaseException:
        for path in missing:
            with suppress(OSError):  # it is not empty if the table was committed
                os.rmdir(path)
        raise


def require_replaceable_manifest(folder: str) -> None:
    """Raise now what the commit would. A link is replaced, so its target need not be writable."""
    if not os.path.lexists(path := os.path.join(folder, NAME)):
        return
    if not os.path.islink(path):
        if not os.path.isfile(path):  # opening a pipe would wait for ever
            raise ValueError(f"{path} is not a regular file")
        patiently(with_descriptor, path, os.O_WRONLY)
    status, user = os.stat(folder), if_possible(getattr(os, "geteuid", None))
    if status.st_mode & S_ISVTX and user not in (0, status.st_uid, os.lstat(path).st_uid):
        raise PermissionError(errno.EPERM, "in a sticky folder only its owner may replace it", path)


def most_private(folder: str, names: Iterable[str]) -> str | None:
    """Return the path of the file that gives the least access, or None if none is there."""
    paths = [os.path.join(folder, name) for name in sorted(names)]
    modes = {path: status.st_mode for path in paths if (status := if_possible(os.stat, path))}
    return min(modes, key=lambda path: (modes[path] & 0o077).bit_count(), default=None)


def write_like(
    model: str | None, path: str, write: Callable[[BufferedIOBase], None], syncs: bool = True
) -> None:
    """Create a file with the permissions of the model, or with no model those of any new file."""
    status = None if model is None else os.stat(model)
    if model and status and os.path.islink(model):
        # A cache makes the targets of its links read-only, which would bar the next update.
        status = os.stat_result((status.st_mode | S_IWUSR, *status[1:]))
    write_new(path, model or "", status, write, syncs)
    if status:
        _treat_new_group_as_others(path, status)


def make_subfolder(folder: str, path: str) -> None:
    """Give it the folder's permissions, so that any other writer can clear it after a kill."""
    os.mkdir(path)
    if sys.platform == "win32":  # it has inherited them
        return
    status = os.stat(folder)
    may_keep_setgid = os.geteuid() == 0 or status.st_gid in (os.getegid(), *os.getgroups())
    if status.st_mode & S_ISGID and not may_keep_setgid:
        return  # any change of mode would clear that bit, and new files would get another group
    status = os.stat_result((status.st_mode & ~S_ISVTX | S_IRWXU, *status[1:]))
    with_descriptor(path, os.O_RDONLY, partial(copy_permissions, folder, status))
    _treat_new_group_as_others(path, status)


def _treat_new_group_as_others(path: str, old: os.stat_result) -> None:
    """Where the old group could not be kept, the writer's own must not have less than anyone."""
    if (new := os.stat(path)).st_gid != old.st_gid:
        if_possible(os.chmod, path, S_IMODE(new.st_mode) | (new.st_mode & S_IRWXO) << 3)
