"""A saved table comes back, loaded or mapped, and a mapped one cannot be written."""

import copy
import doctest
import gc
import itertools
import pickle
import re
import struct
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from file_support import BOTH_WAYS, FIXTURE_ROWS, FIXTURES, class_of, field, fixture_of, items_of
from packed_support import (
    EVERY_PAIR,
    EVERY_PLAIN_PAIR,
    PAIRS,
    SHAPED_PAIRS,
    at_point,
    items_for,
    nth,
    packed,
)
from support import FAMILIES, GRADUAL, ROOT, enter_rebuild, run_python, statements, traced
from system_support import REPLACES_A_MAPPED_FILE, WINDOWS

from cuckoo import PackedDict, PackedSet
from cuckoo._base.allocator import held_bytes, refuse_requests
from cuckoo._packed.files import saving
from hashfamilies import Fold, Tabulation, XXHash, default_family

COMPILED = [family for family in FAMILIES if "FromFunction" not in repr(family)]
DOCS = ROOT / "docs"


def mapped(table, path):
    table.save(path)
    return type(table).load(path, mmap=True)


@BOTH_WAYS
@EVERY_PAIR
def test_a_table_with_holes_in_mid_phase_comes_back(types, mmap, path, each_load):
    table = packed(types, range(GRADUAL))
    for key, _ in items_for(types, range(20, GRADUAL, 7)):
        del table[key]
    enter_rebuild(table)
    before = items_of(table), table.stats()
    table.save(path)
    assert (items_of(table), table.stats()) == before
    back = class_of(types).load(path, mmap=mmap)
    back.check()
    assert (type(back), back.key_type) == (class_of(types), types[0])
    assert items_of(back) == before[0]
    assert list(reversed(back)) == list(reversed(table))
    keys = [key for key, _ in items_for(types, range(GRADUAL + 50))]
    assert [key in back for key in keys] == back.contains_many(keys) == table.contains_many(keys)


@BOTH_WAYS
@pytest.mark.parametrize("size", [0, 1, 2, 3, 16, 17, 63, 64, 255, 256, 257, 8191, 8192, 20_000])
@pytest.mark.parametrize("kind", [int, str])
def test_every_size_and_its_batches(kind, size, mmap, path):
    keys = list(range(size)) if kind is int else [nth(str, i) for i in range(size)]
    PackedDict(kind, int, zip(keys, range(size), strict=True)).save(path)
    back = PackedDict.load(path, mmap=mmap)
    back.check()
    assert back.get_array([*keys, nth(kind, 10**6)], -1).tolist() == [*range(size), -1]


@BOTH_WAYS
def test_the_longest_texts_and_the_oddest_floats(mmap, path):
    lengths = [7, 8, 2**16 - 1, 2**16, 2**16 + 8, 2**17 + 1, 2**24]
    table = PackedDict(bytes, str, {b"k" * length: "v" * length for length in lengths})
    table.save(path)
    assert PackedDict.load(path, mmap=mmap) == table
    floats = np.array([0x7FF8_0000_0000_0123, -(2**63), 1], "i8").view("f8")
    PackedDict(int, float, enumerate(floats)).save(path)
    assert PackedDict.load(path, mmap=mmap).get_array(range(3)).tobytes() == floats.tobytes()


def test_a_loaded_table_is_like_any_other(path):
    packed((str, str), range(100)).save(path)
    table = PackedDict.load(path)
    path.unlink()
    table.update(items_for((str, str), range(50, 3000)))
    del table[""]
    table.check()
    assert items_of(table) == items_for((str, str), range(1, 3000))


EVERY = PAIRS + SHAPED_PAIRS
NEWEST_FAMILIES = [default_family(), *COMPILED] * len(EVERY)
STORED = [  # a file, its types and its family
    *zip(map(fixture_of, PAIRS), PAIRS, itertools.cycle([default_family(), *COMPILED[:5]])),
    (FIXTURES / "fold.cuckoo", (str, int), Fold(seed=8, locality=3, load=0.9)),
    *((fixture_of(types), types, Fold(seed=2)) for types in SHAPED_PAIRS),
    *((fixture_of(t, True), t, family) for t, family in zip(EVERY, NEWEST_FAMILIES, strict=False)),
]


def stored_name(value):
    return f"{value.parent.name[-2:]}-{value.stem}" if isinstance(value, Path) else ""


@BOTH_WAYS
@pytest.mark.parametrize(("file", "types", "family"), STORED, ids=stored_name)
def test_every_stored_format_opens(file, types, family, mmap):
    table = class_of(types).load(file, mmap=mmap)
    table.check()
    assert items_of(table) == items_for(types, range(FIXTURE_ROWS))
    assert all(table.contains_many(list(table))) and table.hash_family == family


