"""Acting as an ordinary user, and seeing who may use a file."""

import os
import stat
from contextlib import contextmanager

import pytest

IS_ROOT = hasattr(os, "geteuid") and os.geteuid() == 0
USER, OWN_GROUP, SHARED_GROUP, FOREIGN_GROUP, OTHER_USER = range(54321, 54326)
NEEDS_ROOT = pytest.mark.skipif(not IS_ROOT, reason="only root can give files to others")
ACCESS_LIST = "system.posix_acl_access"


@contextmanager
def as_a_user(user=USER):
    """Root may write anything, so it steps down meanwhile."""
    if not IS_ROOT:
        yield
        return
    group, groups = os.getegid(), os.getgroups()
    os.setgroups([SHARED_GROUP]), os.setegid(OWN_GROUP), os.seteuid(user)
    try:
        yield
    finally:
        os.seteuid(0), os.setegid(group), os.setgroups(groups)


def holders(path):
    status = path.stat()
    return status.st_uid, status.st_gid, stat.S_IMODE(status.st_mode)


@contextmanager
def under_umask(mask):
    usual = os.umask(mask)
    try:
        yield
    finally:
        os.umask(usual)
