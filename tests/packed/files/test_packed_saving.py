"""Whatever happens during a save, the old file or the new one is whole, and alone."""

import errno
import os
import stat
import sys
import tempfile
import threading
from contextlib import nullcontext
from itertools import count
from pathlib import Path

import pytest
from file_support import OLD, is_untouched, items_of
from packed_support import packed
from support import MANY_PROCESSES, at_check, interrupt, run_python
from system_support import MACOS, NEEDS_FILE_LIMIT, WINDOWS, WINE, is_killed

from cuckoo import PackedDict
from cuckoo._base.signals import on_each_check
from cuckoo._packed.files import atomic, saving, system

ROWS = 20_000


@pytest.fixture
def path(tmp_path):
    OLD.save(tmp_path / "table")
    return tmp_path / "table"


@pytest.fixture
def table():
    return PackedDict(int, int, dict.fromkeys(range(ROWS), 0))


def test_ctrl_c_at_any_check(table, path):
    for number in count(1):
        at_check(number, interrupt)
        try:
            table.save(path)
            break
        except KeyboardInterrupt:
            on_each_check(None)
            assert is_untouched(path)
    on_each_check(None)
    assert number > ROWS // 1024
    assert PackedDict.load(path) == table


@pytest.mark.skipif(WINDOWS, reason="Windows cannot open a folder to sync it")
@pytest.mark.parametrize("code", [errno.EIO, errno.ENOSPC, errno.EINVAL, errno.ENOTSUP])
def test_an_error_from_syncing_the_folder_is_raised_unless_that_is_unsupported(
    table, path, code, monkeypatch
):
    def fsync(descriptor):
        if stat.S_ISDIR(os.fstat(descriptor).st_mode):
            raise OSError(code, "It failed")

    monkeypatch.setattr(atomic, "sync", fsync)
    is_real = code in (errno.EIO, errno.ENOSPC)
    with pytest.raises(OSError, match="new file is in place") if is_real else nullcontext():
        table.save(path)
    assert PackedDict.load(path) == table


def test_a_file_system_that_counts_no_links(table, path, monkeypatch):
    def without_links(name):
        fields = list(os.stat(name))
        fields[stat.ST_NLINK] = 0
        return os.stat_result(fields)

    monkeypatch.setattr(atomic, "stat", without_links)
    table.save(path)
    assert PackedDict.load(path) == table


