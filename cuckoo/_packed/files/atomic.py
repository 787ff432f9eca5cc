"""Replaces a file in one step, so that a reader or a crash meets all of the old one or the new.

It uses only functions that are written in C, since a finalizer may save a table during shutdown.
"""

from __future__ import annotations

from collections.abc import Callable
from errno import EACCES, EBADF, EINVAL, ENOSYS, ENOTSUP, EPERM
from io import BufferedIOBase, BufferedWriter, FileIO
from os import O_RDONLY, O_WRONLY, close, readlink, replace, sep, stat, unlink, urandom
from os import open as open_descriptor
from stat import S_ISDIR, S_ISREG

from cuckoo._packed.files.access_list import copy_access_list
from cuckoo._packed.files.permissions import copy_permissions, if_possible
from cuckoo._packed.files.system import IS_WINDOWS, patiently, sync

TYPE_CHECKING = False
if TYPE_CHECKING:
    from os import stat_result

NAME_CHARACTERS = 40  # kept from the target's name in the temporary one: more might not fit
MAX_LINKS = 64
# The ways in which a system says that it does not sync folders, or not this one.
CANNOT_SYNC = (EACCES, EBADF, EINVAL, ENOSYS, ENOTSUP, EPERM)


def replace_file(path: str, write: Callable[[BufferedIOBase], None]) -> None:
    try:
        target = _follow_links(path)
        _replace(target, _old_file(path, target), write)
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
    close(patiently(open_descriptor, path, O_WRONLY))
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


def _replace(target: str, old: stat_result | None, write: Callable[[BufferedIOBase], None]) -> None:
    folder = _folder_of(target)
    temporary = f"{target[: len(folder) + NAME_CHARACTERS]}.{urandom(8).hex()}.tmp"
    try:
        write_new(temporary, target, old, write)
        rename_over(temporary, target)
    except BaseException:
        if_possible(unlink, temporary)
        raise


def write_new(
    path: str,
    old_path: str,
    old: stat_result | None,
    write: Callable[[BufferedIOBase], None],
    syncs: bool = True,
) -> None:
    """Create a file with the permissions of an old one, if its status is given."""
    with _create(path, 0o600 if old else 0o666) as raw, BufferedWriter(raw) as file:
        if old:
            copy_access_list(old_path, path)  # first, since a mode does not restrict these
        write(file)
        file.flush()
        if old:
            copy_permissions(old_path, old, file.fileno())
        if syncs:
            sync(file.fileno())


def _create(path: str, mode: int) -> FileIO:
    try:
        return FileIO(path, "x", opener=lambda name, flags: open_descriptor(name, flags, mode))
    except PermissionError as error:
        raise _explained(
            error,
            f"the folder {_folder_of(path) or '.'} must be writable, since save writes a temporary "
            "file there and renames it",
        ) from None


def rename_over(temporary: str, target: str) -> None:
    try:
        patiently(replace, temporary, target)
    except PermissionError as error:
        raise _explained(
            error,
            "a new file is renamed over the old one, which a sticky folder allows only to its "
            "owner, and Windows only while it is not open or mapped",
        ) from None


def sync_folder(folder: str) -> None:
    if IS_WINDOWS:  # it cannot open one
        return
    try:
        descriptor = open_descriptor(folder, O_RDONLY)
        try:
            sync(descriptor)
        finally:
            close(descriptor)
    except OSError as error:
        if error.errno is None:
            raise
        if error.errno not in CANNOT_SYNC:
            raise _explained(
                error, "the new file is in place, but its folder could not be synced to the disk"
            ) from None


def _explained(error: OSError, reason: str) -> OSError:
    return OSError(error.errno, f"{error.strerror} ({reason})")
