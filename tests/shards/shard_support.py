"""Small folders of shards, and ways to look at them."""

import itertools
import json
import os

from support import profiled
from xxhash import xxh3_64_hexdigest

from cuckoo import PackedDict, shards

OLD = {f"key {i}": i for i in range(40)}
CHANGES = {f"key {i}": -i for i in range(20, 60)}
DISK_CALLS = {
    "open",
    "write",
    "writelines",
    "fsync",
    "rename",
    "replace",
    "mkdir",
    "unlink",
    "rmdir",
}


def part_of(items):
    return PackedDict(str, int, items)


def old_table(folder, count=3):
    return shards.build(folder, [part_of(OLD)], count)


def contents(folder):
    with shards.load(folder) as table:
        table.check()
        return dict(table.items())


def files_in(folder):
    return {path.name: path.is_file() and path.read_bytes() for path in folder.iterdir()}


def document_of(folder):
    return json.loads((folder / "cuckoo.manifest").read_bytes().partition(b"\n")[0])


def write_document(folder, document):
    """As a manifest with a right checksum."""
    line = json.dumps(document).encode() + b"\n"
    (folder / "cuckoo.manifest").write_bytes(line + xxh3_64_hexdigest(line).encode() + b"\n")


def shard_files(folder, generation=0):
    return [file for file, _ in document_of(folder)["generations"][generation]["shards"]]


def assert_no_litter(folder):
    generations = document_of(folder)["generations"]
    named = {file for each in generations for file, _ in each["shards"]}
    assert set(os.listdir(folder)) == named | {"cuckoo.manifest"}


def at_disk_call(number, action):
    """Meanwhile run the action once, before that one of the calls that may change the disk."""
    calls = itertools.count()

    def hook(frame, event, function):
        if event == "c_call" and function.__name__ in DISK_CALLS and next(calls) == number:
            action()

    return profiled(hook)


def unread_parts():
    raise AssertionError("the parts were read")
    yield
