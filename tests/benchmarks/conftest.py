"""Runs the suites under benchmarks/ at sizes too small to say anything about speed."""

import sys
from pathlib import Path

import pytest
from bench.conftest import measure_memory_here, memory_without_growth  # noqa: F401

from cuckoo.bench import keys, timing

# benchmarks/ is not installed. It goes last, so that an installed cuckoo is still the one tested.
sys.path.append(str(Path(__file__).parents[2]))


@pytest.fixture(autouse=True)
def short_turns(monkeypatch):
    monkeypatch.setattr(timing, "MIN_REPEATED", 100)
    monkeypatch.setattr(timing, "MIN_TIMED", 100)
    monkeypatch.setattr(keys, "MIN_PROBES", 100)


@pytest.fixture
def tiny_run():
    from benchmarks.common.run import Run

    return Run(shrink=10_000, figures=None, progress=print)
