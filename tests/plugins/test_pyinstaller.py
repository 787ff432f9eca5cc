"""PyInstaller bundles what the compiled modules import."""

import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest
from support import SANITIZED

import cuckoo

ROOT = Path(cuckoo.__file__).parent.parent

PROGRAM = """
from cuckoo import CuckooDict, PackedSet, shards
from cuckoo.orientation import OrientedForest

print(CuckooDict(a=1))
assert PackedSet(int, range(3)) == {0, 1, 2} == shards.build("table", [PackedSet(int, range(3))], 2)
for family in ("tabulation", "mmh3", "xxhash"):
    table = CuckooDict(zip(range(1000), range(1000)), hash_family=family)
    table.check()
    print(table.stats().size)
print(OrientedForest(2).add_edge(0, 1))
"""


@pytest.mark.skipif(SANITIZED, reason="PyInstaller's own programs do not run under ASan")
def test_a_frozen_program_runs(tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM)
    frozen = tmp_path / "dist/program/program"
    for command in ([sys.executable, "-m", "PyInstaller", "program.py"], [frozen]):
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        if re.search("Python shared library .* was not found", done.stderr):
            pytest.skip("this interpreter has no shared library for PyInstaller to bundle")
        assert done.returncode == 0, done.stderr
    assert done.stdout.splitlines() == ["CuckooDict({'a': 1})", "1000", "1000", "1000", "0"]


def test_the_hook_names_every_import_of_compiled_code():
    hook = runpy.run_path(str(ROOT / "cuckoo/_plugins/pyinstaller/hook-cuckoo.py"))
    statement = re.compile(r"^ *(?:from ([\w.]+) import|import ([\w.]+))", re.MULTILINE)
    imported = {
        "".join(names)
        for package in ("cuckoo", "hashfamilies")
        for pattern in ("*.pxd", "*.pyx")
        for source in (ROOT / package).rglob(pattern)
        for names in statement.findall(source.read_text("utf-8"))
    }
    assert "types" in imported
    sources = (path.relative_to(ROOT).with_suffix("") for path in ROOT.glob("cuckoo/**/*.pyx"))
    linked = {".".join(source.parts) for source in sources}  # into a library that the hook names
    assert "cuckoo._base.library" in hook["hiddenimports"]
    always_there = {"_thread", "builtins", "collections", "msvcrt", "sys"}
    assert imported - {*always_there, *linked, *hook["hiddenimports"]} == set()
