"""Folders as people keep them: restored, linked, in git, and among other files."""

import gc
import os
import shutil
from contextlib import suppress
from pathlib import Path

import pytest
from shard_support import (
    CHANGES,
    OLD,
    assert_no_litter,
    contents,
    document_of,
    files_in,
    old_table,
    part_of,
    shard_files,
)
from system_support import WINDOWS

from cuckoo import PackedDict, shards

NEEDS_LINKS = pytest.mark.skipif(WINDOWS, reason="links need a privilege on Windows")


def manifests_of_a_history(folder, updates):
    """Update every shard several times. Return the bytes of each manifest."""
    old_table(folder).close()
    manifests = [(folder / "cuckoo.manifest").read_bytes()]
    for number in range(updates):
        shards.update(folder, [part_of(dict.fromkeys(OLD, number))]).close()
        manifests.append((folder / "cuckoo.manifest").read_bytes())
    return manifests


@pytest.mark.parametrize("call", ["update(f)", "update(f, [part])", "vacuum(f)", "build(f, [])"])
def test_a_manifest_whose_shards_have_gone_costs_no_shard(tmp_path, call):
    first, _, last = manifests_of_a_history(tmp_path, 2)
    (tmp_path / "cuckoo.manifest").write_bytes(first)
    before = files_in(tmp_path)
    with pytest.raises((FileNotFoundError, ValueError), match=r"is missing|no parts"):
        eval(call, vars(shards) | {"f": tmp_path, "part": part_of(CHANGES)})
    assert files_in(tmp_path) == before
    (tmp_path / "cuckoo.manifest").write_bytes(last)
    assert contents(tmp_path) == dict.fromkeys(OLD, 1)


def test_updates_of_an_older_manifest_keep_the_newer_ones_shards_until_a_vacuum(tmp_path):
    first, second = manifests_of_a_history(tmp_path, 1)
    newer = shard_files(tmp_path)
    (tmp_path / "cuckoo.manifest").write_bytes(first)
    for parts in [], [part_of(CHANGES)], [part_of(CHANGES)], [part_of(OLD)]:
        shards.update(tmp_path, parts).close()
    shutil.copytree(tmp_path, copy := tmp_path / "copy")
    (copy / "cuckoo.manifest").write_bytes(second)
    assert contents(copy) == dict.fromkeys(OLD, 0)
    shards.vacuum(tmp_path)
    assert set(os.listdir(tmp_path)).isdisjoint(newer)


def test_a_vacuum_purges_a_removed_value(tmp_path):
    part = PackedDict(str, str, {"ann": "a private matter", "bob": "public knowledge"})
    reader = shards.build(tmp_path, [part], 2)
    table = shards.update(tmp_path, remove=["ann"], label="forget ann")
    assert b"private" in b"".join(files_in(tmp_path).values())
    if WINDOWS:
        with suppress(PermissionError):  # Wine deletes a mapped file, and Windows need not
            shards.vacuum(tmp_path)
        reader.close()
    for _ in range(2):
        shards.vacuum(tmp_path)
        assert b"private" not in b"".join(files_in(tmp_path).values())
    assert len(document_of(tmp_path)["generations"]) == 1
    assert table.is_current() and shards.load(tmp_path).labels == ("forget ann",)
    assert WINDOWS or reader == part
    assert_no_litter(tmp_path)


def test_the_docs_offer_no_recovery_from_shards_of_two_generations():
    guide = " ".join((Path(__file__).parents[2] / "docs/shards.md").read_text("utf-8").split())
    assert "can be its parts" not in guide and "Back up the manifest" in guide


@NEEDS_LINKS
@pytest.mark.parametrize("link", [os.symlink, os.link])
@pytest.mark.parametrize("call", ["update(f, [part])", "build(f, [part], 2)", "vacuum(f)"])
def test_a_folder_of_links_is_written_and_its_source_is_not(tmp_path, link, call):
    manifests_of_a_history(source := tmp_path / "a", 1)
    (source / "cuckoo.lock").touch()
    shutil.copytree(source, linked := tmp_path / "b", copy_function=link)
    before = files_in(source)
    for _ in range(3):
        eval(call, vars(shards) | {"f": linked, "part": part_of(OLD)})
    assert files_in(source) == before
    assert contents(linked) == (contents(source) if "vacuum" in call else OLD)
    assert_no_litter(linked)


