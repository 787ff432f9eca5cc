"""save_pickle and load_pickle: atomic, checked, and right while the table is being written."""

import io
import os
import pickle
import struct
import time

import pytest
from cache_support import Labelled, assert_is_the_stored_cache
from support import FIXTURES, Subclass, run_python
from thread_support import beside, four_times
from xxhash import xxh3_64_intdigest

import cuckoo
from cuckoo import CuckooDict, PackedSet, load_pickle, save_pickle
from cuckoo._command.main import main
from cuckoo._stored import pickle_files
from cuckoo._stored.pickle_frames import read_frames
from cuckoo.cache import Cache
from hashfamilies import Murmur3

SIZE = 3000
BOTH_CLASSES = pytest.mark.parametrize(
    "make", [CuckooDict, lambda: Cache(2 * SIZE, 1000)], ids=["dict", "cache"]
)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "saved"


def filled(table, size=SIZE):
    table.update(dict.fromkeys(range(size), "value"))
    return table


class Hook:
    """Pickles as 0, after running its action."""

    def __init__(self, action):
        self.action = action

    def __reduce__(self):
        self.action()
        return int, ()


@BOTH_CLASSES
@pytest.mark.parametrize("size", [0, 1, 8, 9, 24, SIZE])
def test_a_table_comes_back(make, size, path):
    save_pickle(table := filled(make(), size), os.fsencode(path))
    back = load_pickle(str(path))
    back.check()
    assert type(back) is type(table) and list(back.items()) == list(table.items())


@pytest.mark.parametrize("make", [lambda **rest: Labelled("", SIZE, **rest), Subclass])
def test_a_subclass_its_family_and_what_refers_to_it(make, path):
    table = make(hash_family=Murmur3(seed=4))
    table.label, inner = [table], make()
    table.update({key: [table] for key in range(1000)}, inner=inner)
    inner["outer"] = table
    save_pickle(table, path)
    back = load_pickle(path)
    assert (type(back), back.hash_family) == (type(table), Murmur3(seed=4))
    assert back.label[0] is back[999][0] is back["inner"]["outer"] is back
    assert path.stat().st_size < 40_000


def set_tag(table, tag):
    table.tag = tag


class Tagged(CuckooDict):
    def __reduce__(self):
        return Tagged, (), self.tag, None, iter(self.items()), set_tag


class Guarded(Cache):
    def __reduce__(self):
        return Guarded, (self.maxsize,), "tag", None, iter(self.items()), set_tag


@pytest.mark.parametrize("table", [Tagged(), Guarded(99)], ids=["dict", "cache"])
def test_a_subclass_with_its_own_reduction(table, path):
    table.tag, table.unpicklable = "tag", lambda: None
    save_pickle(filled(table, 50), path)
    assert (load_pickle(path), vars(load_pickle(path))) == (table, {"tag": "tag"})


def test_a_cache_ages_on_the_disk(path, monkeypatch):
    cache, now = Cache(9, 1000), time.time()
    cache.set("brief", 1, 100), cache.set("usual", 2), cache.set("for ever", 3, None)
    save_pickle(cache, path)
    for later, values in (500, [2, 3]), (5000, [3]):
        monkeypatch.setattr(time, "time", lambda later=later: now + later)
        assert list(load_pickle(path).values()) == values


@BOTH_CLASSES
def test_beside_a_thread_that_writes(make, path):
    def turn_over(turn):
        table[SIZE + turn] = "value"
        del table[turn]

    table = filled(make())
    beside(turn_over, lambda: save_pickle(table, path))
    keys = list(load_pickle(path))
    assert keys == list(range(keys[0], keys[0] + len(keys))) and len(keys) in (SIZE, SIZE + 1)


@BOTH_CLASSES
def test_saves_that_overlap_leave_the_latest_whole(make, path):
    def count_and_save(thread):
        for count in range(5):
            table[thread] = count
            save_pickle(table, path)

    table = filled(make(), 300)
    four_times(count_and_save)
    assert load_pickle(path) == table
    table[299] = Hook(lambda: (table.clear(), save_pickle(table, path)))
    save_pickle(table, path)
    assert load_pickle(path) == {} and os.listdir(path.parent) == [path.name]