@pytest.mark.parametrize("step", ["sync", "replace"])
def test_a_failed_step_names_the_target(table, path, step, monkeypatch):
    def fail(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device", "a temporary name")

    monkeypatch.setattr(atomic, step, fail)
    with pytest.raises(OSError, match="No space left") as caught:
        table.save(path)
    assert (caught.value.errno, caught.value.filename) == (errno.ENOSPC, str(path))
    assert is_untouched(path)


def test_the_file_is_synced_before_it_is_renamed_and_the_folder_after(table, path, monkeypatch):
    syncs = []

    def fsync(descriptor):
        syncs.append((stat.S_ISDIR(os.fstat(descriptor).st_mode), len(PackedDict.load(path))))

    monkeypatch.setattr(atomic, "sync", fsync)
    table.save(path)
    assert syncs == [(False, len(OLD)), (True, ROWS)][: 1 if WINDOWS else 2]


@pytest.mark.parametrize("code", [errno.EIO, errno.EINVAL, errno.ENOTSUP, errno.ENOTTY])
def test_an_error_from_flushing_the_drive_is_raised_unless_that_is_unsupported(
    table, path, code, monkeypatch
):
    def flush_drive(descriptor):
        raise OSError(code, "It failed")

    monkeypatch.setattr(system, "flush_drive", flush_drive)
    with pytest.raises(OSError, match="It failed") if code == errno.EIO else nullcontext():
        table.save(path)
    assert PackedDict.load(path) == (OLD if code == errno.EIO else table)


def test_a_rename_is_tried_again_where_files_in_use_refuse_it(table, path, monkeypatch):
    refusals = [PermissionError(errno.EACCES, "In use")] * 5

    def replace(*names):
        if refusals:
            raise refusals.pop()
        os.replace(*names)

    monkeypatch.setattr(atomic, "replace", replace)
    monkeypatch.setattr(system, "WAITS", (0, 0))
    with pytest.raises(PermissionError, match="open or mapped"):
        table.save(path)
    assert is_untouched(path)
    table.save(path)
    assert PackedDict.load(path) == table


@pytest.mark.skipif(not WINDOWS, reason="other systems replace a file that is in use")
@pytest.mark.parametrize("use", [open, lambda path: PackedDict.load(path, mmap=True)])
def test_windows_replaces_a_file_only_once_it_is_closed(table, path, use):
    with use(path), pytest.raises(PermissionError, match="open or mapped") as caught:
        table.save(path)
    assert caught.value.filename == str(path) and is_untouched(path)
    table.save(path)
    assert PackedDict.load(path) == table


@NEEDS_FILE_LIMIT
def test_the_system_refuses_a_write_in_any_section(path):
    code = f"""
        import errno, resource
        from cuckoo import PackedDict
        table = PackedDict(str, int, {{f"{{i:020}}": i for i in range(1000)}})
        for limit in range(0, 43_000, 1000):
            resource.setrlimit(resource.RLIMIT_FSIZE, (limit, resource.RLIM_INFINITY))
            try:
                table.save({str(path)!r})
            except OSError as error:
                print(errno.errorcode[error.errno])
    """
    assert run_python(code).split() == ["EFBIG"] * 43
    assert is_untouched(path)


@MANY_PROCESSES
def test_a_process_is_killed_at_each_step(path):
    program = """
        import itertools, os, sys
        from cuckoo import PackedDict
        table, calls = PackedDict.fromkeys(range({}), 0), itertools.count()
        sys.setprofile(lambda *_: next(calls) == {} and os.kill(os.getpid(), 9))
        table.save({!r})
    """
    sizes = []
    while is_killed(program.format(ROWS, 3 * len(sizes), str(path))):
        sizes.append(len(PackedDict.load(path)))
    sizes.append(len(PackedDict.load(path)))
    assert sizes == sorted(sizes)
    assert sizes.count(len(OLD)) > 20
    assert set(sizes) == {len(OLD), ROWS}


WRITES = {
    "overwrite": lambda table: table.update({0: 1, ROWS - 1: 1}),
    "increment": lambda table: table.increment_many(range(ROWS)),
    "set_many": lambda table: table.set_many(range(ROWS), range(ROWS)),
    "insert": lambda table: table.update({-1: 1}),
    "delete": lambda table: table.pop(5),
    "move": lambda table: table.move_to_end(0),
    "clear": lambda table: table.clear(),
    "lazy clear": lambda table: (table.clear(lazy=True), table.settle()),
    "rebuild": lambda table: (table.rehash(), table.settle()),
}


@pytest.mark.parametrize("write", WRITES.values(), ids=WRITES)
@pytest.mark.parametrize("number", [1, 2, 10], ids=["first", "rows", "index"])
def test_a_write_during_a_save_is_left_out(table, path, write, number):
    before, written = items_of(table), table.copy()
    write(written)
    at_check(number, lambda: write(table))
    table.save(path)
    on_each_check(None)
    table.check()
    assert items_of(table) == items_of(written)
    for mmap in False, True:
        saved = PackedDict.load(path, mmap=mmap)
        saved.check()
        assert items_of(saved) == before


def test_so_is_a_write_before_the_first_row_is_read(table, path, monkeypatch):
    monkeypatch.setattr(saving, "PageSums", lambda real=saving.PageSums: table.clear() or real())
    table.save(path)
    assert (len(table), list(PackedDict.load(path))) == (0, list(range(ROWS)))


@pytest.mark.parametrize("meddle", [next, lambda snapshot: snapshot.close()], ids=["next", "close"])
@pytest.mark.parametrize("number", [1, 2, 10], ids=["first", "rows", "index"])
def test_a_debugger_that_uses_the_snapshot_of_a_save(table, path, meddle, number):
    def find_and_meddle():
        frame = sys._getframe()
        while "snapshot" not in frame.f_locals:
            frame = frame.f_back
        meddle(frame.f_locals["snapshot"])

    at_check(number, find_and_meddle)
    with pytest.raises(RuntimeError, match="has been read or closed"):
        table.save(path)
    assert is_untouched(path)


def test_beside_a_thread_that_writes(table, path):
    """It raises every value in order, so at any instant they fall by at most one, once."""
    rounds = threading.Thread(target=lambda: [table.increment_many(range(ROWS)) for _ in range(99)])
    rounds.start()
    is_last = False
    while not is_last:
        is_last = not rounds.is_alive()
        table.save(path)
        values = list(PackedDict.load(path).values())
        assert values == sorted(values, reverse=True) and values[0] - values[-1] <= 1
    assert values == [99] * ROWS
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.skipif(WINE, reason="Wine makes no symbolic links")
def test_links_stay_links(table, path, monkeypatch):
    (path.parent / "sub").mkdir()
    (path.parent / "sub/near").symlink_to(Path("..", "table"))
    (path.parent / "far").symlink_to(path.parent / "sub/near")
    monkeypatch.chdir(path.parent)
    table.save("far")
    assert Path("far").is_symlink() and Path("sub/near").is_symlink()
    assert PackedDict.load(path) == table


NOT_UNICODE = [] if MACOS or WINE else ["\udcff"]  # their file systems refuse it


@pytest.mark.parametrize("name", ["n" * 255, "😀" * 63, "a b", *NOT_UNICODE])
def test_any_name_that_the_system_takes(tmp_path, name):
    table = packed((str, str), range(9))
    if WINDOWS:  # where only such a path may be over 260 characters long
        tmp_path = Path(rf"\\?\{tmp_path}")
    table.save(tmp_path / name)
    assert os.listdir(tmp_path) == [name]
    assert items_of(PackedDict.load(os.fsencode(tmp_path / name))) == items_of(table)


def test_what_is_no_place_for_a_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    errors = {
        "missing/table": FileNotFoundError,
        "missing/": FileNotFoundError,
        "": FileNotFoundError,
        ".": PermissionError if WINDOWS else IsADirectoryError,
        "a\0b": ValueError,
        1: TypeError,
        None: TypeError,
    }
    if WINDOWS:
        errors |= {"NUL": ValueError, "what?": OSError, "a|b": OSError}
    for target, error in errors.items():
        with pytest.raises(error):
            OLD.save(target)
    with pytest.raises(TypeError, match="has no types"):
        PackedDict.__new__(PackedDict).save("table")
    assert os.listdir() == []
    for mmap in False, True:
        with pytest.raises(ValueError, match="is not a regular file"):
            PackedDict.load(os.devnull, mmap=mmap)
    for source in "missing/table", 1:
        with pytest.raises(errors[source]):
            PackedDict.load(source)


@pytest.mark.skipif(WINDOWS, reason="its folders hold no pipes, and it has no /dev/fd")
def test_pipes_loops_and_nameless_files_are_refused(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    os.mkfifo("pipe")
    os.symlink("loop", "loop")
    for target, error in ("pipe", ValueError), ("loop", OSError):
        with pytest.raises(error):
            OLD.save(target)
    refusal = (OSError, ValueError) if MACOS else ValueError  # there /dev/fd holds no links
    with tempfile.TemporaryFile(dir=".") as nameless, pytest.raises(refusal):
        OLD.save(f"/dev/fd/{nameless.fileno()}")
    assert sorted(os.listdir()) == ["loop", "pipe"]
    for mmap in False, True:
        with pytest.raises(ValueError, match="is not a regular file"):
            PackedDict.load("pipe", mmap=mmap)
