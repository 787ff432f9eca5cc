"""Gives the reader of a manifest of shards to libFuzzer. `make fuzz` runs it."""

import os
import sys
from pathlib import Path

import atheris
from xxhash import xxh3_64_hexdigest

with atheris.instrument_imports(include=["cuckoo.shards"]):
    from cuckoo.shards._manifest import parse_manifest


def try_one(data):
    line = data.partition(b"\n")[0] + b"\n"
    # With a right checksum too, or few changes would get past that.
    for manifest in data, line + xxh3_64_hexdigest(line).encode() + b"\n":
        try:
            _, generations = parse_manifest(manifest)
        except ValueError:
            continue
        for generation in generations:
            assert generation.identity
            assert all(os.path.basename(file) == file for file, _ in generation.shards)


for stored in Path("tests/fixtures").glob("shards-*/*/cuckoo.manifest"):
    Path(sys.argv[1], stored.parent.name).write_bytes(stored.read_bytes())
atheris.Setup(sys.argv, try_one)
atheris.Fuzz()
