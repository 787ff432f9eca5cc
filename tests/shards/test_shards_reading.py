"""The tables that a folder of shards gives."""

import copy
import gc
import os
import pickle
import shutil
import threading
from collections import Counter
from collections.abc import Mapping, Set
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from packed_support import Entry, nth
from shard_support import CHANGES, OLD, old_table, part_of
from support import PROTOCOLS, Index, outcome, pickled, run_python, statements, switching_every

from cuckoo import PackedCounter, PackedDict, PackedSet, shards

USES = """
    len(t); list(t); t["key 1"]; t["no"]; "key 1" in t; 5 in t; t.get("key 1"); t.get_many([])
    t.get_array(["key 1"]); t.contains_many(["a"]); t.contains_array([]); t.check(); pickle.dumps(t)
    list(t.items()); list(t.values()); t == {}; t.__enter__()
"""


def test_a_dict_is_a_read_only_mapping(tmp_path):
    table = old_table(tmp_path)
    assert isinstance(table, Mapping)
    assert (table.key_type, table.value_type, table.folder) == (str, int, str(tmp_path))
    assert list(table) == [key for shard in table.shards for key in shard]
    assert list(table.items()) == list(zip(table, table.values(), strict=True))
    assert table == OLD == table != CHANGES
    assert table == part_of(OLD) == table
    assert table.keys() & CHANGES == OLD.keys() & CHANGES
    assert (("key 3", 3) in table.items(), 3 in table.values(), 77 in table.values()) == (1, 1, 0)
    assert outcome(table.__getitem__, (1, 2)) == (KeyError, ((1, 2),))
    assert repr(table) == f"<ShardedDict of 40 keys in 3 shards at {str(tmp_path)!r}>"
    for statement in statements("table['a'] = 1; del table['key 1']; hash(table); reversed(table)"):
        with pytest.raises(TypeError):
            exec(statement)


def test_equality_follows_the_packed_tables(tmp_path):
    counts = shards.build(tmp_path / "counts", [PackedCounter(str, a=1, b=0)], 2)
    assert Counter(a=1) == counts == PackedCounter(str, a=1, c=0) == counts == {"a": 1, "b": 0}
    assert Counter(a=1, c=1) != counts != {"a": 1}
    floats = PackedDict(int, float, {1: float("nan")})
    table = shards.build(tmp_path / "floats", [floats], 2)
    assert floats == table == table == floats
    assert table != {1: float("nan")}


def test_an_absent_key_is_no_item_whatever_its_value_equals(tmp_path):
    for part in part_of(OLD), PackedCounter(str, OLD):
        for items in part.items(), shards.build(tmp_path, [part], 2).items():
            assert ("key 1", mock.ANY) in items and ("absent", mock.ANY) not in items


@pytest.mark.parametrize("key_type", [int, str, bytes, tuple[str, str]])
@pytest.mark.parametrize("count", [1, 7])
def test_ties_among_the_most_common_go_by_key(tmp_path, key_type, count):
    counts = {nth(key_type, i): 5 if i % 40 == 0 else i % 3 - 1 for i in range(200)}
    table = shards.build(tmp_path, [PackedCounter(key_type, counts)], count)
    ranked = sorted(counts.items(), key=lambda pair: (-pair[1], pair[0]))
    for n in None, 0, 1, 4, 5, 6, 70, 199, 200, 10**30:
        assert table.most_common(n) == ranked[:n]
    assert (
        table.most_common(-1) == shards.build(tmp_path, [PackedCounter(int)]).most_common(1) == []
    )


def test_numpy_does_not_take_a_dict_for_a_sequence(tmp_path):
    assert np.array(shards.build(tmp_path, [PackedDict(int, int, {0: 5})], 1)).shape == ()


def test_a_table_can_be_split_anew_from_its_own_shards(tmp_path):
    part = PackedDict(str, tuple[int, ...], {"a": [1]})
    table = shards.build(tmp_path, [part], 2, "extend")
    assert len(shards.build(tmp_path, table.shards, 5, table.combine).shards) == 5
    assert shards.update(tmp_path, [part]) == {"a": (1, 1)}


def test_a_table_that_was_never_opened_or_has_changed_class_is_safe(tmp_path):
    keys, outcomes = shards.build(tmp_path, [PackedSet(int, [1])], 1), []

    class Unopened(shards.ShardedDict):
        def __del__(self):
            for use in self.get, self.get_many, self.get_array, self.contains_many:
                outcomes.append(outcome(use, [1])[0])

    for arguments in [(), keys.shards, [1]]:
        with pytest.raises((IndexError, TypeError)):
            Unopened(arguments, 0)
    gc.collect()
    assert outcomes == [ValueError] * 12
    with pytest.raises(TypeError):
        keys.__class__ = shards.ShardedDict


def test_a_set_has_the_operators_of_a_set(tmp_path):
    table = shards.build(tmp_path, [PackedSet(int, range(9))], 4)
    assert isinstance(table, Set)
    assert {1, 2} < table == set(range(9))
    assert table & {3, "a", 30} == {3}
    assert table - {0, "a"} == set(range(1, 9))
    assert {0, "a"} - table == {"a"}
    assert table | {20} == table ^ {20} == {*range(9), 20}
    assert table.isdisjoint([10, None])


