"""Tables of shards, and files that are pickled by path, on their way to workers."""

import copy
import copyreg
import multiprocessing
import pickle
import shutil
from collections import Counter
from pathlib import Path

import pytest
from packed_support import Entry, nth
from shard_support import CHANGES, OLD, part_of
from support import pickled, statements, traced
from system_support import REPLACES_A_MAPPED_FILE, WINDOWS

from cuckoo import PackedCounter, PackedDict, PackedSet, shards

MAPS = Path("/proc/self/maps")
USES = """
    len(t); bool(t); list(t); 1 in t; t.contains_many([1]); t.contains_array([1]); t.key_type
    t.check(); t.__enter__(); t == t; copy.copy(t)
"""
OF_DICT = "t[1]; t.get(1); t.get_many([1]); t.get_array([1]); [*t.items()]; t.value_type; dict(t)"
PARTS = {
    "dict": (PackedDict(int, Entry, {1: nth(Entry, 1)}), OF_DICT),
    "counter": (PackedCounter(int, [1]), OF_DICT + "; t.total(); t.most_common(); t == Counter()"),
    "set": (PackedSet(tuple[int, str], [(1, "a")]), "t & {1}; t <= {1}; t.isdisjoint([1])"),
}


def in_shards(part, path):
    return shards.build(path, [part], 3)


def in_a_file(part, path):
    part.save(path)
    return type(part).load(path, mmap=True, pickle_path=True)


def make_stale(store, part, path):
    other = part.copy()
    other.clear()
    for _ in range(2):
        store(other, path).close()


EACH_STORE = pytest.mark.parametrize("store", [in_shards, in_a_file])


@EACH_STORE
@pytest.mark.skipif(WINDOWS or not MAPS.exists(), reason="the system does not list its mappings")
def test_a_process_maps_a_file_once_and_each_table_is_closed_apart(tmp_path, store):
    def count_mappings():
        return MAPS.read_text().count(str(tmp_path))

    table = store(part_of(OLD), tmp_path / "table")
    files = count_mappings()
    copies = [pickled(table) for _ in range(50)]
    assert count_mappings() == files == (3 if store is in_shards else 1)
    last = copies.pop()
    for each in table, *copies[:25]:
        each.close()
    del copies
    assert last.get_many(OLD) == list(OLD.values())
    last.close()
    assert count_mappings() == 0


@EACH_STORE
@pytest.mark.alone
def test_a_second_table_on_a_file_takes_little_memory(tmp_path, store):
    data = pickle.dumps(_table := store(part_of(OLD), tmp_path / "table"))
    with traced() as memory:
        copies = [pickle.loads(data) for _ in range(20)]
        assert memory()[0] < 5000 * len(copies) * (3 if store is in_shards else 1)


@EACH_STORE
@REPLACES_A_MAPPED_FILE
@pytest.mark.parametrize(("part", "uses"), PARTS.values(), ids=PARTS)
def test_a_stale_table_unpickles_and_raises_when_it_is_used(tmp_path, store, part, uses):
    table = store(part, tmp_path / "table")
    make_stale(store, part, tmp_path / "table")
    stale = pickled(pickled(table))
    assert type(stale) is type(table) and stale.closed and type(table).__name__ in repr(stale)
    for use in statements(USES) + statements(uses):
        with pytest.raises(ValueError, match="no longer"):
            eval(use, {"t": stale, "copy": copy, "Counter": Counter})
            pytest.fail(use)
    stale.close()
    assert table == part


@EACH_STORE
def test_a_process_that_cannot_see_the_path_passes_the_table_on(tmp_path, store):
    with store(PARTS["dict"][0], path := tmp_path / "table") as table:
        data = pickle.dumps(table)
    path.rename(away := tmp_path / "away")
    data = pickle.dumps(pickle.loads(data))
    away.rename(path)
    assert pickle.loads(data) == PARTS["dict"][0]


@EACH_STORE
@REPLACES_A_MAPPED_FILE
def test_a_pools_task_fails_on_a_stale_table(tmp_path, store):
    table = store(part_of(OLD), tmp_path / "table")
    make_stale(store, part_of(OLD), tmp_path / "table")
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        with pytest.raises(ValueError, match="no longer"):
            pool.apply_async(len, [table]).get(60)
        assert pool.apply_async(len, [store(part_of(CHANGES), tmp_path / "new")]).get(60) == 40


class Noted(PackedDict):
    pass


@EACH_STORE
@REPLACES_A_MAPPED_FILE
@pytest.mark.parametrize("copier", [copy.copy, copy.deepcopy])
@pytest.mark.parametrize("cls", [PackedDict, Noted])
def test_an_open_table_is_copied_wherever_its_files_have_gone(tmp_path, store, copier, cls):
    (folder := tmp_path / "folder").mkdir()
    table = store(cls(str, int, OLD), folder / "table")
    shutil.rmtree(folder)
    first, second = copier(table), copier(table)
    first.close(), table.close()
    assert type(second) is type(table) and second.get_many(OLD) == list(OLD.values())


def test_a_deep_copy_of_a_mapped_subclass_has_copies_of_its_attributes(tmp_path):
    table = in_a_file(Noted(str, int, OLD), tmp_path / "table")
    table.notes = [table]
    other = copy.deepcopy(table)
    assert other.notes is not table.notes and other.notes[0] is other


@pytest.mark.parametrize(("part", "uses"), PARTS.values(), ids=PARTS)
def test_a_table_of_any_kind_says_that_its_folder_has_gone(tmp_path, part, uses):
    with in_shards(part, tmp_path / "table") as table:
        data = pickle.dumps(table)
    shutil.rmtree(tmp_path / "table")
    for use in statements(USES) + statements(uses):
        with pytest.raises(ValueError, match="holds no table"):
            eval(use, {"t": pickled(pickle.loads(data)), "copy": copy, "Counter": Counter})


@EACH_STORE
def test_a_timeout_while_unpickling_is_not_taken_for_staleness(tmp_path, monkeypatch, store):
    def time_out(*_):
        raise TimeoutError

    table = store(part_of(OLD), tmp_path / "table")
    monkeypatch.setattr("cuckoo._packed.files.loading.stat", time_out)
    with pytest.raises(TimeoutError):
        pickled(table)


def test_a_deep_copy_follows_a_registered_reducer(monkeypatch):
    monkeypatch.setitem(copyreg.dispatch_table, Noted, lambda table: (list, (tuple(table),)))
    assert copy.deepcopy(Noted(str, int, OLD)) == list(OLD)
