"""An update with a label is safe to run twice."""

import enum
import pickle

import pytest
from shard_support import CHANGES, files_in, old_table, part_of, unread_parts

from cuckoo import PackedCounter, shards


def test_a_repeat_reads_and_changes_nothing(tmp_path):
    day = PackedCounter(str, "aab")
    assert shards.build(tmp_path, [day], 2).labels == ()
    for label in "2027-01-02", "2027-01-01":
        shards.update(tmp_path, [day], label=label)
    before = files_in(tmp_path)
    table = shards.update(tmp_path, unread_parts(), unread_parts(), label="2027-01-02")
    assert (table["a"], table.generation, table.labels) == (6, 3, ("2027-01-02", "2027-01-01"))
    assert files_in(tmp_path) == before


def test_labels_last_until_the_next_build_even_if_no_key_changed(tmp_path):
    old_table(tmp_path)
    labelled = pickle.dumps(shards.update(tmp_path, label="an empty day"))
    assert shards.update(tmp_path, [part_of(CHANGES)]).labels == ("an empty day",)
    assert pickle.loads(labelled).labels == ("an empty day",)
    assert old_table(tmp_path).labels == shards.load(tmp_path).labels == ()


def test_a_failed_update_leaves_no_label(tmp_path):
    old_table(tmp_path)
    with pytest.raises(AssertionError):
        shards.update(tmp_path, unread_parts(), label="day")
    assert shards.update(tmp_path, [part_of({"new": 1})], label="day")["new"] == 1


def test_any_text_comes_back_as_it_was(tmp_path):
    old_table(tmp_path, 1)
    day = enum.StrEnum("Day", ["monday"]).monday
    labels = ("naïve 😀", "a\r\nb", " a ", "a", "A", '"\\\0', "😀" * 255, day)
    for label in labels * 2:
        shards.update(tmp_path, label=label)
    table = shards.load(tmp_path)
    assert table.labels == labels and type(table.labels[-1]) is str


@pytest.mark.parametrize(("limit", "most"), [("MAX_LABELS", 2), ("MAX_LABELS_BYTES", 12)])
def test_a_label_past_the_limit_is_refused_before_any_work(tmp_path, monkeypatch, limit, most):
    monkeypatch.setattr(f"cuckoo.shards._manifest.{limit}", most)
    old_table(tmp_path)
    for label in "aba":
        table = shards.update(tmp_path, label=label)
    before = files_in(tmp_path)
    with pytest.raises(OverflowError, match=r"at most .* labels.*build it again"):
        shards.update(tmp_path, unread_parts(), label="c")
    assert files_in(tmp_path) == before
    shards.build(tmp_path, table.shards, 3)
    assert shards.update(tmp_path, label="c").labels == ("c",)


def test_a_table_knows_whether_the_folder_has_moved_on(tmp_path):
    first = old_table(tmp_path)
    manifest = (path := tmp_path / "cuckoo.manifest").read_bytes()
    assert shards.update(tmp_path, remove=["absent"]).is_current() and first.is_current()
    second = shards.update(tmp_path, label="one")
    assert second.is_current() and not first.is_current()
    path.write_bytes(manifest)
    assert first.is_current() and not second.is_current()
    assert shards.update(tmp_path, label="other").generation == second.generation
    assert not second.is_current()
    path.unlink()
    assert not first.is_current()