@EVERY_PLAIN_PAIR
def test_the_documented_reader_needs_only_numpy(types, path):
    names = {}
    page = (DOCS / "file-format.md").read_text("utf-8")
    for example in doctest.DocTestParser().get_examples(page)[:2]:
        exec(example.source, names)
    packed(types, range(FIXTURE_ROWS)).save(path)
    columns = [list(each) for each in zip(*items_for(types, range(FIXTURE_ROWS)), strict=True)]
    for file in path, fixture_of(types), fixture_of(types, True):
        assert names["read_columns"](file) == columns[: 2 if types[1] else 1]


def documented_word(key, point):
    def fold(number):
        return number % 2**61 + number // 2**61

    if isinstance(key, int):
        return key % 2**64
    x, x2, x3 = (pow(point, power, 2**61 - 1) for power in (1, 2, 3))
    if len(key) <= 7:
        return fold(int.from_bytes(key, "little") * x) + len(key)
    total = 0
    for piece in [key[i : i + 21] for i in range(0, len(key) - 21, 21)] + [key[-21:]]:
        starts = 0, (len(piece) - 7) // 2, len(piece) - 7
        a, b, c = (int.from_bytes(piece[i : i + 7], "little") for i in starts)
        total = fold(a * x + b * x2 + (c + fold(total)) * x3)
    return total + len(key)


@pytest.mark.parametrize("kind", [int, bytes])
def test_the_index_is_as_documented(kind, path):
    table = packed((kind, None), range(300))
    table.save(path)
    data = path.read_bytes()
    family = Tabulation(field(data, "seed"), field(data, "index_locality"))
    slots = np.frombuffer(data, "<u4", 2 * field(data, "bins"), 128 + 8 * 300).reshape(-1, 2)
    for row, key in enumerate(table):
        word = documented_word(key, field(data, "point"))
        tag = word * 0x9E3779B97F4A7C15 % 2**64 >> 32 & -(2 << (300 | 1).bit_length())
        assert tag + 2 * (row + 1) in slots[list(family.bins(word, len(slots)))]
    assert np.count_nonzero(slots) == 300


@BOTH_WAYS
@pytest.mark.parametrize("family", COMPILED, ids=repr)
def test_a_chosen_family_is_kept(family, mmap, path):
    packed((int, int), range(100), family).save(path)
    table = PackedDict.load(path, mmap=mmap)
    assert table.hash_family == table.copy().hash_family == family


def test_no_secret_and_no_code_is_written(path):
    class Own(XXHash):
        pass

    files = set()
    with at_point(point := 0x0123456789ABCDEF):
        for family in default_family(), default_family().reseeded(), Own():
            packed((str, int), range(100), family).save(path)
            data = path.read_bytes()
            assert struct.pack("<Q", family.seed) not in data
            assert struct.pack("<Q", point) not in data
            assert PackedDict.load(path).hash_family is default_family()
            files.add(data)
    assert len(files) == 1


@pytest.mark.parametrize("failures", [3, len(saving.LOCALITIES) + 3])
def test_an_index_that_fails_is_tried_again_with_other_seeds(path, failures, monkeypatch):
    """At the point 0, all texts of one length have one word."""
    seeds = []

    def build_index(snapshot, bins, seed, locality, point, real=saving.build_index):
        seeds.append(seed)
        return real(snapshot, bins, seed, locality, point * (len(seeds) > failures))

    monkeypatch.setattr(saving, "build_index", build_index)
    held, table = held_bytes(), PackedSet(str, [f"{i:09}" for i in range(100)])
    assert mapped(table, path) == table
    assert field(path.read_bytes(), "index_locality") == 0 and len(set(seeds)) == failures + 1
    del table
    assert held_bytes() == held


@BOTH_WAYS
def test_a_subclass_gets_its_own_class_without_running_its_code(mmap, path):
    class Counts(PackedDict):
        def __init__(self):
            super().__init__(str, int, {"a": 1})

        def __missing__(self, key):
            return 0

    Counts().save(str(path).encode())
    Counts.__new__ = Counts.__init__ = None
    table = Counts.load(str(path), mmap=mmap)
    assert (type(table), table["a"], table["b"]) == (Counts, 1, 0)