@NEEDS_LINKS
def test_links_of_our_names_lead_nowhere_outside(tmp_path):
    old_table(folder := tmp_path / "table")
    (outside := tmp_path / "outside").mkdir()
    (outside / "mine").write_text("precious")
    (folder / "cuckoo.lock").symlink_to(outside / "absent")
    (folder / f"work-{'0' * 16}").symlink_to(outside)
    (folder / f"0000-{'0' * 16}.cuckoo").symlink_to(outside / "mine")
    shards.vacuum(folder)
    assert files_in(outside) == {"mine": b"precious"}


@pytest.mark.parametrize(
    "record", ['{"drops": ["../mine", "mine", "cuckoo.manifest"]}', '{"drops": [5]}', '{"dro', "[]"]
)
def test_a_damaged_record_deletes_nothing(tmp_path, record):
    old_table(folder := tmp_path / "table")
    for place in tmp_path, folder:
        (place / "mine").write_text("precious")
    before = files_in(folder)
    (work := folder / f"work-{'0' * 16}").mkdir()
    (work / "record.json").write_text(record)
    shards.update(folder)
    assert files_in(folder) == before and (tmp_path / "mine").exists()


def test_other_files_are_left_alone(tmp_path):
    others = dict.fromkeys([".gitkeep", "Thumbs.db", "README.md", "mine.cuckoo"], b"precious")
    for name, data in others.items():
        (tmp_path / name).write_bytes(data)
    (tmp_path / "work-in-progress").mkdir()
    manifests_of_a_history(tmp_path, 2)
    old_table(tmp_path).close()
    shards.vacuum(tmp_path)
    assert files_in(tmp_path).items() >= (others | {"work-in-progress": False}).items()


def test_parents_are_made_and_go_again_if_the_build_fails(tmp_path):
    with pytest.raises(ValueError, match="no parts"):
        shards.build(tmp_path / "out/2027/t", [])
    assert os.listdir(tmp_path) == []
    assert old_table(tmp_path / "out/2027/t") == OLD


@pytest.mark.parametrize("spell", [str, Path, os.fsencode])
def test_a_tilde_is_the_home_folder_and_a_url_is_refused(tmp_path, monkeypatch, spell):
    monkeypatch.setenv("USERPROFILE" if WINDOWS else "HOME", str(tmp_path / "home"))
    monkeypatch.chdir(tmp_path)
    old_table(spell("~/t"))
    part_of(OLD).save(spell("~/file"))
    assert shards.update(spell("~/t")) == PackedDict.load(spell("~/file")) == OLD
    calls = old_table, shards.update, shards.load, shards.vacuum, PackedDict.load, part_of({}).save
    for call in calls:
        for url in "s3://bucket/t", "file:///t", "simplecache::gs://bucket/t":
            with pytest.raises(ValueError, match="is a URL, and the path must be local"):
                call(spell(url))
    part_of(OLD).save(spell("~draft"))
    assert sorted(os.listdir(tmp_path)) == ["home", "~draft"]
    assert sorted(os.listdir(tmp_path / "home")) == ["file", "t"]


RESAVED = {
    "crlf": lambda data: data.replace(b"\n", b"\r\n"),
    "cr": lambda data: data.replace(b"\n", b"\r"),
    "mark": lambda data: b"\xef\xbb\xbf" + data,
    "blank lines": lambda data: b"\n" + data.replace(b"\n", b" \n\n"),
    "no last line end": bytes.rstrip,
}


@pytest.mark.parametrize("resave", RESAVED.values(), ids=RESAVED)
def test_a_manifest_loads_as_git_or_an_editor_has_saved_it(tmp_path, resave):
    table = old_table(tmp_path)
    (path := tmp_path / "cuckoo.manifest").write_bytes(resave(path.read_bytes()))
    assert contents(tmp_path) == OLD and table.is_current()
    assert shards.update(tmp_path, [part_of(CHANGES)]) == OLD | CHANGES


def test_a_shard_of_the_same_bytes_is_kept_for_both_generations(tmp_path):
    """An update that restores the old contents restores the old names."""
    old_table(tmp_path, 1)
    names = []
    for value in 1, 0, 1, 1, 1, 0:
        gc.collect()  # Windows keeps a file that is mapped
        assert shards.update(tmp_path, [part_of({"key 0": value})])["key 0"] == value
        names += shard_files(tmp_path)
        assert_no_litter(tmp_path)
    assert len(set(names)) == 2
