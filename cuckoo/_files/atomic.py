"""Replaces a file in one step, so that a reader or a crash meets all of the old one or the new.

It uses only functions that are written in C, since a finalizer may save a table during shutdown.
"""

from __future__ import annotations

from collections.abc import Callable
from io import BufferedIOBase, BufferedWriter, FileIO
from os import O_RDONLY, close, fsync, readlink, replace, sep, stat, unlink, urandom
from os import open as open_descriptor
from stat import S_ISDIR, S_ISREG

from hashfamilies._late import BUILTINS

__builtins__ = BUILTINS

NAME_CHARACTERS = 40  # of the target's, in the temporary file's: any more might not fit
MAX_LINKS = 64


def replace_file(path: str, write: Callable[[BufferedIOBase], None]) -> None:
    try:
        mode = _mode_for(path)
        _replace(_follow_links(path), mode, write)
    except OSError as error:
        if error.errno is None:
            raise
        raise OSError(error.errno, error.strerror, path) from None  # not the temporary name


def _mode_for(path: str) -> int:
    """Before the umask. A private file stays private."""
    try:
        status = stat(path)
    except FileNotFoundError:
        return 0o666
    if S_ISDIR(status.st_mode):
        FileIO(path)  # which raises the system's own error
    if not S_ISREG(status.st_mode) or status.st_nlink == 0:
        raise ValueError(f"{path} is not a regular file in a folder, so save cannot replace it")
    return status.st_mode & 0o666


def _folder_of(path: str) -> str:
    return path[: max(path.rfind(sep), path.rfind("/")) + 1]


def _follow_links(path: str) -> str:
    for _ in range(MAX_LINKS):
        if (link := _try(readlink, path)) is None:
            break
        path = link if link.startswith(sep) else _folder_of(path) + link
    return path


def _replace(target: str, mode: int, write: Callable[[BufferedIOBase], None]) -> None:
    folder = _folder_of(target)
    temporary = f"{target[: len(folder) + NAME_CHARACTERS]}.{urandom(8).hex()}.tmp"
    try:
        raw = FileIO(temporary, "x", opener=lambda name, flags: open_descriptor(name, flags, mode))
        with raw, BufferedWriter(raw) as file:
            write(file)
            file.flush()
            fsync(file.fileno())
        replace(temporary, target)
    except BaseException:
        _try(unlink, temporary)
        raise
    _try(_sync_folder, folder or ".")  # the file is in place, and some systems cannot do this


def _sync_folder(folder: str) -> None:
    descriptor = open_descriptor(folder, O_RDONLY)
    try:
        fsync(descriptor)
    finally:
        close(descriptor)


def _try(action: Callable[[str], str | None], path: str) -> str | None:
    try:
        return action(path)
    except OSError as error:
        if error.errno is None:  # a signal handler's, such as TimeoutError
            raise
        return None
