"""`python -m benchmarks.packed`, at sizes too small to say anything about speed."""

import sys

import pytest

from benchmarks.packed.__main__ import SECTIONS, SUITE
from benchmarks.packed.shards import CONTENDERS

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="forks, and reads /proc")


@pytest.fixture(autouse=True)
def quick_runs_in_an_empty_directory(monkeypatch, tmp_path):
    def in_this_process(function, *arguments, start_method=None):
        return function(*arguments)

    monkeypatch.chdir(tmp_path)
    for name in ("memory", "pauses", "shards"):
        monkeypatch.setattr(f"benchmarks.packed.{name}.in_new_process", in_this_process)
    monkeypatch.setattr("benchmarks.packed.files.ROUNDS", 1)
    monkeypatch.setattr("benchmarks.packed.shards.ROUNDS", 1)
    monkeypatch.setattr("benchmarks.packed.shards.PARTS", 2)


@pytest.mark.parametrize("name", [name for name in SECTIONS if name != SUITE.machine])
def test_every_section_gives_a_table(tiny_run, name):
    assert "| ---" in SECTIONS[name](tiny_run)


@pytest.mark.parametrize("name", ["packed-memory", "packed-pauses"])
def test_a_process_that_does_not_grow_gives_no_ratio(tiny_run, memory_without_growth, name):
    text = SECTIONS[name](tiny_run)
    assert "| ---" in text
    assert "?" in text or memory_without_growth == "erratic"


def test_a_peak_may_read_as_nothing(tiny_run, memory_without_growth, monkeypatch):
    for name in "64 shards", "DuckDB":  # slow to write, and their peaks are read like the others'
        monkeypatch.delitem(CONTENDERS, name)
    assert "| ---" in SECTIONS["shards"](tiny_run)
