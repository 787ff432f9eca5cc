"""Gives a new file the permissions of the one that it replaces, and nobody more access."""

from __future__ import annotations

import os
from os import fstat
from stat import S_IMODE, S_IRWXG, S_IRWXO, S_ISDIR, S_ISGID, S_ISUID

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from os import stat_result
    from typing import Any, TypeVar

    T = TypeVar("T")

ACCESS_LIST = "system.posix_acl_access"
# Each is None on a system that lacks it.
fchmod, fchown, getxattr, removexattr, setxattr = map(
    vars(os).get, ("fchmod", "fchown", "getxattr", "removexattr", "setxattr")
)
del os  # a module that is held loses its globals at shutdown


def if_possible(action: Callable[..., T] | None, *arguments: Any) -> T | None:
    """Return action(*arguments), or None if the system lacks the action or refuses it."""
    try:
        return None if action is None else action(*arguments)
    except OSError as error:
        if error.errno is None:  # a signal handler raised it, as with TimeoutError
            raise
        return None


def copy_permissions(old_path: str, old: stat_result, descriptor: int) -> None:
    """Copy the owner, mode and access list. The new file must start private: any step may fail.

    What is right already is left alone, since beside busy threads each call waits for the GIL.
    """
    new = fstat(descriptor)
    if new.st_gid != old.st_gid:
        if_possible(fchown, descriptor, -1, old.st_gid)
        new = fstat(descriptor)
    mode, keeps_group = S_IMODE(old.st_mode), new.st_gid == old.st_gid
    access_list = if_possible(getxattr, old_path, ACCESS_LIST)
    keeps_list = _give_access_list(descriptor, access_list if keeps_group else None)
    # With an access list, the group's bits are only the most that the list may give.
    if not keeps_group or not keeps_list:
        denied_to_group = ~mode >> 3 & S_IRWXO  # its members will now count as others
        mode &= ~(S_IRWXG | denied_to_group)
    if_possible(fchmod, descriptor, mode if S_ISDIR(old.st_mode) else mode & ~(S_ISUID | S_ISGID))
    if new.st_uid != old.st_uid:
        if_possible(fchown, descriptor, old.st_uid, -1)  # only root may do this


def _give_access_list(descriptor: int, access_list: bytes | None) -> bool:
    """Return whether the file now has just this list. It may have inherited its folder's."""
    if if_possible(getxattr, descriptor, ACCESS_LIST) == access_list:
        return True
    if_possible(removexattr, descriptor, ACCESS_LIST)
    if access_list is not None:
        if_possible(setxattr, descriptor, ACCESS_LIST, access_list)
    return if_possible(getxattr, descriptor, ACCESS_LIST) == access_list
