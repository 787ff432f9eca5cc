"""Gives both readers of packed files to libFuzzer. `make fuzz` builds for it, and runs it."""

import sys
import tempfile
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["cuckoo._packed.files", "cuckoo._packed.codec"]):
    from file_support import field, rows_start, try_both_readers, with_fields, without_list

from packed_support import packed

from cuckoo._packed.files import atomic

HEADER_BYTES = 128


def fitted(data):
    """With the size that its header claims, or few changes would get past that."""
    cells = field(data, "rows") * (2 if field(data, "value_type") else 1) + field(data, "bins")
    text_bytes = len(without_list(data)) - rows_start(data) - 8 * cells
    return with_fields(data, text_bytes=max(text_bytes, 0))


def try_one(data):
    try_both_readers(data, folder)
    if len(data) >= HEADER_BYTES:
        try_both_readers(fitted(data), folder)


atomic.sync = lambda descriptor: None
with tempfile.TemporaryDirectory() as name:
    folder, corpus = Path(name), Path(sys.argv[1])
    packed((int, None), range(600)).save(corpus / "several blocks")
    atheris.Setup(sys.argv, try_one)
    atheris.Fuzz()