@BOTH_CLASSES
def test_a_value_that_cannot_be_pickled_leaves_the_old_file(make, path, nothing_leaks):
    save_pickle(table := filled(make()), path)
    old, table[SIZE] = path.read_bytes(), Hook(lambda: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        save_pickle(table, path)
    assert path.read_bytes() == old and os.listdir(path.parent) == [path.name]


def test_slices_are_short_and_calls_on_the_file_are_few(path, monkeypatch):
    class Counted(io.FileIO):
        def write(self, data):
            writes.append(super().write(data))
            return writes[-1]

    def counting(file, payloads, real=pickle_files.write_frames):
        real(Counted(file.fileno(), "w", closefd=False), payloads)

    writes = []
    monkeypatch.setattr(pickle_files, "write_frames", counting)
    save_pickle(CuckooDict((key, os.urandom(5000)) for key in range(8000)), path)
    with path.open("rb") as file:
        assert max(map(len, read_frames(file, ""))) < 70_000 and len(writes) == 2


@BOTH_CLASSES
def test_every_flipped_byte_and_every_cut_is_refused(make, path):
    save_pickle(filled(make(), 12), path)
    sound = path.read_bytes()
    for at in range(len(sound)):
        flipped = sound[:at] + bytes([sound[at] ^ 1 << at % 8]) + sound[at + 1 :]
        for data in sound[:at], flipped, sound + sound[at:], sound[:at].ljust(len(sound), b"\1"):
            path.write_bytes(data)
            if data != sound:
                with pytest.raises(ValueError, match=path.name):
                    load_pickle(path)


def test_frames_cannot_be_left_out_or_reordered(path, capsys):
    save_pickle(filled(CuckooDict(), 100), path)
    data, frames, at = path.read_bytes(), [], 24
    assert main(["check", str(path)]) == 0
    while at < len(data):
        frames.append(data[at : (at := at + 16 + struct.unpack_from("<Q", data, at)[0])])
    for order in [0, 2, 1, *range(3, len(frames))], [0, 1, -1], [0, 1, *range(1, len(frames))]:
        path.write_bytes(data[:24] + b"".join(frames[i] for i in order))
        with pytest.raises(ValueError, match="does not match its checksum"):
            load_pickle(path)
        assert main(["check", str(path)]) == 1


def test_other_files_and_tables_get_a_clear_error(path):
    newer = struct.pack("<8sQ", b"\x89CUCKOP\n", 2)
    for data, message in [
        (newer + struct.pack("<Q", xxh3_64_intdigest(newer)), "format 2, from a newer release"),
        (pickle.dumps(CuckooDict()), "was not written by save_pickle"),
        ((FIXTURES / "packed-files-v1/fold.cuckoo").read_bytes(), "open it with cuckoo.load"),
    ]:
        path.write_bytes(data)
        with pytest.raises(ValueError, match=message):
            load_pickle(path)
    with pytest.raises(ValueError, match=r"open it with cuckoo\.load_pickle"):
        cuckoo.load(FIXTURES / "cache-v1.pickles")
    for table, place, message in (
        ({}, path, "dict"),
        (PackedSet(int), path, "save"),
        (Cache(1), 5, "path"),
    ):
        with pytest.raises(TypeError, match=message):
            save_pickle(table, place)


def test_the_stored_files_open_also_in_a_new_process():
    assert_is_the_stored_cache(load_pickle(FIXTURES / "cache-v1.pickles"))
    table = load_pickle(file := FIXTURES / "cuckoodict-v1.pickles")
    assert table.pop("self") is table and table.hash_family == Murmur3(seed=4)
    assert list(table.items()) == [((key, "key"), str(key)) for key in range(40)]
    assert run_python(f"import cuckoo; print(len(cuckoo.load_pickle({str(file)!r})))") == "41"
