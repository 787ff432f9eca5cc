"""`python -m benchmarks.packed`, at sizes too small to say anything about speed."""

import importlib
import re
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.mark.skipif(sys.platform != "linux", reason="forks, and reads /proc")
def test_every_section_has_its_place_on_the_page_and_gives_a_table(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(ROOT)
    command = importlib.import_module("benchmarks.packed.__main__")
    for name in ("files", "memory", "pauses"):
        module = importlib.import_module(f"benchmarks.packed.{name}")
        monkeypatch.setattr(module, "in_new_process", lambda function, *rest: function(*rest))
    monkeypatch.setattr("benchmarks.packed.files.ROUNDS", 1)
    monkeypatch.setattr("benchmarks.packed.files.WORKERS", 1)
    page = (ROOT / "docs/packed.md").read_text("utf-8")
    assert re.findall(r"<!-- begin (\w+)", page) == list(command.SECTIONS)
    run = importlib.import_module("benchmarks.performance.run").Run(10_000, None, print)
    for section in list(command.SECTIONS.values())[1:]:
        assert "| ---" in section(run)
