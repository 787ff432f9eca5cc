"""A build or an update is all or nothing."""

import errno
import itertools
import os
import re
import shutil
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from packed_support import nth
from shard_support import (
    CHANGES,
    DISK_CALLS,
    OLD,
    assert_no_litter,
    at_disk_call,
    contents,
    files_in,
    old_table,
    part_of,
    unread_parts,
)
from support import MANY_PROCESSES, SANITIZED, profiled, run_python
from system_support import NEEDS_FILE_LIMIT, WINDOWS, WINE, is_killed

from cuckoo import PackedCounter, PackedDict, PackedSet, shards

WRITERS = {
    "build": (lambda folder: shards.build(folder, [part_of(CHANGES)], 2), CHANGES),
    "update": (lambda folder: shards.update(folder, [part_of(CHANGES)]), OLD | CHANGES),
}
EACH_WRITER = pytest.mark.parametrize(("write", "new"), WRITERS.values(), ids=WRITERS)


@EACH_WRITER
@pytest.mark.filterwarnings("ignore::ResourceWarning")
@pytest.mark.parametrize("error", [KeyboardInterrupt(), OSError(errno.ENOSPC, "full")], ids=repr)
def test_an_error_at_any_step_leaves_the_old_table_or_the_new(tmp_path, write, new, error):
    old_table(tmp_path / "old", 2)
    outcomes, failures = [], []

    def fail():
        failures.append(error)
        raise error

    for step in itertools.takewhile(lambda step: step == len(failures), itertools.count()):
        folder = shutil.copytree(tmp_path / "old", tmp_path / str(step))
        try:
            with at_disk_call(step, fail):
                write(folder)
        except type(error):
            outcomes.append([OLD, new].index(contents(folder)))
            assert outcomes[-1] or files_in(folder) == files_in(tmp_path / "old")
        else:  # an error in tidying up is no reason to stop
            assert contents(folder) == new
    assert outcomes == sorted(outcomes)
    assert outcomes.count(0) > 10
    assert (1 in outcomes) == (type(error) is KeyboardInterrupt)  # nothing fails after the commit


@MANY_PROCESSES
@pytest.mark.parametrize("name", WRITERS)
def test_a_kill_at_any_step_leaves_litter_only_until_the_next_writer(tmp_path, name):
    program = """
        import itertools, os, sys
        from cuckoo import PackedDict, shards

        def hook(frame, event, function):
            if event == "c_call" and function.__name__ in {} and next(calls) == {}:
                os.kill(os.getpid(), 9)

        part, calls = PackedDict(str, int, {}), itertools.count()
        sys.setprofile(hook)
        shards.{}({!r}, [part], {})
    """
    old_table(tmp_path / "old", 2)
    outcomes, count = [], "2" if name == "build" else ""
    for step in itertools.count():
        folder = shutil.copytree(tmp_path / "old", tmp_path / str(step))
        died = is_killed(program.format(DISK_CALLS, step, CHANGES, name, str(folder), count))
        outcomes.append([OLD, WRITERS[name][1]].index(contents(folder)))
        shards.update(folder)
        assert_no_litter(folder)
        if not died:
            break
    assert outcomes == sorted(outcomes) and outcomes.count(0) > 10


@NEEDS_FILE_LIMIT
def test_a_write_that_the_system_refuses_leaves_the_folder_as_it_was(tmp_path):
    old_table(tmp_path)
    before = files_in(tmp_path)
    program = f"""
        import resource
        from cuckoo import PackedDict, shards
        part = PackedDict(str, int, {{str(i): i for i in range(3000)}})
        for limit in 100, 30_000:  # too small for the spool, and then for the shard
            resource.setrlimit(resource.RLIMIT_FSIZE, (limit, resource.RLIM_INFINITY))
            try:
                shards.build({str(tmp_path)!r}, [part], 1)
            except OSError as error:
                print(error.errno)
    """
    assert run_python(program).split() == [str(errno.EFBIG)] * 2
    assert files_in(tmp_path) == before


def failing_parts():
    yield part_of(CHANGES)
    raise ZeroDivisionError("from the parts")


def closed_part(folder):
    with shards.load(folder) as table:
        return table.shards[0]


