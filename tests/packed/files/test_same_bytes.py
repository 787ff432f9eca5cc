"""A file depends only on the contents, order, types and family. With a seed, so does a folder."""

import io

import pytest
from file_support import FIXTURE_ROWS, class_of, fixture_of
from packed_support import EVERY_PAIR, at_point, bytes_of, items_for, packed
from shard_support import files_in
from support import GRADUAL, enter_rebuild, run_python

from cuckoo import PackedCounter, PackedDict, shards


@EVERY_PAIR
def test_a_table_gives_the_bytes_that_it_gave_when_it_was_stored(types):
    stored = fixture_of(types, True)
    family = class_of(types).load(stored).hash_family
    assert bytes_of(packed(types, range(FIXTURE_ROWS), family)) == stored.read_bytes()


@EVERY_PAIR
def test_history_leaves_no_trace(types, path):
    with at_point(12345):
        worn = packed(types, range(GRADUAL + 100))
    for key, value in items_for(types, range(GRADUAL + 100)):
        del worn[key]
        worn[key] = value
    for key, _ in items_for(types, range(GRADUAL, GRADUAL + 100)):
        del worn[key]
    enter_rebuild(worn).save(path)
    fresh = bytes_of(packed(types, range(GRADUAL)))
    assert path.read_bytes() == bytes_of(worn) == fresh
    assert bytes_of(class_of(types).load(path, mmap=True)) == fresh
    assert bytes_of(class_of(types).load(io.BytesIO(fresh))) == fresh


def test_lists_that_grew_by_appends_have_no_spare_room_in_a_file():
    grown = PackedDict(int, tuple[int, ...])
    for item in range(500):
        grown.append(1, item)
    assert bytes_of(grown) == bytes_of(PackedDict(int, tuple[int, ...], {1: tuple(range(500))}))


def test_processes_with_other_secrets_write_the_same_bytes(tmp_path):
    for name in "ab":
        code = f"""
            from cuckoo import PackedCounter, shards
            table = PackedCounter(str, [f"key number {{i % 5000}}" for i in range(9000)])
            shards.build({str(tmp_path / name)!r}, [table, table], 3, seed=7)
            table.save({str(tmp_path / name / "table")!r})
        """
        run_python(code, CUCKOO_TEST_SEED="", PYTHONHASHSEED="random")
    assert files_in(tmp_path / "a") == files_in(tmp_path / "b")
    assert len(files_in(tmp_path / "a")) == 5


def test_a_seed_decides_a_folder_and_its_updates(tmp_path):
    part, folders = PackedCounter(str, [f"{i:09}" for i in range(400)]), []
    for number, seed in enumerate([0, 0, 1, 2**64 - 1, None, None]):
        table = shards.build(folder := tmp_path / str(number), [part], 4, seed=seed)
        assert min(map(len, table.shards)) > 50  # a small seed spreads texts of one length too
        shards.update(folder, [part], label="again")
        folders.append(frozenset(files_in(folder).items()))
    assert folders[0] == folders[1] and len(set(folders)) == 5


@pytest.mark.parametrize("seed", [-1, 2**64, 1.0, "1"])
def test_a_bad_seed_is_refused_before_anything_is_made(seed, tmp_path):
    with pytest.raises((TypeError, ValueError), match="seed must be an integer from 0"):
        shards.build(tmp_path / "new", [PackedCounter(int)], seed=seed)
    assert list(tmp_path.iterdir()) == []
