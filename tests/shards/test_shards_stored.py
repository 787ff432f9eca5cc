"""Stored folders: those of every format open, and damaged ones are refused."""

import os
import pickle
import random
import shutil
from collections import Counter

import pytest
from packed_support import Entry, items_for, nth
from shard_support import (
    OLD,
    assert_no_litter,
    contents,
    document_of,
    files_in,
    old_table,
    part_of,
    shard_files,
    write_document,
)
from support import FIXTURES, traced

from cuckoo import PackedCounter, PackedDict, PackedSet, shards, uint64

LABELS = {1: (), 2: ("2027-01-02 naïve 😀",)}
LISTS = dict(items_for((str, tuple[int, ...]), range(12)))
RECORDS = dict(items_for((bytes, Entry), range(20)))
PAIRS = Counter(nth(tuple[str, str], i % 23) for i in range(60))
NUMBERS = {nth(uint64, i) for i in range(40)}
# Each was built from the part, and then updated with it.
FOLDERS = {
    "lists": (PackedDict(str, tuple[int, ...], LISTS), {k: v * 2 for k, v in LISTS.items()}),
    "records": (PackedDict(bytes, Entry, RECORDS, hash_family="xxhash"), RECORDS),
    "pairs": (PackedCounter(tuple[str, str], PAIRS), PAIRS + PAIRS),
    "numbers": (PackedSet(uint64, NUMBERS, hash_family="paper"), NUMBERS),
}


@pytest.mark.parametrize("name", FOLDERS)
@pytest.mark.parametrize("version", [1, 2])
def test_a_stored_folder_opens_and_can_be_updated(tmp_path, version, name):
    (part, expected), folder = FOLDERS[name], FIXTURES / f"shards-v{version}" / name
    table = shards.load(folder)
    assert table.labels == LABELS[version]
    table.check()
    assert table == expected
    assert all(table.contains_many(list(expected)))
    updated = shards.update(shutil.copytree(folder, tmp_path / name), [part], label="new")
    updated.check()
    assert (len(updated), updated.generation) == (len(expected), 3)
    assert updated.labels == (*LABELS[version], "new")
    assert_no_litter(tmp_path / name)


def test_a_pickle_of_format_1_opens(monkeypatch):
    monkeypatch.chdir(FIXTURES)  # its path was made relative
    table = pickle.loads((FIXTURES / "shards-v1.pickle").read_bytes())
    assert (table, table.generation) == (PAIRS, 1)


