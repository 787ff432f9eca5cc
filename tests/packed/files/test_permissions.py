"""A save is allowed where a write is, and leaves a file to those who had it."""

import os
import struct
import sys
import tempfile
from pathlib import Path

import pytest
from file_support import OLD, is_untouched
from user_support import (
    ACCESS_LIST,
    FOREIGN_GROUP,
    IS_ROOT,
    NEEDS_ROOT,
    OTHER_USER,
    OWN_GROUP,
    SHARED_GROUP,
    USER,
    as_a_user,
    holders,
)

from cuckoo import PackedDict

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such modes")
NEW = PackedDict(int, int, {3: 4})


@pytest.fixture
def path():
    """Not under pytest's own folder, which only its owner may enter."""
    with tempfile.TemporaryDirectory() as folder:
        if IS_ROOT:
            os.chown(folder, USER, OWN_GROUP)
        with as_a_user():
            OLD.save(f"{folder}/table")
        yield Path(folder, "table")


@pytest.mark.parametrize("mode", [0o444, 0o400, 0o466])
def test_a_protected_file_is_not_replaced_even_through_a_link(path, mode):
    path.chmod(mode)
    with as_a_user(), tempfile.TemporaryDirectory() as elsewhere:
        os.symlink(path, link := f"{elsewhere}/link")
        for target in (path, link):
            with pytest.raises(PermissionError) as caught:
                NEW.save(target)
            assert caught.value.filename == str(target)
    assert is_untouched(path)


@NEEDS_ROOT
def test_another_users_file_is_not_replaced_but_by_root(path):
    os.chown(path, OTHER_USER, FOREIGN_GROUP), path.chmod(0o444)
    with as_a_user(), pytest.raises(PermissionError):
        NEW.save(path)
    assert is_untouched(path)
    NEW.save(path)
    assert holders(path) == (OTHER_USER, FOREIGN_GROUP, 0o444) and PackedDict.load(path) == NEW


@pytest.mark.parametrize(
    ("umask", "old", "new"),
    [
        *((umask, None, 0o666 & ~umask) for umask in (0o022, 0o077, 0o002)),
        *((0o027, mode, mode) for mode in (0o600, 0o640, 0o666, 0o755, 0o200)),
        (0o022, 0o6755, 0o755),
    ],
)
def test_a_new_file_follows_the_umask_and_a_replaced_one_keeps_its_mode(path, umask, old, new):
    path.chmod(old) if old else path.unlink()
    usual = os.umask(umask)
    try:
        with as_a_user():
            OLD.save(path)
    finally:
        os.umask(usual)
    assert holders(path)[2] == new


@NEEDS_ROOT
@pytest.mark.parametrize(
    ("old", "new"),
    [
        ((USER, SHARED_GROUP, 0o640), (USER, SHARED_GROUP, 0o640)),
        ((OTHER_USER, SHARED_GROUP, 0o660), (USER, SHARED_GROUP, 0o660)),
        ((USER, FOREIGN_GROUP, 0o640), (USER, OWN_GROUP, 0o600)),
        ((USER, FOREIGN_GROUP, 0o664), (USER, OWN_GROUP, 0o604)),
        ((USER, FOREIGN_GROUP, 0o604), (USER, OWN_GROUP, 0o600)),
    ],
)
def test_the_group_is_kept_or_its_bits_go_to_no_other(path, old, new):
    os.chown(path, *old[:2]), path.chmod(old[2])
    with as_a_user():
        NEW.save(path)
    assert holders(path) == new


@pytest.mark.skipif(not hasattr(os, "setxattr"), reason="Linux's access lists")
def test_an_access_list_is_kept_and_none_is_gained(path):
    entries = [(1, 6, -1), (2, 4, OTHER_USER), (4, 0, -1), (16, 4, -1), (32, 0, -1)]
    one_reader = struct.pack("<I", 2) + b"".join(struct.pack("<HHi", *each) for each in entries)
    try:
        os.setxattr(path.parent, "system.posix_acl_default", one_reader)
    except OSError:
        pytest.skip("this file system has no access lists")
    with as_a_user():
        NEW.save(path)
        assert ACCESS_LIST not in os.listxattr(path)
        os.removexattr(path.parent, "system.posix_acl_default")
        os.setxattr(path, ACCESS_LIST, one_reader)
        NEW.save(path)
    assert os.getxattr(path, ACCESS_LIST) == one_reader


def test_a_folder_that_cannot_be_written_is_named(path):
    path.parent.chmod(0o555)
    with (
        as_a_user(),
        pytest.raises(PermissionError, match=f"{path.parent}/ must be writable, since"),
    ):
        NEW.save(path)
    assert is_untouched(path)


def test_a_folder_that_cannot_be_listed_will_do(path):
    path.parent.chmod(0o300)
    with as_a_user():
        NEW.save(path)
    assert PackedDict.load(path) == NEW


@NEEDS_ROOT
def test_a_sticky_folder_is_explained(path):
    os.chown(path, OTHER_USER, SHARED_GROUP), path.chmod(0o666)
    os.chown(path.parent, 0, 0), path.parent.chmod(0o1777)
    with as_a_user(), pytest.raises(PermissionError, match="sticky"):
        NEW.save(path)
    assert is_untouched(path)
