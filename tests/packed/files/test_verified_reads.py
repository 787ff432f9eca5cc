"""Whatever has happened to a file, every read of its mapped table is right, or raises."""

import os
import random
import re
import threading
from collections import Counter
from contextlib import suppress
from decimal import Decimal

import numpy as np
import pytest
from file_support import PAGE, as_old_format, documented_list, field, without_list
from packed_support import bytes_of, nth
from support import at_check, interrupt, statements

import cuckoo
from cuckoo import CuckooDict, PackedCounter, PackedDict, PackedSet, shards
from cuckoo._packed.files.loading import Reader

ROWS = 1200
# `make stress` varies the seed, and DAMAGED_FILES=540 makes over 5,000 files and folders.
TRIALS = int(os.getenv("DAMAGED_FILES", "6"))
WORDS = tuple[str, str]


def keys_of(kind, count=ROWS):
    return [nth(kind, i) for i in range(count)]


TABLES = {
    "ints": lambda: PackedDict(int, int, {key: i for i, key in enumerate(keys_of(int))}),
    "texts": lambda: PackedDict(str, str, {key: key * 2 for key in keys_of(str)}),
    "tuples": lambda: PackedDict(WORDS, tuple[int, ...], dict.fromkeys(keys_of(WORDS), (9,) * 9)),
    "counter": lambda: PackedCounter(str, {key: i % 97 + 1 for i, key in enumerate(keys_of(str))}),
    "set": lambda: PackedSet(bytes, keys_of(bytes)),
}
ANY_READS = """[key in t for key in probes]; t.contains_many(probes); list(t); len(t); t == twin
t.contains_array(column).tolist(); twin == t; [Decimal(1_000_003 * i) in t for i in range(99)]"""
FILE_READS = """list(reversed(t)); list(t.snapshot()); t.sample(40, rng=Random(1)); repr(t)
list(t.copy()); list(t | twin); list(twin | t); [t.placement(k) for k in probes[::9] if k in t]"""
DICT_READS = """[t.get(key) for key in probes]; t.get_many(probes); list(t.items()); t.to_dict()
list(t.values()); t == plain; CuckooDict(t); t.items() == plain.items(); t.keys() & probes"""
COUNTER_READS = "t.total(); t.most_common(5); t.get_array(column).tolist(); t == Counter(plain)"
FILE_COUNTER_READS = "t + twin; twin - t; t <= twin; sum(1 for _ in t.elements())"
SET_READS = "t <= twin; twin <= t; t & twin; twin - t; t ^ plain; t.isdisjoint(probes[-50:])"


def reads_for(table, is_file):
    text = [ANY_READS, FILE_READS * is_file]
    text.append(SET_READS if isinstance(table, PackedSet) else DICT_READS)
    if isinstance(table, PackedCounter):
        text += [COUNTER_READS, FILE_COUNTER_READS * is_file]
    return [compile(read, read, "eval") for read in statements(";".join(text))]


def names_for(table):
    probes = keys_of(table.key_type, ROWS + 100)
    # So long a column of plain data is looked up without the GIL.
    column = np.array(probes * 4) if table.key_type is int else probes
    plain = set(table) if isinstance(table, PackedSet) else table.to_dict()
    return {
        **{each.__name__: each for each in (Counter, CuckooDict, Decimal, random.Random)},
        **{"twin": table, "plain": plain, "probes": probes, "column": column},
    }


def flip_a_bit(data, rng):
    data[rng.randrange(len(data))] ^= 1 << rng.randrange(8)


def zero_a_page(data, rng):
    start = rng.randrange(0, len(data), PAGE)
    data[start : start + PAGE] = bytes(len(data[start : start + PAGE]))


def zero_the_tail(data, rng):
    start = rng.randrange(len(data))
    data[start:] = bytes(len(data) - start)


def misplace_a_page(data, rng):
    """With its checksum, if it has one."""
    pages = len(body := without_list(data)) // PAGE
    source, target = rng.sample(range(pages), 2)
    data[target * PAGE : (target + 1) * PAGE] = body[source * PAGE : (source + 1) * PAGE]
    if listed := data[len(body) :]:
        data[len(body) + 8 * target : len(body) + 8 * target + 8] = listed[8 * source :][:8]


def damage(path, sound, trial, rng):
    data = bytearray(sound)
    while data == sound:
        [flip_a_bit, zero_a_page, zero_the_tail, misplace_a_page][trial % 4](data, rng)
    path.unlink()
    path.write_bytes(data)


def count_refusals(place, file, reads, names, expected):
    """Each read gets a table of its own, or one would verify pages for the next."""
    refusals = 0
    for read, right in zip(reads, expected, strict=True):
        try:
            with cuckoo.load(place, mmap=True) as table:
                assert eval(read, names | {"t": table}) == right, read.co_filename
        except ValueError as error:
            assert str(file) in str(error), read.co_filename
            refusals += 1
    return refusals


def right_results(place, reads, names):
    with cuckoo.load(place, mmap=True) as table:
        return [eval(read, names | {"t": table}) for read in reads]