DICT_WRITES = """t["a"] = 5; t["new"] = 5; del t["a"]; del t["new"]; t.pop("a"); t.pop("new", 0);
t.popitem(); t.setdefault("a", 1); t.update(); t |= {}; t.update(t); t.update(t.copy());
t.set_many([], []); t.increment_many(["a"]); t.factorize(["a"]); t.__init__(str, int)"""
SET_WRITES = """t.add("a"); t.add("new"); t.discard("new"); t.remove("a"); t.pop(); t.update([]);
t |= t; t &= t; t -= set(); t ^= set(); t.difference_update([]); t.intersection_update(t);
t.symmetric_difference_update([]); t.__init__(str)"""
SHARED_WRITES = """t.clear(); t.move_to_end("b"); t.rehash(); t.reserve(0)"""


@pytest.mark.parametrize("keys", ["", "ab"])
@pytest.mark.parametrize("cls", [PackedDict, PackedSet])
def test_every_write_to_a_mapped_table_is_refused(cls, keys, path):
    is_set = cls is PackedSet
    original = cls(str, list(keys)) if is_set else cls(str, int, dict.fromkeys(keys, 1))
    table = mapped(original, path)
    for write in statements(SET_WRITES if is_set else DICT_WRITES) + statements(SHARED_WRITES):
        with pytest.raises(TypeError, match=r"is read-only: write to its copy\(\)"):
            exec(write, {"t": table})
    assert table == original
    assert table.settle()
    table.check()


@EVERY_PAIR
def test_copies_of_a_mapped_table_are_free_of_the_file(types, path):
    items = items_for(types, range(300))
    packed(types, range(300)).save(path)
    table = class_of(types).load(path, mmap=True)
    stored = pickle.dumps(table)
    assert path.name.encode() not in stored
    if not WINDOWS:
        table.save(path)  # over its own file
    copies = [table.copy(), copy.copy(table), copy.deepcopy(table), table | table]
    copies += pickle.loads(stored), class_of(types).load(path)
    for each in copies:
        assert items_of(each) == items
        each.move_to_end(items[0][0])
        each.check()


@REPLACES_A_MAPPED_FILE
def test_a_reader_keeps_the_file_that_it_mapped(path):
    old = mapped(packed((str, str), range(5000)), path)
    new = mapped(packed((str, str), range(3)), path)
    loop = iter(old.items())
    path.unlink()
    del old
    assert list(loop) == items_for((str, str), range(5000))
    assert len(new) == 3


@BOTH_WAYS
def test_loading_with_no_memory(mmap, path):
    packed((str, str), range(300)).save(path)
    gc.collect()
    held = held_bytes()
    refuse_requests(0, 0)
    PackedDict.load(path, mmap=mmap)
    requests = refuse_requests(0, 0)
    assert requests >= 2
    for request in range(1, requests + 1):
        refuse_requests(request, 2**60)
        try:
            with pytest.raises(MemoryError):
                PackedDict.load(path, mmap=mmap)
        finally:
            refuse_requests(0, 0)
        assert held_bytes() == held


@pytest.mark.alone
def test_the_bytes_of_a_file_and_of_saving_and_loading_it(path):
    size = 200_000
    table = PackedDict(str, int)
    table.set_many([f"user:{i:015x}" for i in range(size)], range(size))
    index_bytes, blocks = 8 * size, 1_000_000

    def above_its_result(function, *arguments, **options):
        with traced() as memory:
            _result = function(*arguments, **options)
            kept, peak = memory()
        return peak - kept

    assert above_its_result(table.save, path) < index_bytes + blocks
    assert path.stat().st_size < 44 * size
    assert above_its_result(PackedDict.load, path) < blocks
    assert above_its_result(PackedDict.load, path, mmap=True) < 50_000
    PackedDict(int, int, zip(range(size), range(size), strict=True)).save(path)
    assert path.stat().st_size < 24 * size


def test_another_process_with_other_secrets_reads_it(path):
    packed((str, int), range(1000)).save(path)
    code = f"""
        from cuckoo import PackedDict
        for mmap in False, True:
            print(PackedDict.load({str(path)!r}, mmap=mmap)[{nth(str, 999)!r}])
    """
    assert run_python(code).split() == [str(nth(int, 999))] * 2


@pytest.mark.parametrize("number", [0, 1], ids=["pool", "dask"])
def test_the_manual_sends_a_table_to_workers_by_path(number, tmp_path):
    pytest.importorskip("dask" if number else "multiprocessing")
    programs = re.findall("```python\n(.*?)```", (DOCS / "files.md").read_text("utf-8"), re.DOTALL)
    (tmp_path / "workers.py").write_text(programs[number])
    output = subprocess.check_output([sys.executable, "workers.py"], cwd=tmp_path, text=True)
    assert output.strip() == programs[number].rpartition("# ")[2].strip() == "[3, 99999]"
