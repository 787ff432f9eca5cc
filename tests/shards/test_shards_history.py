"""Random histories of a folder, with kills and restored manifests, lose no shard."""

import os
import random
import shutil
from collections import Counter
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import pytest
from shard_support import assert_no_litter, at_disk_call, document_of
from support import profiled
from system_support import WINDOWS

from cuckoo import PackedCounter, shards

MOST_CALLS = 200 if WINDOWS else 70  # enough to reach past a writer's commit


def as_if_killed(folder, left):
    """Give `left` the very files that a kill would leave in the folder."""
    ignore = shutil.ignore_patterns("cuckoo.lock")
    shutil.copytree(folder, left, ignore=ignore, copy_function=os.link)


class Commit(NamedTuple):
    counts: Counter
    labels: tuple
    files: list  # of each generation that the manifest has, as sets


class History:
    """The model. `owed` has each shard that some commit named, and that no rule lets go yet."""

    def __init__(self, root, rng):
        self.root, self.rng, self.folder = root, rng, root / "0"
        self.commits, self.owed, self.kills = {}, set(), Counter()
        self.run(lambda: shards.build(self.folder, [PackedCounter(int)], 3), Counter(), (), None)

    @property
    def manifest(self):
        return (self.folder / "cuckoo.manifest").read_bytes()

    @property
    def now(self):
        return self.commits[self.manifest]

    def opens(self):
        return self.now.files[0] <= set(os.listdir(self.folder))

    def run(self, call, counts, labels, released):
        """Make the call, or go on from what a kill during it would have left.

        If it commits, it may delete the `released` shards, or with None all, that it does not name.
        """
        left = self.root / str(len(os.listdir(self.root)) if self.commits else "never")

        def copy_as_it_is():
            as_if_killed(self.folder, left)

        before = self.manifest if self.commits else None
        with at_disk_call(self.rng.randrange(MOST_CALLS) if self.commits else -1, copy_as_it_is):
            call()
        if left.exists():
            self.folder = left
            self.kills[self.manifest != before] += 1
        if self.manifest != before:
            generations = document_of(self.folder)["generations"]
            files = [{file for file, _ in each["shards"]} for each in generations]
            self.commits[self.manifest] = Commit(counts, labels, files)
            kept = self.owed & set().union(*files)
            self.owed = (set() if released is None else self.owed - released) | kept | files[0]

    def refuses(self, call):
        with pytest.raises(FileNotFoundError, match="is missing"):
            call()

    def part(self):
        return PackedCounter(int, self.rng.choices(range(9), k=self.rng.choice([0, 1, 20])))

    def build(self):
        part, count = self.part(), self.rng.randint(1, 3)
        self.run(lambda: shards.build(self.folder, [part], count), Counter(part), (), None)

    def update(self):
        part, label, now = self.part(), self.rng.choice([None, *"abcdef"]), self.now
        before = self.manifest

        def call():
            shards.update(self.folder, [part], label=label).close()

        if not self.opens():
            return self.refuses(call)
        labels = now.labels + (label,) * (label is not None)
        self.run(call, now.counts + Counter(part), labels, set().union(*now.files[1:]))
        assert label not in now.labels or self.manifest == before

    def vacuum(self):
        if not self.opens():
            return self.refuses(lambda: shards.vacuum(self.folder))
        now = self.now
        if len(now.files) == 1:  # it needs no commit
            self.owed = set(now.files[0])
        self.run(lambda: shards.vacuum(self.folder), now.counts, now.labels, None)

    def restore(self):
        manifest = self.rng.choice(list(self.commits)[-4:])
        (self.folder / "cuckoo.manifest").write_bytes(manifest)

    def check(self):
        assert self.owed <= set(os.listdir(self.folder))
        if self.opens():
            with shards.load(self.folder) as table:
                assert (table, table.labels) == (self.now.counts, self.now.labels)


@pytest.mark.parametrize("seed", range(6))
def test_no_shard_that_was_committed_is_lost(tmp_path, seed):
    history = History(tmp_path, rng := random.Random(seed))
    steps = [history.build, history.vacuum] + [history.restore] * 2 + [history.update] * 7
    for step in rng.choices(steps, k=200):
        step()
        history.check()
        with suppress(FileNotFoundError):
            if rng.random() < 0.2:  # a writer with nothing to do still clears a dead one's files
                shards.update(history.folder).close()
                named = set().union(*(each for c in history.commits.values() for each in c.files))
                assert set(os.listdir(history.folder)) <= named | {"cuckoo.manifest"}
                history.check()
    assert history.kills[False] > 5 and history.kills[True] > 1
    shards.build(history.folder, [PackedCounter(int)], 1)
    shards.vacuum(history.folder)
    assert_no_litter(history.folder)


def test_an_older_manifest_does_not_make_a_killed_commit_look_undone(tmp_path):
    """At each step of an update, kill it, restore the manifest, and let another writer tidy up."""
    shards.build(old := tmp_path / "old", [PackedCounter(int, range(9))], 2).close()
    older, commits = (old / "cuckoo.manifest").read_bytes(), 0
    for step in range(200):
        folder, left = shutil.copytree(old, tmp_path / str(step)), tmp_path / f"{step} killed"
        with at_disk_call(step, partial(as_if_killed, folder, left)):
            shards.update(folder, [PackedCounter(int, range(9))]).close()
        if not left.exists():
            break
        newer = (path := left / "cuckoo.manifest").read_bytes()
        path.write_bytes(older)
        shards.update(left).close()
        path.write_bytes(newer)
        assert shards.load(left).total() == (9 if newer == older else 18)
        assert_no_litter(left)
        commits += newer != older
    assert commits > 3


def test_a_backup_of_a_writers_work_proves_nothing(tmp_path):
    shards.build(folder := tmp_path / "table", [PackedCounter(int, [1])], 1).close()

    def back_up(frame, event, _):
        if (event, frame.f_code.co_name) == ("call", "commit"):
            shutil.copytree(folder, tmp_path / "backup", ignore=shutil.ignore_patterns("*.lock"))

    with profiled(back_up):
        shards.update(folder, [PackedCounter(int, [1])]).close()
    newer = (folder / "cuckoo.manifest").read_bytes()
    shutil.copytree(tmp_path / "backup", folder, dirs_exist_ok=True)
    shards.update(folder).close()
    (folder / "cuckoo.manifest").write_bytes(newer)
    assert shards.load(folder)[1] == 2
