"""A mapped table can be closed at any moment, and can be pickled as its path."""

import copy
import gc
import io
import pickle
import re
import sys
from itertools import count
from pathlib import Path

import pytest
from file_support import FIXTURE_ROWS, FIXTURES, fixture_of, items_of
from packed_support import items_for
from support import PROTOCOLS, Index, at_check, pickled, statements
from system_support import count_handles

from cuckoo import CuckooDict, PackedDict, PackedSet
from cuckoo import _restore_mapped as restore_mapped
from cuckoo._base.allocator import held_bytes
from cuckoo._base.signals import on_each_check

SHARED = """len(t); bool(t); "a" in t; 5 in t; iter(t); reversed(t); t.contains_many([]); t == t;
t.contains_many(keys); t.copy(); copy.copy(t); pickle.dumps(t); t.save(io.BytesIO()); t.save(other);
t.check(); t.stats(); t.settle(); t.placement("a"); t.clear(); t.rehash(); t.reserve(1); t | t;
t.move_to_end("a"); t.__enter__(); next(loop); list(t); t.update([])"""
OF_DICT = """t["a"]; t.get("a"); t.get_many(keys); t.get_array(keys); t.keys(); t.values();
t.items(); t == {}; {} == t; P(str, int) == t;
P(str, int, t); dict(t); C(t); t.to_dict(); t.pop("a", 0);
t.__setitem__("a", 1); t.increment_many([]); len(view); list(view); ("a", 1) in view; 5 in view;
view & set(); repr(view); view == set(); {} | t; t.setdefault("a", 1); t.popitem()"""
OF_SET = """t.add("a"); t.discard("a"); t - set(); set() - t; t & set(); t ^ set(); t <= set();
t.issubset([]); t.issuperset([]); t.isdisjoint([]); t.isdisjoint(set()); S(str, t); S(str) - t;
S(str) & t; S(str) <= t; S(str).issubset(t); S(str).isdisjoint(t); t.union(); t.intersection()"""
KEYS = ["a", *(f"a longer key {i}" for i in range(3000))]


def uses_of(cls):
    return statements(SHARED) + statements(OF_SET if cls is PackedSet else OF_DICT)


@pytest.fixture(params=[PackedDict, PackedSet])
def cls(request):
    return request.param


@pytest.fixture
def path(cls, tmp_path):
    table = PackedSet(str, KEYS) if cls is PackedSet else PackedDict.fromkeys(KEYS, 1)
    table.save(tmp_path / "table")
    return tmp_path / "table"


def names_for(table, path):
    names = {"t": table, "keys": KEYS, "loop": iter(table), "other": path.with_name("other")}
    names |= {"P": PackedDict, "S": PackedSet, "C": CuckooDict, "copy": copy, "pickle": pickle}
    next(names["loop"])
    return names | {"io": io, "view": table.items() if isinstance(table, PackedDict) else None}


def test_every_use_of_a_closed_table_is_refused(cls, path):
    with cls.load(path, mmap=True) as table:
        names = names_for(table, path)
        assert not table.closed
    table.close()
    for use in uses_of(cls):
        with pytest.raises(ValueError, match="is closed"):
            eval(use, names)
            pytest.fail(use)
    assert table.closed and repr(table).startswith(f"<closed {cls.__name__}(str")
    assert sys.getsizeof(table) < 500


def test_closing_in_the_midst_of_any_use(cls, path):
    """The use either ends with its right result, or says that the table is closed."""
    closed_in_time = 0
    for use in uses_of(cls):
        for number in count(1):
            table = cls.load(path, mmap=True)
            names = names_for(table, path)
            at_check(number, table.close)
            try:
                result = eval(use, names)
            except (TypeError, ValueError) as error:
                assert ("is closed" if table.closed else "read-only") in str(error), use
                closed_in_time += table.closed
            else:
                assert not isinstance(result, list) or all(result), use
            on_each_check(None)
            if not table.closed:
                break
    assert closed_in_time > 30


