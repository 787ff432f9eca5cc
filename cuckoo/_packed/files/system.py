"""The calls on files that differ among Linux, macOS and Windows."""

from __future__ import annotations

import sys
from errno import EINVAL, ENOTSUP, ENOTTY
from os import fsync
from time import sleep

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any, TypeVar

    T = TypeVar("T")

IS_WINDOWS = sys.platform == "win32"

if sys.platform == "win32":
    from msvcrt import get_osfhandle

    handle_of: Callable[[int], int] = get_osfhandle
    # In seconds. A reader or a virus scanner seldom has a file open for longer than their sum.
    # They are many and short, so that some try falls in a gap between busy readers.
    WAITS: tuple[float, ...] = (0.004,) * 250
else:
    handle_of: Callable[[int], int] = int
    WAITS: tuple[float, ...] = ()

if sys.platform == "darwin":
    from fcntl import F_FULLFSYNC, fcntl

    def flush_drive(descriptor: int) -> None:
        """On macOS, fsync leaves the data in the drive's cache, which may reorder it."""
        fcntl(descriptor, F_FULLFSYNC)
else:

    def flush_drive(descriptor: int) -> None:
        """Elsewhere, fsync has done this."""


del sys  # a module that is held loses its globals at shutdown


def explained(error: OSError, reason: str) -> OSError:
    return OSError(error.errno, f"{error.strerror} ({reason})")


def sync(descriptor: int) -> None:
    fsync(descriptor)
    try:
        flush_drive(descriptor)
    except OSError as error:
        if error.errno not in (EINVAL, ENOTSUP, ENOTTY):  # not every file system can
            raise


def patiently(action: Callable[..., T], *arguments: Any) -> T:
    """Return action(*arguments). Windows refuses it while a file is in use, so wait a while."""
    for seconds in WAITS:
        try:
            return action(*arguments)
        except PermissionError:
            sleep(seconds)
    return action(*arguments)
