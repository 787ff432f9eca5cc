"""`load` refuses a damaged file, and a mapped table survives one. `make fuzz` goes on from here."""

import io
import os
import pickle
import random
import re
import struct

import pytest
from file_support import (
    BOTH_WAYS,
    field,
    fixture_of,
    read_in_every_way,
    resealed,
    try_both_readers,
    with_fields,
    without_list,
)
from packed_support import EVERY_PAIR, HOLE_MARK, bytes_of, name_of, packed
from support import at_check, outcome, run_python

from cuckoo import PackedDict, PackedSet
from cuckoo._base.allocator import refuse_requests
from cuckoo._base.signals import on_each_check
from cuckoo._packed.files import atomic, saving

SOUND = fixture_of((str, str)).read_bytes()
LONG_KEY = 128 + 16 * 4  # "eight888", the first text


@pytest.fixture(autouse=True)
def no_waiting_for_the_disk(monkeypatch):
    monkeypatch.setattr(atomic, "sync", lambda descriptor: None)


def with_cell(data, offset, cell):
    return data[:offset] + struct.pack("<Q", cell) + data[offset + 8 :]


def refusal(path, cause):
    return pytest.raises(ValueError, match=f"^{re.escape(str(path))} .*{cause}")


BAD_HEADERS = {
    "is empty": b"",
    "is not a saved PackedDict or PackedSet": pickle.dumps(PackedDict(int, int)),
    "less than a header": SOUND[:100],
    "is truncated: it has 500 bytes": SOUND[:500],
    "is damaged: it has": SOUND + b"\n",
    "format 4, from a newer release.*upgrade": with_fields(SOUND, version=4),
    "no format version": with_fields(SOUND, version=0),
    "another byte order": SOUND[:8] + struct.pack(">II", 1, 0x01020304) + SOUND[16:],
    "header does not match its checksum": SOUND[:70] + b"?!" + SOUND[72:],
    "holds a PackedSet: open it with PackedSet.load": fixture_of((str, None)).read_bytes(),
    "no key has that type": with_fields(SOUND, key_type=2),
    "header is impossible": with_fields(SOUND, value_type=5),
    "is impossible": with_fields(SOUND, family=6),
    "load must be": with_fields(SOUND, family=1, load=1e-9),
    "locality must be": with_fields(SOUND, index_locality=64),
    "cannot be a counter": with_fields(SOUND, is_counter=1),
    "in 0 bins": with_fields(SOUND, bins=0),
    "keys in": with_fields(SOUND, rows=2**60),
    "is truncated.*claims 8": with_fields(SOUND, rows=2**29),
    "is truncated.*claims 18": with_fields(SOUND, text_bytes=2**64 - 1),
}


@BOTH_WAYS
@pytest.mark.parametrize("cause", BAD_HEADERS)
def test_a_bad_header_is_refused_before_anything_is_allocated(cause, mmap, path):
    path.write_bytes(BAD_HEADERS[cause])
    refuse_requests(0, 0)
    with refusal(path, cause):
        PackedDict.load(path, mmap=mmap)
    assert refuse_requests(0, 0) == 0


def test_a_set_refuses_the_file_of_a_dict():
    with refusal(fixture_of((int, int)), "holds a PackedDict"):
        PackedSet.load(fixture_of((int, int)))


@pytest.mark.parametrize("value_type", [int, float])
def test_every_truncation_and_every_flipped_byte_is_refused(value_type, path):
    sound = bytes_of(PackedDict(str, value_type, {"short": 1, "rather longer": 2}))
    for at in range(len(sound)):
        flipped = sound[:at] + bytes([sound[at] ^ 1 << at % 8]) + sound[at + 1 :]
        for data, cause in (sound[:at], "is (empty|truncated)"), (flipped, ""):
            path.unlink(missing_ok=True)
            path.write_bytes(data)
            with refusal(path, ""):
                PackedDict.load(path)
            with refusal(path, ""):
                PackedDict.load(path, mmap=True).check()
            with pytest.raises(ValueError, match=f"^the BytesIO {cause}"):
                PackedDict.load(io.BytesIO(data))


CRAFTED = {
    "out of place": with_cell(SOUND, LONG_KEY, 1 << 27 | 8 << 2),
    "a length that none can have": with_cell(SOUND, LONG_KEY, 7 << 2),
    "stray bits": with_cell(SOUND, 128, 0x6100 | 2),
    "short text has": with_cell(SOUND, 128, HOLE_MARK),
    "string is not UTF-8": with_cell(SOUND, 128, 0xFF00 | 1 << 2 | 2),
    "is not UTF-8": SOUND[:-1] + b"\xff",
    "a text lies outside it": with_fields(SOUND[:-1], text_bytes=field(SOUND, "text_bytes") - 1),
    "there twice|does not lead": with_cell(SOUND, 128 + 16, 2),
}


@pytest.mark.parametrize("cause", CRAFTED)
def test_wrong_rows_under_right_checksums(cause, path):
    path.write_bytes(resealed(CRAFTED[cause]))
    with refusal(path, f"({cause})"):
        PackedDict.load(path)
    with refusal(path, f"({cause})"):
        PackedDict.load(path, mmap=True).check()


