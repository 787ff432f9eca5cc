"""Saves that are killed, interrupted or overtaken leave the latest file, and nothing else."""

import errno
import gc
import os
import subprocess
import sys
import threading
from contextlib import ExitStack, contextmanager
from itertools import count

import pytest
from file_support import OLD, is_untouched
from support import at_check, interrupt, profiled, run_python
from system_support import WINDOWS, count_handles

from cuckoo import PackedDict
from cuckoo._packed.files import atomic

NEW = PackedDict(int, int, {3: 4})
HALF_DONE = """
import sys
from cuckoo import PackedDict
from cuckoo._base.signals import on_each_check
on_each_check(lambda: (on_each_check(None), print(flush=True), sys.stdin.read()))
PackedDict(int, int, {5: 6}).save(sys.argv[1])
"""


@contextmanager
def saving_in_processes(path, how_many):
    """Each has begun to write, and goes on when its input is closed."""
    command, pipe = [sys.executable, "-c", HALF_DONE, path], subprocess.PIPE
    with ExitStack() as stack:
        savers = [subprocess.Popen(command, stdin=pipe, stdout=pipe) for _ in range(how_many)]
        assert all(stack.enter_context(each).stdout.readline() for each in savers)
        yield savers


def test_the_next_save_removes_what_killed_ones_left_and_spares_a_live_one(path):
    (bystander := path.with_name(f"{path.name}.0123456789abcdef.tmp")).touch()
    with saving_in_processes(path, 13) as (live, *doomed):
        assert len(os.listdir(path.parent)) == 14
        for saver in doomed:
            saver.kill()
            saver.wait()
        NEW.save(path)
        assert len(os.listdir(path.parent)) == 3 and PackedDict.load(path) == NEW
    assert live.returncode == 0 and PackedDict.load(path) == {5: 6}
    assert set(path.parent.iterdir()) == {path, bystander}


@contextmanager
def slow_save(table, path):
    """It has its snapshot when the block begins, and ends when the block does."""
    has_begun, may_end = threading.Event(), threading.Event()
    at_check(1, lambda: (has_begun.set(), may_end.wait()))
    (thread := threading.Thread(target=table.save, args=[path])).start()
    try:
        has_begun.wait()
        yield
    finally:
        may_end.set()
        thread.join()


@pytest.mark.parametrize("spelling", ["{path}", "{folder}/./{name}", "{name}"])
def test_a_slow_save_does_not_put_the_older_state_back(path, spelling, monkeypatch):
    monkeypatch.chdir(path.parent)
    table = PackedDict(int, int, {1: 1})
    with slow_save(table, path):
        table[1] = 2
        table.save(spelling.format(path=path, folder=path.parent, name=path.name))
    assert is_untouched(path)


def test_nor_does_one_that_a_signal_handler_overtakes(path):
    at_check(1, lambda: OLD.save(path))
    NEW.save(path)
    assert is_untouched(path)


def test_a_slow_save_counts_if_the_later_one_fails_or_goes_elsewhere(path):
    with slow_save(OLD, path):
        NEW.save(other := path.with_name("other"))
        at_check(1, interrupt)
        with pytest.raises(KeyboardInterrupt):
            NEW.save(path)
    other.unlink()
    assert is_untouched(path)


def test_or_if_the_later_file_has_been_deleted(path):
    with slow_save(OLD, path):
        NEW.save(path)
        path.unlink()
    assert is_untouched(path)


def test_or_if_its_path_has_got_the_inode_of_a_later_file(path):
    with slow_save(OLD, path):
        NEW.save(other := path.with_name("other"))
        other.write_bytes(b"")
        other.rename(path)
    assert is_untouched(path)


@pytest.mark.skipif(WINDOWS, reason="forks, and locks with flock")
def test_a_child_that_was_forked_meanwhile_keeps_no_lock_on_the_file(path):
    code = f"""
        import fcntl, os
        from cuckoo import PackedSet
        from cuckoo._base.signals import on_each_check
        read, write = os.pipe()
        def fork():
            on_each_check(None)
            if os.fork() == 0:
                os.close(write), os.read(read, 1), os._exit(0)
        on_each_check(fork)
        PackedSet(int, [1]).save({str(path)!r})
        print(fcntl.flock(open({str(path)!r}), fcntl.LOCK_EX | fcntl.LOCK_NB))
    """
    assert run_python(code) == "None"


def test_threads_that_count_and_save_leave_the_last_count(path, monkeypatch):
    def count_and_save():
        for _ in range(25):
            table.increment(0)
            table.save(path)

    monkeypatch.setattr(atomic, "sync", lambda descriptor: None)
    table = PackedDict(int, int)
    threads = [threading.Thread(target=count_and_save) for _ in range(4)]
    [thread.start() for thread in threads], [thread.join() for thread in threads]
    assert PackedDict.load(path) == {0: 100} and os.listdir(path.parent) == [path.name]


@pytest.mark.alone
def test_ctrl_c_after_any_call_leaks_no_descriptor_and_no_file(path, monkeypatch):
    monkeypatch.setattr(atomic, "sync", lambda descriptor: None)
    OLD.save(path)
    gc.collect()
    handles, errors = count_handles(), []
    for number in count():
        events = count()

        def hook(frame, event, _, number=number, events=events):
            if "cuckoo" in frame.f_code.co_filename and next(events) == number:
                raise KeyboardInterrupt

        try:
            with profiled(hook):
                OLD.save(path)
            break
        except KeyboardInterrupt as error:
            errors.append(error)  # whose frames must not be what holds a file open
            assert count_handles() == handles and os.listdir(path.parent) == [path.name]
    assert number > 100 and is_untouched(path)


def test_an_access_list_that_cannot_be_copied_fails_the_save(path, monkeypatch):
    def refuse(old_path, new_path):
        raise OSError(errno.EIO, "It failed")

    OLD.save(path)
    monkeypatch.setattr(atomic, "copy_access_list", refuse)
    with pytest.raises(OSError, match="access list could not be copied") as caught:
        NEW.save(path)
    assert caught.value.filename == str(path) and is_untouched(path)


@pytest.mark.skipif(WINDOWS, reason="there a file that is open keeps its name")
def test_a_temporary_file_that_another_program_replaces_is_not_renamed(path):
    def replace_it():
        (temporary,) = path.parent.glob("*.tmp")
        temporary.unlink()
        temporary.write_text("another machine's")

    OLD.save(path)
    at_check(1, replace_it)
    with pytest.raises(FileNotFoundError, match="removed its temporary file"):
        NEW.save(path)
    assert PackedDict.load(path) == OLD


def test_a_path_of_250_characters(tmp_path):
    folder = tmp_path / ("f" * (243 - len(str(tmp_path))))
    folder.mkdir()
    OLD.save(path := folder / "table")
    OLD.save(path)
    assert len(str(path)) == 250 and is_untouched(path)