BAD_CALLS = {
    "build(f, [])": (ValueError, "no parts"),
    "build(f, [part], 0)": (ValueError, "count must be from 1 to 4096, not 0"),
    "build(f, [part], 4097)": (ValueError, "count must be"),
    "build(f, [part], 2.0)": (TypeError, "integer"),
    "build(f, [part], 2, 'add')": (ValueError, "combine must be"),
    "build(f, [part], 2, 'extend')": (TypeError, "extend"),
    "build(f, [PackedSet(int)], 2, 'extend')": (TypeError, "extend"),
    "build(f, part)": (TypeError, "put it in a list"),
    "update(f, load(f))": (TypeError, r"not a ShardedDict: pass its \.shards"),
    "update(f, [load(f)])": (TypeError, r"part 0 is a ShardedDict.*pass its \.shards"),
    "build(f, None)": (TypeError, "not iterable"),
    "build(f, [part, {'a': 1}])": (TypeError, "part 1 is a dict"),
    "build(f, [part, PackedDict(str, float)])": (TypeError, r"part 1 .*float.*part 0 .*int"),
    "build(f, [part, PackedCounter(str)])": (TypeError, "part 1 is a PackedCounter"),
    "build(f, [PackedSet.__new__(PackedSet)])": ((TypeError, ValueError), "type"),
    "build(f, [PackedCounter(int, {1: 2**62})] * 2, 2)": (OverflowError, "cannot be combined"),
    "build(f, failing_parts())": (ZeroDivisionError, "from the parts"),
    "build(f, [part], progress=5)": (TypeError, "progress must be callable"),
    "build(f, [part], progress=lambda n: 1 / 0)": (ZeroDivisionError, "zero"),
    "update(f, [PackedSet(str)])": (TypeError, "part 0 is a PackedSet.*the folder a PackedDict"),
    "update(f, failing_parts())": (ZeroDivisionError, "from the parts"),
    "update(f, [closed_part(f)])": (ValueError, "closed"),
    "update(f, [part], remove=[1])": (TypeError, "str"),
    "update(f, remove='key 1')": (TypeError, "list"),
    "update(f, unread(), label=20270102)": (TypeError, "label must be a str, not int"),
    "update(f, unread(), label='')": (ValueError, "1 to 255 characters, not 0"),
    "update(f, unread(), label='x' * 256)": (ValueError, "1 to 255 characters, not 256"),
    "update(f, unread(), label=chr(0xD83D) + chr(0xDE00))": (ValueError, "surrogate"),
}


@pytest.mark.parametrize("call", BAD_CALLS)
def test_bad_input_names_its_cause_and_changes_nothing(tmp_path, call):
    old_table(tmp_path / "old")
    before = files_in(tmp_path / "old")
    names = globals() | vars(shards) | {"part": part_of(CHANGES), "PackedDict": PackedDict}
    names |= {"PackedSet": PackedSet, "PackedCounter": PackedCounter, "unread": unread_parts}
    for folder in ["old", "new"] if call.startswith("build") else ["old"]:
        with pytest.raises(BAD_CALLS[call][0], match=BAD_CALLS[call][1]):
            eval(call, names | {"f": tmp_path / folder})
    assert files_in(tmp_path / "old") == before
    assert os.listdir(tmp_path) == ["old"]


def test_a_folder_with_no_table_is_left_alone(tmp_path):
    (tmp_path / "mine.cuckoo").write_text("precious")
    for call in shards.update, shards.load, shards.vacuum:
        with pytest.raises(FileNotFoundError, match="holds no table"):
            call(tmp_path)
    with pytest.raises(OSError if WINE else NotADirectoryError):
        old_table(tmp_path / "mine.cuckoo")
    assert files_in(tmp_path) == {"mine.cuckoo": b"precious"}


def test_shards_that_have_lost_their_manifest_are_kept_until_a_build_succeeds(tmp_path):
    old_table(tmp_path).close()
    (tmp_path / "cuckoo.manifest").unlink()
    before = files_in(tmp_path)
    with pytest.raises(ZeroDivisionError):
        shards.build(tmp_path, failing_parts())
    assert files_in(tmp_path) == before
    assert shards.build(tmp_path, [part_of(CHANGES)], 2) == CHANGES
    assert_no_litter(tmp_path)


def test_a_mapped_part_that_is_overwritten_while_it_is_split_is_refused(tmp_path):
    part_of(OLD).save(path := tmp_path / "part")

    def overwrite(frame, event, _):
        if event == "call" and frame.f_code.co_name == "write_spool":
            with path.open("r+b") as file:
                file.seek(path.read_bytes().index((39).to_bytes(8, "little")))
                file.write(b"!")

    part = PackedDict.load(path, mmap=True)
    with profiled(overwrite), pytest.raises(ValueError, match="damaged"):
        shards.build(tmp_path / "table", [part], 2)


def test_a_shard_with_too_many_keys_says_to_raise_count(tmp_path, monkeypatch):
    def fill_and_overflow(table, keys, counts):
        table.update(keys)
        raise OverflowError

    monkeypatch.setattr("cuckoo.shards._steps.MAX_KEYS", 2)
    monkeypatch.setattr("cuckoo.shards._steps._combine_by", lambda plan: fill_and_overflow)
    with pytest.raises(
        OverflowError, match=r"shard 0 would have over 2 keys.*count greater than 1"
    ):
        shards.build(tmp_path, [PackedCounter(int, [1, 2, 3])], 1)