@pytest.mark.parametrize("use", [PackedDict.get, lambda table, key: table.get_many([1, key, 1])])
def test_a_key_that_closes_the_table(use):
    table = PackedDict.load(fixture_of((int, int)), mmap=True)
    with pytest.raises(ValueError, match="is closed"):
        use(table, Index(0, table.close))


def test_closing_another_table_does_nothing(cls, path):
    with cls.load(path) as table:
        pass
    assert not table.closed and list(table) == KEYS


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize("closes", [True, False], ids=["closed", "dropped"])
def test_a_mapped_table_gives_everything_back(cls, path, closes):
    def holdings():
        is_mapped = str(path) in Path("/proc/self/maps").read_text()
        return held_bytes(), len(list(Path("/proc/self/fd").iterdir())), is_mapped

    gc.collect()
    before = holdings()
    table = cls.load(path, mmap=True)
    assert holdings()[2] and not before[2] and table.stats().nbytes == path.stat().st_size
    if closes:
        with table:
            pass
        assert table.closed
    else:
        del table
    cls.load(path)
    assert holdings() == before


def test_a_mapping_holds_no_descriptor():
    before = count_handles()
    tables = [PackedDict.load(fixture_of((int, int)), mmap=True) for _ in range(100)]
    assert all(0 in table for table in tables) and count_handles() <= before


class Labelled(PackedDict):
    @classmethod
    def load(cls, path, label):
        table = super().load(path, mmap=True, pickle_path=True)
        table.label = label
        return table


def test_a_pickle_by_path_is_small_and_maps_the_file_again(cls, path, monkeypatch):
    monkeypatch.chdir(path.parent)
    table = cls.load(path.name, mmap=True, pickle_path=True)
    monkeypatch.chdir("/")
    for protocol in PROTOCOLS:
        stored = pickle.dumps(table, protocol)
        again = pickle.loads(stored)
        assert len(stored) < 400 and again == table and pickle.dumps(again, protocol) == stored
        with pytest.raises(TypeError, match="read-only"):
            again.clear()
    assert len(pickle.dumps(table.copy())) > 10_000


def test_a_subclass_keeps_its_attributes():
    table = pickled(Labelled.load(fixture_of((int, int)), "mine"))
    assert (type(table), table.label, len(table)) == (Labelled, "mine", FIXTURE_ROWS)


def test_a_file_that_is_no_longer_the_same_is_refused(cls, path):
    with cls.load(path, mmap=True, pickle_path=True) as table:
        stored, names = pickle.dumps(table), names_for(table, path)
    (loaded := cls.load(path)).save(path)
    assert pickle.loads(stored) == loaded  # the same table has the same bytes
    loaded.move_to_end(next(iter(loaded)))
    loaded.save(path)
    for next_change in (lambda: path.write_bytes(b""), path.unlink, lambda: None):
        stale = pickle.loads(stored)
        for use in uses_of(cls):
            if not re.search(r"view|loop|pickle", use):
                with pytest.raises(ValueError, match="no longer"):
                    eval(use, names | {"t": stale})
                    pytest.fail(use)
        next_change()


def test_pickle_path_needs_a_mapped_path(cls, path):
    with path.open("rb") as file:
        for source, mmap in (path, False), (file, True):
            with pytest.raises(ValueError, match="pickle_path=True needs"):
                cls.load(source, mmap=mmap, pickle_path=True)


def test_version_1_of_a_pickle_by_path(monkeypatch):
    """The fixture's path was made relative, so that it holds in any checkout."""
    monkeypatch.chdir(FIXTURES)
    table = pickle.loads((FIXTURES.parent / "packed-by-path-v1.pickle").read_bytes())
    assert items_of(table) == items_for((str, int), range(FIXTURE_ROWS))


@pytest.mark.parametrize("arguments", [(), (1,), (1, dict, "a", "b"), (1, PackedSet, 5, ""), (3,)])
def test_a_malformed_or_newer_pickle_by_path_is_refused(arguments):
    with pytest.raises(
        pickle.UnpicklingError, match="upgrade" if arguments == (3,) else "malformed"
    ):
        restore_mapped(*arguments)
