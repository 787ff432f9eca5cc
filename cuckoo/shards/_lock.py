"""The lock of a folder's only writer, which ends with the call that took it, or with its process.

Its file is there only while it is held, or after a kill. The filelock package leaves its file in
the folder, and cannot take one that is a link, or that another user has left.
"""

import errno
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from io import FileIO
from typing import TypeVar

from cuckoo._packed.files.permissions import fchmod, if_possible
from cuckoo._packed.files.system import patiently

T = TypeVar("T")
LOCK = "cuckoo.lock"
_open_locks: set[FileIO] = set()


def with_lock(folder: str, action: Callable[[], T]) -> T:
    """Return action(). Raise BlockingIOError if another writer has the lock.

    This is no context manager, since Ctrl-C can come between a Python __enter__ and its block.
    """
    path = os.path.join(folder, LOCK)
    while True:
        with _open(folder, path) as file:
            try:
                _open_locks.add(file)
                _take(folder, file, path)
                if _is_named(file, path):  # or the writer before has just removed it
                    return _run_and_remove(action, file, path)
            finally:
                _open_locks.discard(file)


def _run_and_remove(action: Callable[[], T], file: FileIO, path: str) -> T:
    try:
        return action()
    finally:
        if not file.closed:  # it is in a forked child, where the lock is not ours to remove
            with suppress(OSError):
                _remove(file, path)


def _open(folder: str, path: str) -> FileIO:
    while True:
        try:
            return _create(folder, path)
        except FileExistsError:
            pass
        with suppress(FileNotFoundError):  # its writer has finished meanwhile
            if not os.path.islink(path):
                # Another user's file can be locked through a descriptor that only reads.
                return if_possible(FileIO, path, "r+") or patiently(FileIO, path)
            os.unlink(path)  # it came with a copy made of links, and leads to another folder


def _create(folder: str, path: str) -> FileIO:
    try:
        file = patiently(FileIO, path, "x")
    except OSError as error:
        if error.errno in (None, errno.EEXIST):
            raise
        raise OSError(
            error.errno, f"{error.strerror} (cannot write in the folder)", folder
        ) from None
    try:
        # If this process is killed, whoever may write in the folder must be able to open the file.
        if_possible(fchmod, file.fileno(), 0o644 | os.stat(folder).st_mode & 0o022)
    except BaseException:
        file.close()  # or the traceback would hold it open, and Windows could not remove it
        raise
    return file


def _take(folder: str, file: FileIO, path: str) -> None:
    try:
        _lock(file)
    except (BlockingIOError, PermissionError):
        raise BlockingIOError(errno.EAGAIN, "another writer is at work", folder) from None
    except OSError as error:
        if error.errno is None:  # a signal handler raised it
            raise
        if file.mode == "xb":
            file.close()
            if_possible(os.unlink, path)
        reason = f"{error.strerror} (writing needs a file system with locks)"
        raise OSError(error.errno, reason, folder) from None


if sys.platform == "win32":
    from msvcrt import LK_NBLCK, LK_UNLCK, locking

    def _lock(file: FileIO) -> None:
        locking(file.fileno(), LK_NBLCK, 1)

    def _is_named(file: FileIO, path: str) -> bool:
        return True  # a file that is open cannot have been removed

    def _remove(file: FileIO, path: str) -> None:
        """This fails harmlessly if the next writer has opened the file."""
        locking(file.fileno(), LK_UNLCK, 1)
        file.close()
        os.unlink(path)

else:
    from fcntl import LOCK_EX, LOCK_NB, flock

    def _lock(file: FileIO) -> None:
        flock(file, LOCK_EX | LOCK_NB)

    def _is_named(file: FileIO, path: str) -> bool:
        try:
            return os.path.samestat(os.fstat(file.fileno()), os.lstat(path))
        except FileNotFoundError:
            return False

    def _remove(file: FileIO, path: str) -> None:
        os.unlink(path)

    def _close_in_child() -> None:
        """A forked child shares its parent's locks, and would keep them if that were killed."""
        while _open_locks:
            _open_locks.pop().close()

    os.register_at_fork(after_in_child=_close_in_child)
