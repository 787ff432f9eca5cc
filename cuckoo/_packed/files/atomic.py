"""Replaces a file in one step, so that a reader or a crash meets all of the old one or the new.

It uses only functions that are written in C, since a finalizer may save a table during shutdown.
"""

from __future__ import annotations

from collections.abc import Callable
from errno import EACCES, EBADF, EINVAL, ENOSYS, ENOTSUP, EPERM
from io import BufferedIOBase, FileIO
from os import O_CREAT, O_EXCL, O_RDONLY, O_WRONLY, readlink, sep, stat
from stat import S_ISDIR, S_ISREG

from cuckoo._packed.files.permissions import copy_permissions, if_possible
from cuckoo._packed.files.system import IS_WINDOWS, explained, patiently, sync
from cuckoo._packed.files.system_calls import (
    copy_access_list,
    replace,
    with_descriptor,
    with_writer,
)
from cuckoo._packed.files.temporary import with_temporary
from cuckoo._packed.files.turns import Turn

TYPE_CHECKING = False
if TYPE_CHECKING:
    from os import stat_result

MAX_LINKS = 64
# The ways in which a system says that it does not sync folders, or not this one.
CANNOT_SYNC = (EACCES, EBADF, EINVAL, ENOSYS, ENOTSUP, EPERM)


def replace_file(path: str, turn: Turn, write: Callable[[BufferedIOBase], None]) -> None:
    try:
        target = _follow_links(path)
        _replace(target, _old_file(path, target), turn, write)
        sync_folder(_folder_of(target) or ".")
    except OSError as error:
        if error.errno is None:  # a signal handler raised it, as with TimeoutError
            raise
        raise OSError(error.errno, error.strerror, path) from None  # hide the temporary name


def _old_file(path: str, target: str) -> stat_result | None:
    """Return the old file's status, or None if absent. Raise what opening it for writing would."""
    try:
        status = stat(path)
    except FileNotFoundError:
        return None
    if S_ISDIR(status.st_mode):
        FileIO(path)  # this raises the system's own error
    # /dev/fd can lead to a file that is in no folder. Some FUSE systems count no links for any.
    is_nameless = status.st_nlink == 0 and if_possible(stat, target) is None
    if not S_ISREG(status.st_mode) or is_nameless:
        raise ValueError(
            f"{path} is not a regular file in a folder, so save cannot replace it: open it, and "
            "pass the file object"
        )
    patiently(with_descriptor, path, O_WRONLY)
    return status


def _folder_of(path: str) -> str:
    return path[: max(path.rfind(sep), path.rfind("/")) + 1]


def _follow_links(path: str) -> str:
    for _ in range(MAX_LINKS):
        try:
            link = if_possible(readlink, path)
        except ValueError:  # Windows has other kinds of reparse point, as in OneDrive
            break
        if link is None:
            break
        if IS_WINDOWS:  # its links give paths in which ".." means nothing
            from os.path import realpath

            return realpath(path)
        path = link if link.startswith(sep) else _folder_of(path) + link
    return path


def _replace(
    target: str, old: stat_result | None, turn: Turn, write: Callable[[BufferedIOBase], None]
) -> None:
    folder = _folder_of(target)
    with_temporary(
        folder,
        target[len(folder) :],
        0o600 if old else 0o666,
        lambda temporary, descriptor: _fill(descriptor, temporary, target, old, write, True),
        lambda temporary: rename_over(temporary, target, turn),
    )


def write_new(
    path: str,
    old_path: str,
    old: stat_result | None,
    write: Callable[[BufferedIOBase], None],
    syncs: bool = True,
) -> None:
    """Create a file with the permissions of an old one, if its status is given."""
    with_descriptor(
        path,
        O_WRONLY | O_CREAT | O_EXCL,
        lambda descriptor: _fill(descriptor, path, old_path, old, write, syncs),
        0o600 if old else 0o666,
    )


def _fill(
    descriptor: int,
    path: str,
    old_path: str,
    old: stat_result | None,
    write: Callable[[BufferedIOBase], None],
    syncs: bool,
) -> None:
    if old:
        _keep_access_list(old_path, path)  # first, since a mode does not restrict these
    with_writer(descriptor, write)
    if old:
        copy_permissions(old_path, old, descriptor)
    if syncs:
        sync(descriptor)


def _keep_access_list(old_path: str, path: str) -> None:
    try:
        copy_access_list(old_path, path)
    except FileNotFoundError:  # the old file has gone meanwhile, and so has no list to keep
        pass
    except OSError as error:
        if error.errno is None:
            raise
        raise explained(error, "the old file's access list could not be copied") from None


def rename_over(temporary: str, target: str, turn: Turn | None = None) -> bool:
    """Return False, with nothing done, if a save that began after the turn has been quicker."""
    try:
        return patiently((turn or Turn()).rename, replace, temporary, target)
    except PermissionError as error:
        raise explained(
            error,
            "a new file is renamed over the old one, which a sticky folder allows only to its "
            "owner, and Windows only while it is not open or mapped",
        ) from None


def sync_folder(folder: str) -> None:
    if IS_WINDOWS:  # it cannot open one
        return
    try:
        with_descriptor(folder, O_RDONLY, sync)
    except OSError as error:
        if error.errno is None:
            raise
        if error.errno not in CANNOT_SYNC:
            raise explained(
                error, "the new file is in place, but its folder could not be synced to the disk"
            ) from None