def test_damage_does_not_spread_from_a_mapped_table(path):
    path.write_bytes(SOUND[:-1] + b"?")
    table, target = PackedDict.load(path, mmap=True), PackedDict(str, str)
    for spread in (
        table.copy,
        table.__reduce__,
        lambda: table.save(path),
        lambda: target.update(table),
    ):
        with refusal(path, "checksum of its text"):
            spread()
    assert not target


@pytest.mark.parametrize("cause", ["a text lies outside it", "is not UTF-8"])
def test_a_mapped_table_names_the_file_when_it_meets_damage(cause, path):
    path.write_bytes(resealed(CRAFTED[cause]))
    with refusal(path, cause):
        list(PackedDict.load(path, mmap=True).items())


def overwrite(path, offset, data):
    with path.open("r+b") as file:
        file.seek(offset)
        file.write(data)


def test_a_text_whose_length_changes_while_it_is_exported(path):
    PackedDict(str, int, dict.fromkeys([f"a long key {i}" for i in range(70_000)], 0)).save(path)
    table, cell = PackedDict.load(path, mmap=True), path.read_bytes()[128 + 16 * 69_999]
    checks = at_check(0, None)
    pickle.dumps(table)
    refusals = set()
    for number in range(1, next(checks)):
        at_check(number, lambda: overwrite(path, 128 + 16 * 69_999, bytes([cell - 4])))
        refusals.add(outcome(lambda: len(pickle.loads(pickle.dumps(table)))))
        overwrite(path, 128 + 16 * 69_999, bytes([cell]))
    assert (ValueError, (f"{path} is damaged: it changed while it was being read",)) in refusals


@pytest.mark.parametrize("step", ["dump_rows", "build_index"])
def test_damage_that_comes_after_the_file_was_verified(path, step, monkeypatch):
    real = getattr(saving, step)

    def damaging(*arguments):
        overwrite(path, len(SOUND) - 1, b"?")
        return real(*arguments)

    path.write_bytes(SOUND)
    table = PackedDict.load(path, mmap=True)
    monkeypatch.setattr(saving, step, damaging)
    with refusal(path, "(changed while it was being read|checksum of its text)"):
        table.save(path.with_name("again"))
    overwrite(path, 0, bytes(8) + SOUND[8:])
    with refusal(path, "its header has changed"):
        table.check()


@pytest.mark.skipif(not hasattr(os, "fork"), reason="forks")
@pytest.mark.parametrize("length", [200, 20_000])
def test_a_string_that_another_process_keeps_overwriting_is_well_formed(length, path):
    code = f"""
        import mmap, os
        from cuckoo import PackedDict
        PackedDict(int, str, {{0: "a" * {length}}}).save({str(path)!r})
        table, parent = PackedDict.load({str(path)!r}, mmap=True), os.getpid()
        table.check()
        if os.fork() == 0:
            shared = mmap.mmap(os.open({str(path)!r}, os.O_RDWR), 0)
            while os.getppid() == parent:
                shared[-100] ^= 0x80
            os._exit(0)
        texts, refusals = set(), 0
        while refusals < 3000 or not texts:
            try:
                texts.add(table[0])
            except ValueError:
                refusals += 1
        print(texts == {{"a" * {length}}})
    """
    assert run_python(code) == "True"


def test_a_signal_handlers_error_is_not_taken_for_damage():
    on_each_check(lambda: int("from the handler"))
    with pytest.raises(ValueError, match=r"^invalid literal"):
        PackedDict.load(fixture_of((int, int)))


def damaged(data, rng):
    """Mostly in the rows and the index, with the numbers that mean most there."""
    data, stop = bytearray(data), len(without_list(data)) - field(data, "text_bytes")
    for _ in range(rng.choice([1, 1, 3, 50])):
        at = rng.randrange(128, stop, 4)
        old = struct.unpack_from("<I", data, at)[0]
        new = [0, 1, 2**32 - 1, HOLE_MARK, HOLE_MARK - 2, old ^ 1, old ^ 1 << rng.randrange(32)]
        struct.pack_into("<I", data, at, rng.choice(new))
    if rng.random() < 0.2:
        data[rng.randrange(len(data))] = rng.randrange(256)
    return bytes(data)


@EVERY_PAIR
@pytest.mark.parametrize("is_newest", [False, True])
def test_random_damage(types, is_newest, tmp_path):
    rng, sound = random.Random(name_of(types)), fixture_of(types, is_newest).read_bytes()
    assert try_both_readers(sound, tmp_path)
    for _ in range(10):
        data = damaged(sound, rng)
        assert data == sound or try_both_readers(data, tmp_path) is None
        try_both_readers(resealed(data), tmp_path)


@pytest.mark.parametrize("kind", [int, str])
def test_a_large_file_is_overwritten_while_it_is_mapped(kind, path):
    rng, original = random.Random(1), packed((kind, str), range(9000))
    original.save(path)
    table, keys = PackedDict.load(path, mmap=True), list(original)
    table.check()  # so that it trusts every page
    size = path.stat().st_size
    for filler in rng.randbytes(size), b"\xff" * size, struct.pack("<Q", HOLE_MARK) * size:
        for start in rng.sample(range(0, size - 512, 512), size // 1024):
            overwrite(path, start, filler[start : start + 512])
        assert 0 < sum(table.contains_many(keys)) < len(keys)
        read_in_every_way(table, path.with_name("again"))
        with refusal(path, "is damaged"):
            table.check()
