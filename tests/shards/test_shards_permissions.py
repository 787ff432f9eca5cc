"""A folder stays with those who had it, and one that cannot be written is refused at the start."""

import os
import shutil
import struct
import sys
import tempfile
from pathlib import Path

import pytest
from shard_support import (
    CHANGES,
    OLD,
    assert_no_litter,
    contents,
    files_in,
    old_table,
    part_of,
    unread_parts,
)
from system_support import WINDOWS, is_killed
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
    under_umask,
)

from cuckoo import shards

pytestmark = pytest.mark.skipif(WINDOWS, reason="Windows has no such modes")
EACH_WRITER = pytest.mark.parametrize("write", [shards.update, shards.build])


@pytest.fixture
def folder():
    """Not under pytest's own folder, which only its owner may enter."""
    with tempfile.TemporaryDirectory() as name:
        if IS_ROOT:
            os.chown(name, USER, OWN_GROUP)
        with as_a_user(), under_umask(0o022):
            old_table(name).close()
        yield Path(name)


def seen_while_writing(write, folder, look):
    """Return look(path) for each file of the table or of its writer, at each step and after."""
    seen = {}

    def note(_):
        files = (each for each in folder.rglob("*") if each.is_file())
        seen.update({each.name: look(each) for each in files if each.name != "cuckoo.lock"})

    write(folder, [part_of(CHANGES)], progress=note).close()
    note(0)
    assert any(name.endswith(".spool") for name in seen)
    return set(seen.values())


@EACH_WRITER
@pytest.mark.parametrize(("mode", "umask"), [(0o600, 0o022), (0o644, 0o077), (0o660, 0o022)])
def test_new_files_have_the_old_tables_mode_and_group(folder, write, mode, umask):
    for path in folder.iterdir():
        path.chmod(mode)
        os.chown(path, -1, SHARED_GROUP if IS_ROOT else -1)
    with as_a_user(), under_umask(umask):
        old = holders(folder / "cuckoo.manifest")
        assert seen_while_writing(write, folder, holders) == {old}


@EACH_WRITER
@pytest.mark.skipif(sys.platform != "linux", reason="sets Linux's access list")
def test_new_files_have_the_old_tables_access_list(folder, write):
    entries = (1, 6, -1), (2, 4, OTHER_USER), (4, 0, -1), (16, 4, -1), (32, 0, -1)
    listed = struct.pack("<I", 2) + b"".join(struct.pack("<HHi", *each) for each in entries)
    try:
        for path in folder.iterdir():
            os.setxattr(path, ACCESS_LIST, listed)
    except OSError:
        pytest.skip("this file system has no access lists")
    assert seen_while_writing(write, folder, lambda path: os.getxattr(path, ACCESS_LIST)) == {
        listed
    }


def test_a_build_that_mends_a_private_folder_keeps_it_private(folder):
    (folder / "cuckoo.manifest").unlink()
    next(folder.iterdir()).chmod(0o600)
    old_table(folder)
    assert {holders(path)[2] for path in folder.iterdir()} == {0o600}


def test_a_first_build_follows_the_umask(tmp_path):
    with under_umask(0o027):
        old_table(tmp_path)
    assert {holders(path)[2] for path in tmp_path.iterdir()} == {0o640}


@pytest.mark.parametrize("protected", ["cuckoo.manifest", "."])
def test_what_cannot_be_written_is_refused_before_any_work(folder, protected):
    before = files_in(folder)
    (folder / protected).chmod(0o555)
    for write in shards.update, shards.build, lambda folder, _: shards.vacuum(folder):
        with as_a_user(), pytest.raises(PermissionError) as caught:
            write(folder, unread_parts())
        assert caught.value.filename == str(folder / protected)
    assert files_in(folder) == before


@NEEDS_ROOT
def test_another_users_manifest_in_a_sticky_folder_is_refused_before_any_work(folder):
    folder.chmod(0o1777), (folder / "cuckoo.manifest").chmod(0o666)
    with as_a_user(OTHER_USER), pytest.raises(PermissionError, match="sticky"):
        shards.update(folder, unread_parts())


def test_links_to_a_read_only_cache_can_be_updated_again_and_again(folder):
    with as_a_user(), tempfile.TemporaryDirectory() as linked:
        for path in folder.iterdir():
            path.chmod(0o444)
        shutil.copytree(folder, linked, copy_function=os.symlink, dirs_exist_ok=True)
        for label in "abc":
            assert shards.update(linked, [part_of(CHANGES)], label=label) == OLD | CHANGES
    assert contents(folder) == OLD


@NEEDS_ROOT
@pytest.mark.parametrize("last_call", ["_merge_shard", "commit"])
def test_a_group_carries_on_after_one_members_writer_is_killed(folder, last_call):
    for path in folder, *folder.iterdir():
        os.chown(path, -1, SHARED_GROUP)
        path.chmod(0o770 if path is folder else 0o660)
    assert is_killed(f"""
        import os, sys
        from cuckoo import PackedDict, shards
        os.umask(0o077), os.setgroups([{SHARED_GROUP}]), os.setgid(54399), os.setuid({OTHER_USER})
        last = {last_call!r}
        sys.setprofile(lambda at, *_: at.f_code.co_name == last and os.kill(os.getpid(), 9))
        shards.update({str(folder)!r}, [PackedDict(str, int, {{'lost': 1}})])
    """)
    assert (folder / "cuckoo.lock").exists()
    with as_a_user():
        assert shards.update(folder, [part_of(CHANGES)]) == OLD | CHANGES
    assert_no_litter(folder)


@NEEDS_ROOT
def test_a_dead_lock_that_can_only_be_read_is_taken(folder):
    (folder / "cuckoo.lock").touch()
    (folder / "cuckoo.lock").chmod(0o644)
    with as_a_user():
        assert shards.update(folder, [part_of(CHANGES)]) == OLD | CHANGES
    assert_no_litter(folder)


@NEEDS_ROOT
@EACH_WRITER
def test_a_setgid_folder_keeps_a_group_that_its_writer_is_not_in(folder, write):
    for path in folder, *folder.iterdir():
        os.chown(path, -1, FOREIGN_GROUP)
        path.chmod(0o2750 if path is folder else 0o640)
    with as_a_user():
        assert seen_while_writing(write, folder, holders) == {(USER, FOREIGN_GROUP, 0o640)}


@NEEDS_ROOT
def test_a_folder_that_is_open_to_all_stays_open_to_the_writers_own_group(folder):
    for path in folder, *folder.iterdir():
        os.chown(path, 0, 0)
        path.chmod(0o777 if path is folder else 0o666)
    modes = set()

    def note(_):
        modes.update(holders(path)[2] for path in folder.glob("work-*"))

    with as_a_user():
        shards.update(folder, [part_of(CHANGES)], progress=note)
    assert modes | {holders(path)[2] for path in folder.iterdir()} == {0o777, 0o666}