def test_a_pickle_finds_its_generation_in_a_manifest_of_a_later_format(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    folder = shutil.copytree(FIXTURES / "shards-v1/pairs", tmp_path / "shards-v1/pairs")
    document = document_of(folder)
    del document["generations"][0]  # which leaves the one that was pickled
    write_document(folder, document)
    shards.update(folder, label="day")
    assert pickle.loads((FIXTURES / "shards-v1.pickle").read_bytes()) == PAIRS


def test_a_flipped_format_number_is_damage(tmp_path):
    old_table(tmp_path, 1).close()
    shard = tmp_path / shard_files(tmp_path)[0]
    for path, at in (shard, 9), (tmp_path / "cuckoo.manifest", len('{"format": ')):
        data = bytearray(path.read_bytes())
        data[at] ^= 4
        path.write_bytes(data)
        with pytest.raises(ValueError, match=f"{path.name} is damaged"):
            shards.load(tmp_path)
    assert old_table(tmp_path) == OLD


def test_keys_are_routed_as_the_specification_says(tmp_path):
    def fmix64(h):
        for multiplier in 0xFF51AFD7ED558CCD, 0xC4CEB9FE1A85EC53:
            h = (h ^ h >> 33) * multiplier % 2**64
        return h ^ h >> 33

    table = shards.build(tmp_path, [PackedSet(int, range(-50, 50))], 7)
    seed = int(document_of(tmp_path)["generations"][0]["seed"], 16)
    for number, shard in enumerate(table.shards):
        assert all((fmix64(key % 2**64 ^ seed) >> 32) * 7 >> 32 == number for key in shard)


def test_a_newer_format_is_neither_read_nor_replaced(tmp_path):
    restore, arguments = old_table(tmp_path).__reduce__()
    with pytest.raises(pickle.UnpicklingError, match=r"format 2.*upgrade"):
        restore(2, *arguments[1:])
    write_document(tmp_path, {"format": 3})
    before = files_in(tmp_path)
    for call in shards.load, shards.update, shards.vacuum, old_table:
        with pytest.raises(ValueError, match=r"format 3.*upgrade"):
            call(tmp_path)
    assert files_in(tmp_path) == before


def test_a_pickle_does_not_take_another_build_for_its_own(tmp_path):
    with old_table(tmp_path / "table") as table:
        stored = pickle.dumps(table)
    shutil.rmtree(tmp_path / "table")
    old_table(tmp_path / "table")
    with pytest.raises(ValueError, match="no longer has generation 1"):
        len(pickle.loads(stored))


@pytest.mark.parametrize("fault", ["missing", "cut", "empty", "other build", "other shard"])
def test_load_names_the_shard_that_is_wrong(tmp_path, fault):
    for name in "ours", "other":
        old_table(tmp_path / name).close()
    ours, other = (
        [tmp_path / name / file for file in shard_files(tmp_path / name)]
        for name in ("ours", "other")
    )
    data = {"other build": other[1], "other shard": ours[0]}.get(fault, ours[1]).read_bytes()
    ours[1].unlink()
    if fault != "missing":
        ours[1].write_bytes({"cut": data[:-1], "empty": b""}.get(fault, data))
    for call in shards.load, shards.update:
        with pytest.raises((FileNotFoundError, ValueError), match=ours[1].name):
            call(tmp_path / "ours")
    assert old_table(tmp_path / "ours") == OLD


def test_check_and_update_find_damage_that_mapping_does_not(tmp_path):
    old_table(tmp_path, 1).close()
    data = bytearray((path := tmp_path / shard_files(tmp_path)[0]).read_bytes())
    data[140] ^= 1
    path.write_bytes(data)
    with pytest.raises(ValueError, match=path.name):
        shards.load(tmp_path).check()
    with pytest.raises(ValueError, match=path.name):
        shards.update(tmp_path, [part_of({"a": 1})])
    with pytest.raises(ValueError, match=path.name):
        shards.build(tmp_path, shards.load(tmp_path).shards)


def test_check_finds_keys_in_the_wrong_shard(tmp_path):
    old_table(tmp_path)
    document = document_of(tmp_path)
    document["generations"][0]["seed"] = "0123456789abcdef"
    write_document(tmp_path, document)
    with pytest.raises(ValueError, match="keys of another"):
        shards.load(tmp_path).check()


@pytest.mark.parametrize("way", ["../{}", "/tmp/{}", "a/{}", "..\\{}", "{}/..", "{}\n", "{}\0"])
def test_a_manifest_cannot_name_a_file_outside_its_folder(tmp_path, way):
    old_table(tmp_path)
    document = document_of(tmp_path)
    shard = document["generations"][0]["shards"][0]
    shard[0] = way.format(shard[0])
    write_document(tmp_path, document)
    with pytest.raises(ValueError, match="shard 0 cannot have the file"):
        shards.load(tmp_path)


def test_any_change_to_the_bytes_of_a_manifest_is_found(tmp_path):
    old_table(tmp_path, 1)
    rng, data = random.Random(1), (path := tmp_path / "cuckoo.manifest").read_bytes()
    for at in range(len(data) - 1):  # the last line end may go
        other = bytes([data[at] ^ rng.randrange(1, 256)])
        for damaged in data[:at], data[:at] + other + data[at + 1 :], b"[" * 99 * at:
            path.write_bytes(damaged)
            with pytest.raises(ValueError, match=r"cuckoo\.manifest is damaged"):
                shards.load(tmp_path)
    assert old_table(tmp_path) == OLD
    assert len(os.listdir(tmp_path)) == 4


@pytest.mark.alone
def test_a_small_manifest_is_read_with_a_small_buffer(tmp_path):
    old_table(tmp_path, 1)
    with traced() as memory:
        shards.load(tmp_path).close()
        assert memory()[1] < 1_000_000


def places_in(node):
    for key in list(node) if isinstance(node, dict) else range(len(node)):
        yield node, key
        if isinstance(node[key], dict | list):
            yield from places_in(node[key])


def test_no_field_of_a_manifest_gets_past_its_reader(tmp_path):
    old_table(tmp_path, 2)
    document, refusals = document_of(tmp_path), 0
    odd = [None, True, -1, 2**70, 1.5, "", "set", "counter", "extend", "f" * 16, [], [[]], {}]
    for node, key in list(places_in(document)):
        usual = node[key]
        for node[key] in odd:
            write_document(tmp_path, document)
            try:
                assert contents(tmp_path) == OLD
            except ValueError:
                refusals += 1
        node[key] = usual
    assert refusals > 150