@pytest.mark.parametrize("name", TABLES)
@pytest.mark.parametrize("is_old", [False, True], ids=["format 3", "older"])
def test_every_read_of_a_damaged_file(name, is_old, path):
    table = TABLES[name]()
    reads, names, sound = reads_for(table, True), names_for(table), bytes_of(table)
    if is_old:
        sound = as_old_format(sound)
        reads = reads_for(PackedDict(int, int) if name == "counter" else table, True)
    path.write_bytes(sound)
    expected, rng = right_results(path, reads, names), random.Random(random.random())
    for trial in range(TRIALS // (1 + 2 * is_old)):
        damage(path, sound, trial, rng)
        assert count_refusals(path, path, reads, names, expected)


@pytest.mark.parametrize("name", ["ints", "counter", "set"])
def test_every_read_of_a_damaged_folder(name, tmp_path):
    table = TABLES[name]()
    shards.build(tmp_path, [table], 2).close()
    reads, names, file = reads_for(table, False), names_for(table), min(tmp_path.glob("*.cuckoo"))
    expected, sound = right_results(tmp_path, reads, names), file.read_bytes()
    rng, refusals = random.Random(random.random()), 0
    for trial in range(TRIALS):
        damage(file, sound, trial, rng)
        refusals += count_refusals(tmp_path, file, reads, names, expected)
    assert refusals


def flipped(table, path, offset, old=False):
    data = bytearray(as_old_format(bytes_of(table)) if old else bytes_of(table))
    data[offset] ^= 1
    path.write_bytes(data)
    return type(table).load(path, mmap=True)


def test_the_keys_of_other_pages_can_still_be_read(path):
    table, sound = flipped(PackedDict.fromkeys(range(ROWS), 7), path, 2 * PAGE), []
    for key in range(ROWS):
        with suppress(ValueError):
            sound.append(table[key])
    assert sound == [7] * (ROWS - PAGE // 16)
    for loop in iter(table), reversed(table):
        with pytest.raises(ValueError, match="is damaged"):
            sound.extend(loop)
    assert len(sound) == 2 * (ROWS - PAGE // 16)
    with pytest.raises(ValueError, match=f"^{re.escape(str(path))} is damaged") as caught:
        table.get_many(range(ROWS))
    assert caught.value.__notes__ == [f"at row {(2 * PAGE - 128) // 16}, counting from 0"]


def test_a_key_in_a_damaged_bin_is_not_taken_for_absent(path):
    original = PackedSet(int, range(ROWS))
    data = bytearray(bytes_of(original))
    data[3 * PAGE : 4 * PAGE] = bytes(PAGE)
    assert 128 + 8 * ROWS < 3 * PAGE < 4 * PAGE < 128 + 8 * (ROWS + field(data, "bins"))
    path.write_bytes(data)
    table, answers = PackedSet.load(path, mmap=True), []
    for key in original:
        with suppress(ValueError):
            answers.append(key in table)
    assert all(answers) and 0 < len(answers) < ROWS


def test_a_page_of_another_file_fails_even_with_its_own_checksum(path):
    own, other = (bytearray(bytes_of(PackedDict.fromkeys(range(ROWS), i))) for i in (1, 2))
    listed = len(without_list(own)) + 8
    own[PAGE : 2 * PAGE], own[listed : listed + 8] = other[PAGE : 2 * PAGE], other[listed:][:8]
    path.write_bytes(own)
    with pytest.raises(ValueError, match="is damaged"):
        PackedDict.load(path, mmap=True)[300]


def test_the_list_is_as_documented_for_a_last_page_of_any_size(path):
    for length in [*range(8, 80), *range(3400, 3470), 3 * PAGE, 300 * PAGE]:
        data = bytes_of(PackedDict(int, bytes, {1: b"x" * length}))
        assert data == without_list(data) + documented_list(without_list(data))
        (file := path.with_name(str(length))).write_bytes(data)
        assert PackedDict.load(file, mmap=True)[1] == b"x" * length


def test_an_old_format_is_verified_once_and_not_when_it_is_opened(path, monkeypatch):
    calls = []
    real = Reader._sections
    monkeypatch.setattr(Reader, "_sections", lambda *given: calls.append(1) or real(*given))
    damaged = flipped(PackedDict.fromkeys(range(ROWS), 7), path, -1, old=True)
    (other := path.with_name("sound")).write_bytes(as_old_format(bytes_of(TABLES["ints"]())))
    sound = PackedDict.load(other, mmap=True)
    assert (len(damaged), len(sound), calls) == (ROWS, ROWS, [])
    for _ in range(3):
        assert sound[0] == 0
        with pytest.raises(ValueError, match="checksum of its index"):
            damaged.get(0)
    assert len(calls) == 2


@pytest.mark.parametrize("read", statements("t[0]; 5 in t; next(iter(t)); t.get_many([0, 1])"))
def test_a_table_that_is_closed_while_its_old_file_is_verified(read, path, monkeypatch):
    def verify_and_close(reader, real=Reader.verify_sections):
        real(reader)
        table.close()

    path.write_bytes(as_old_format(bytes_of(TABLES["ints"]())))
    table = PackedDict.load(path, mmap=True)
    monkeypatch.setattr(Reader, "verify_sections", verify_and_close)
    with pytest.raises(ValueError, match="closed"):
        eval(read, {"t": table})


def test_verifying_many_rows_can_be_interrupted(path):
    PackedCounter(int, range(70_000)).save(path)
    table = PackedCounter.load(path, mmap=True)
    at_check(1, interrupt)
    with pytest.raises(KeyboardInterrupt):
        table.most_common(0)
    assert table.total() == 70_000


def test_threads_that_verify_pages_together_miss_no_damage(path):
    keys, refusals = np.arange(50_000), []
    flipped(PackedDict(int, int, zip(range(50_000), keys, strict=True)), path, 100 * PAGE + 8)

    def read(table):
        with pytest.raises(ValueError, match="is damaged"):
            table.get_array(keys)
        refusals.append(table.get_array(keys[:20_000]).tolist() == keys[:20_000].tolist())

    for _ in range(5):
        table = PackedDict.load(path, mmap=True)
        threads = [threading.Thread(target=read, args=[table]) for _ in range(3)]
        [thread.start() for thread in threads], [thread.join() for thread in threads]
    assert refusals == [True] * 15