@EACH_WRITER
def test_a_second_writer_is_refused(tmp_path, write, new):
    old_table(tmp_path)

    def parts():
        with pytest.raises(BlockingIOError, match="another writer"):
            write(tmp_path)
        yield part_of({"a": 1})

    assert shards.update(tmp_path, parts()) == OLD | {"a": 1}
    assert_no_litter(tmp_path)


def test_a_shard_that_a_reader_has_mapped_is_removed_once_it_can_be(tmp_path):
    with old_table(tmp_path) as reader:
        for _ in range(2):
            shards.build(tmp_path, [part_of(CHANGES)], 2).close()
        assert reader == OLD
    shards.update(tmp_path).close()
    assert_no_litter(tmp_path)


def test_readers_never_see_a_mixture(tmp_path):
    shards.build(tmp_path, [part_of(dict.fromkeys(OLD, 0))], 4)
    is_done = threading.Event()

    def read():
        while not is_done.is_set():
            assert len(set(contents(tmp_path).values())) == 1

    with ThreadPoolExecutor(4) as pool:
        readers = [pool.submit(read) for _ in range(4)]
        try:
            for number in range(15):
                shards.update(tmp_path, [part_of(dict.fromkeys(OLD, number))])
        finally:
            is_done.set()
        for reader in readers:
            reader.result()


@EACH_WRITER
@pytest.mark.skipif(not WINDOWS, reason="other systems replace a file that is in use")
def test_windows_commits_only_once_the_manifest_is_closed(tmp_path, write, new):
    old_table(tmp_path, 2)
    with open(tmp_path / "cuckoo.manifest"), pytest.raises(PermissionError, match="open or mapped"):
        write(tmp_path)
    assert contents(tmp_path) == OLD
    assert_no_litter(tmp_path)
    write(tmp_path).close()
    assert contents(tmp_path) == new


def test_load_starts_again_if_writers_overtake_it(tmp_path):
    old_table(tmp_path)

    def overtake(frame, event, _):
        if event == "call" and frame.f_code.co_name == "open_generation":
            sys.setprofile(None)
            for _ in range(2):
                shards.build(tmp_path, [part_of(CHANGES)], 2)

    with profiled(overtake):
        assert shards.load(tmp_path) == CHANGES


@pytest.mark.skipif(sys.platform != "linux" or SANITIZED, reason="needs a limit on address space")
def test_a_table_that_cannot_be_mapped_is_not_committed(tmp_path):
    shards.build(tmp_path, [PackedCounter(int, [1])], 64)
    before = files_in(tmp_path)
    program = f"""
        import errno, resource, psutil
        from cuckoo import PackedCounter, shards

        def parts():
            yield from (PackedCounter(int, range(i, 2_000_000, 4)) for i in range(4))
            room = psutil.Process().memory_info().vms + 12_000_000  # the shards take 46 MB
            resource.setrlimit(resource.RLIMIT_AS, (room, resource.RLIM_INFINITY))

        steps = []
        try:
            shards.update({str(tmp_path)!r}, parts(), progress=steps.append)
        except (MemoryError, OSError):
            print(len(steps))
    """
    assert run_python(program) == str(4 + 64)
    assert files_in(tmp_path) == before


@pytest.mark.parametrize("key", [-7, "a long key " * 5, ("to", "be")], ids=repr)
def test_a_sum_that_overflows_names_its_key(tmp_path, key):
    key_type = tuple[str, str] if type(key) is tuple else type(key)
    others = [nth(key_type, i) for i in range(600)]
    part = PackedCounter(key_type, {**dict.fromkeys(others, 1), key: 2**62})
    with pytest.raises(OverflowError, match=f"at the key {re.escape(repr(key))}: "):
        shards.build(tmp_path, [part, part], 1)


def test_a_joined_list_that_overflows_names_its_key(tmp_path):
    part = PackedDict(str, tuple[bytes, ...], {"short": [b""], "long": [bytes(9_000_000)]})
    with pytest.raises(OverflowError, match=r"at the key 'long': .*at most"):
        shards.build(tmp_path, [part, part], 1, "extend")


@pytest.mark.parametrize("folder", [".", "new"])
def test_an_error_keeps_the_callers_own_context(tmp_path, folder):
    with pytest.raises(ZeroDivisionError) as caught:
        try:
            raise KeyError("the caller's")
        except KeyError:
            shards.build(tmp_path / folder, failing_parts())
    assert type(caught.value.__context__) is KeyError
