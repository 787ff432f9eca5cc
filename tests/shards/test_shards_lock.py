"""The lock ends with the call that took it, and only that process tidies up."""

import errno
import itertools
import os
import signal
import subprocess
import sys
import textwrap

import pytest
from shard_support import CHANGES, OLD, assert_no_litter, contents, files_in, old_table, part_of
from support import profiled, run_python
from system_support import WINDOWS

from cuckoo import shards

NEEDS_FORK = pytest.mark.skipif(WINDOWS, reason="Windows cannot fork")


@NEEDS_FORK
def test_a_killed_writers_forked_children_do_not_keep_the_lock(tmp_path):
    old_table(tmp_path)
    program = f"""
        import os, sys
        from cuckoo import shards

        def parts():
            if os.fork() == 0:
                print("forked", flush=True)
                sys.stdin.read()
                os._exit(0)
            os.kill(os.getpid(), 9)
            yield

        shards.update({str(tmp_path)!r}, parts())
    """
    command, pipe = [sys.executable, "-c", textwrap.dedent(program)], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe) as writer:
        assert (writer.stdout.readline(), writer.wait()) == (b"forked\n", -signal.SIGKILL)
        assert shards.update(tmp_path, [part_of(CHANGES)]) == OLD | CHANGES
    assert_no_litter(tmp_path)


@NEEDS_FORK
@pytest.mark.parametrize("child", ["sys.exit()", "1 / 0", "return"])
def test_a_forked_child_leaves_its_parents_work_alone(tmp_path, child):
    program = f"""
        import os, sys
        from cuckoo import PackedCounter, shards

        folder = {str(tmp_path / "new")!r}

        def parts():
            yield PackedCounter(int, [1])
            if os.fork() == 0:
                {child}
            os.wait()
            try:
                shards.build(folder, [])
            except BlockingIOError:
                yield PackedCounter(int, [1])

        print(shards.build(folder, parts(), 2)[1])
    """
    assert run_python(program) == "2"
    assert_no_litter(tmp_path / "new")


@pytest.mark.filterwarnings("ignore::ResourceWarning")
def test_the_traceback_of_a_ctrl_c_does_not_hold_the_lock(tmp_path):
    """A signal's handler can run as any function begins, and as any call of C returns."""
    old_table(tmp_path, 1)
    tracebacks = []
    for step in itertools.takewhile(lambda step: step == len(tracebacks), itertools.count()):
        places = itertools.count()

        def hook(frame, event, _, step=step, places=places):
            is_near = frame.f_code.co_filename.endswith(("_lock.py", "_work.py", "contextlib.py"))
            if event in ("call", "c_return") and is_near and next(places) == step:
                raise KeyboardInterrupt

        try:
            with profiled(hook):
                shards.update(tmp_path)
        except KeyboardInterrupt as error:
            tracebacks.append(error)
        shards.update(tmp_path)
        assert_no_litter(tmp_path)
    assert len(tracebacks) > 20


@pytest.mark.parametrize("number", [errno.ENOLCK, errno.ENOSYS, errno.EINVAL])
def test_a_file_system_with_no_locks_is_named(tmp_path, monkeypatch, number):
    def refuse(*_):
        raise OSError(number, os.strerror(number))

    old_table(tmp_path)
    before = files_in(tmp_path)
    monkeypatch.setattr(f"cuckoo.shards._lock.{'locking' if WINDOWS else 'flock'}", refuse)
    with pytest.raises(OSError, match="needs a file system with locks") as caught:
        shards.update(tmp_path, [part_of(CHANGES)])
    assert caught.value.filename == str(tmp_path)
    assert files_in(tmp_path) == before and contents(tmp_path) == OLD