@pytest.mark.parametrize("key_type", [int, str, bytes, tuple[int, str]])
def test_lookups_follow_dict(tmp_path, key_type):
    keys = {int: [0, 1, -1, 2**61 + 1], str: ["1", "\ud800"], bytes: [b"1"]}.get(key_type)
    model = dict.fromkeys(keys or [(1, "a")], 7)
    table = shards.build(tmp_path, [PackedDict(key_type, int, model)], 9)
    probes = [1, 1.0, True, 1.5, -1.0, 2**70, Decimal(1), Fraction(2**61 + 1), 1 + 0j, None, []]
    probes += [np.int8(1), np.float32(1), "1", np.str_("1"), "\ud800", b"1", memoryview(b"1")]
    for key in [*probes, (1.0, "a"), (Decimal(1), "a"), (1,), (1, []), float("nan")]:
        assert outcome(table.get, key) == outcome(model.get, key), key
        assert outcome(table.get_many, [key]) == outcome(list, map(model.get, [key])), key


def test_columns_are_answered_in_the_order_of_their_rows(tmp_path):
    pa, pd = pytest.importorskip("pyarrow"), pytest.importorskip("pandas")
    table = shards.build(tmp_path, [PackedDict(int, float, {i: i / 2 for i in range(3000)})], 7)
    keys = np.random.default_rng(1).integers(-500, 3500, 5000)
    expected = np.where((keys >= 0) & (keys < 3000), keys / 2, -1).tolist()
    chunked = pa.chunked_array([keys[:99], keys[99:]])
    for column in keys, keys.tolist(), keys.astype(float), chunked, pd.Series(keys):
        assert table.get_array(column, -1).tolist() == table.get_many(column, -1) == expected
        assert table.contains_array(column).tolist() == [each >= 0 for each in expected]
    assert table.get_many(iter(keys), -1) == expected
    assert table.get_many(pa.array([None, 2, 0])) == [None, 1.0, 0.0]
    assert outcome(table.get_array, np.array([1, 2, -7, -8])) == (KeyError, (-7,))


def test_named_tuples_get_their_class_from_the_parts_or_from_load(tmp_path):
    built = shards.build(tmp_path, [PackedDict(int, Entry, {1: nth(Entry, 1)})], 2)
    for table in built, pickled(built), shards.load(tmp_path, value_type=Entry):
        assert type(table[1]) is type(table.get_many([1])[0]) is Entry
    assert shards.load(tmp_path)[1]._fields == Entry._fields
    with pytest.raises(ValueError, match="int"):
        shards.load(tmp_path, key_type=str)


@pytest.mark.parametrize("use", statements(USES))
def test_a_closed_table_says_so(tmp_path, use):
    with old_table(tmp_path) as table:
        assert not table.closed
    assert table.closed and "closed" in repr(table)
    with pytest.raises(ValueError, match="closed"):
        eval(use, {"t": table, "pickle": pickle})


def is_mapped(folder):
    """False where the system does not say."""
    maps = Path("/proc/self/maps")
    return maps.exists() and str(folder) in maps.read_text()


def test_closing_unmaps_every_file(tmp_path):
    table = old_table(tmp_path)
    table.close()
    table.close()
    assert not is_mapped(tmp_path)
    shutil.rmtree(tmp_path)  # which Windows would refuse


def test_a_key_may_close_the_table_that_looks_it_up(tmp_path):
    shards.build(tmp_path, [PackedDict(int, str, {1: "one" * 9})], 2)
    for use in "t[key]", "t.get_many([1, key, 1])", "t.contains_many([1] * 99 + [key])":
        table = shards.load(tmp_path)
        with pytest.raises(ValueError, match="closed"):
            eval(use, {"t": table, "key": Index(1, table.close)})
        assert not is_mapped(tmp_path)


def test_a_lookup_that_fails_does_not_keep_the_files_mapped(tmp_path):
    table = old_table(tmp_path)
    for use in statements("""
        t[[]]; [] in t; t.get([]); t["no"]; t.get_many(5); t.get_many(["key 1", []])
        t.get_array(["no"]); t.get_array(["key 1"], "no number"); t.contains_many("one text")
    """):
        with pytest.raises((KeyError, TypeError)):
            eval(use, {"t": table})
    table.close()
    assert not is_mapped(tmp_path)


def test_lookups_outlive_a_shard_that_was_closed_by_hand(tmp_path):
    table = old_table(tmp_path)
    for shard in table.shards:
        shard.close()
    assert table.get_many(OLD) == list(OLD.values())


def test_threads_read_until_one_closes_the_table(tmp_path):
    table, has_read = old_table(tmp_path), threading.Barrier(4)

    def read():
        assert table["key 5"] == 5
        has_read.wait()
        with pytest.raises(ValueError, match="closed"):
            while True:
                assert table.get_many(list(OLD) * 9) == list(OLD.values()) * 9
                assert table["key 7"] == 7

    with switching_every(1e-5), ThreadPoolExecutor(3) as pool:
        readers = [pool.submit(read) for _ in range(3)]
        has_read.wait()
        table.close()
        assert [reader.result() for reader in readers] == [None] * 3


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_a_pickle_holds_the_path_and_lasts_for_one_more_generation(tmp_path, protocol):
    table = old_table(tmp_path)
    data = pickle.dumps(table, protocol)
    assert len(data) < 200 + len(str(tmp_path))
    shards.update(tmp_path, [part_of(CHANGES)])
    assert pickle.loads(data) == copy.copy(table) == copy.deepcopy(table) == OLD
    shards.update(tmp_path, remove=["key 1"])
    with pytest.raises(ValueError, match="no longer has generation 1"):
        len(pickle.loads(data))
    assert table == OLD


def test_another_process_routes_keys_alike(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    data = pickle.dumps(old_table(os.fsencode("täble")))
    monkeypatch.undo()
    program = f"""
        import pickle, sys
        print(pickle.loads({data!r}).get_many({list(OLD)}), {{"dask", "numpy"}} & set(sys.modules))
    """
    assert run_python(program) == f"{list(OLD.values())} set()"
