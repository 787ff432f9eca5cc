"""cuckoo.load gives the class that was saved, and each error says which call to use."""

import errno
import io
import sys

import pytest
from file_support import BOTH_WAYS, FIXTURES
from packed_support import Entry, bytes_of, nth
from support import run_python

import cuckoo
from cuckoo import PackedCounter, PackedDict, PackedSet, shards

TABLES = [PackedDict(str, int, {"a": 2}), PackedCounter(str, ["aa"]), PackedSet(str, ["a"])]
EVERY_CLASS = pytest.mark.parametrize("table", TABLES, ids=lambda table: type(table).__name__)


@BOTH_WAYS
@EVERY_CLASS
def test_a_file_comes_back_as_its_class(table, mmap, path):
    type("Subclass", (type(table),), {}).load(io.BytesIO(bytes_of(table))).save(path)
    with path.open("rb") as file:
        for source in path, str(path), bytes(path), file:
            with cuckoo.load(source, mmap=mmap) as back:
                assert type(back) is type(table) and back == table
            assert back.closed == mmap


@EVERY_CLASS
def test_so_does_a_folder(table, tmp_path):
    built = shards.build(tmp_path, [table], 2)
    assert type(cuckoo.load(tmp_path)) is type(built) and cuckoo.load(tmp_path) == table


def test_a_stored_counter_is_one_and_either_class_may_load_it():
    file = FIXTURES.with_name("packed-files-v3") / "counter.cuckoo"
    assert cuckoo.load(file) == PackedCounter(str, list("abracadabra"))
    assert cuckoo.load(file, mmap=True)["absent"] == 0
    assert type(PackedDict.load(file)) is PackedDict


def test_an_old_format_has_no_counters():
    assert type(cuckoo.load(FIXTURES / "str-int.cuckoo")) is PackedDict
    assert type(cuckoo.load(FIXTURES / "str-set.cuckoo")) is PackedSet


def test_types_are_checked_and_give_classes(path, tmp_path):
    (table := PackedDict(int, Entry, {1: nth(Entry, 1)})).save(path)
    shards.build(tmp_path / "folder", [table], 1)
    for place in path, tmp_path / "folder":
        assert type(cuckoo.load(place, key_type=int, value_type=Entry)[1]) is Entry
        with pytest.raises(ValueError, match="has keys of another type than str"):
            cuckoo.load(place, key_type=str)


def test_the_wrong_call_names_the_path_and_the_right_call(path, tmp_path):
    TABLES[1].save(path)
    shards.build(folder := tmp_path / "folder", TABLES[:1], 1)
    for call, place, error, advice in [
        (PackedDict.load, folder, IsADirectoryError, "with cuckoo.load"),
        (shards.load, path, NotADirectoryError, "with cuckoo.load"),
        (shards.load, folder / "cuckoo.manifest", NotADirectoryError, "give the folder"),
        (cuckoo.load, folder / "cuckoo.manifest", ValueError, "give cuckoo.load its folder"),
        (cuckoo.load, tmp_path, FileNotFoundError, "no file cuckoo.manifest"),
        (cuckoo.load, tmp_path / "nothing", FileNotFoundError, "nothing"),
        (PackedSet.load, path, ValueError, "holds a PackedCounter: open it with PackedCounter"),
    ]:
        with pytest.raises(error, match=advice) as caught:
            call(place)
        assert place.name in str(caught.value)


@pytest.mark.skipif(sys.platform != "linux", reason="limits the address space")
def test_a_file_that_is_too_large_to_map(path):
    PackedDict(int, bytes, {1: bytes(2**24)}).save(path)
    code = f"""
        import resource, psutil
        from cuckoo import load
        resource.setrlimit(resource.RLIMIT_AS, [psutil.Process().memory_info().vms + 2**23] * 2)
        try:
            load({str(path)!r}, mmap=True)
        except OSError as error:
            print(error.errno, error)
    """
    message = run_python(code)
    assert message.startswith(f"{errno.ENOMEM} ") and str(path) in message
    assert "could not be mapped" in message and "ulimit -v" in message


def test_it_is_imported_only_when_it_is_used():
    code = """
        import sys, cuckoo
        print("load" in dir(cuckoo), "cuckoo._stored" in sys.modules, hasattr(cuckoo, "lode"))
        from cuckoo import *
        print(load.__module__, "cuckoo.shards" in sys.modules)
    """
    assert run_python(code).split() == ["True", "False", "False", "cuckoo", "False"]
