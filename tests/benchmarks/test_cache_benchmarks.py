"""The cache's suite, at sizes too small to say anything about speed."""

import lzma
import re
import shutil
import struct

import pytest

from benchmarks.cache import contenders, misses, speed, traces
from benchmarks.cache.__main__ import SECTIONS, SUITE
from benchmarks.common.command import DOCS, main


@pytest.fixture
def command(tmp_path, monkeypatch):
    monkeypatch.setattr(speed, "in_new_process", lambda call, *rest: call(*rest))
    shutil.copy(DOCS / "cache.md", tmp_path)
    return lambda *given: main(
        SUITE, [*map(str, given), "--shrink", "2000", "--docs", str(tmp_path)]
    )


def test_a_run_fills_the_page_and_replays_real_traces(command, tmp_path):
    (tmp_path / "shop.trace.xz").write_bytes(lzma.compress(struct.pack(">900i", *range(900))))
    assert command("--traces", tmp_path) == 0
    page = (tmp_path / "cache.md").read_text("utf-8")
    assert page.count("sizes divided by 2,000") == len(SECTIONS) - 1
    assert re.search(r"\| shop +(\| 1.00x +){4}\|", page)
    assert (tmp_path / "figures/misses.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("data", [None, b"text", lzma.compress(b""), lzma.compress(b"12345")])
def test_a_bad_trace_is_named(command, data, tmp_path, capfd):
    if data is not None:
        (tmp_path / "bad.xz").write_bytes(data)
    assert command("misses", "--traces", tmp_path) == 1
    assert f"{tmp_path}" in capfd.readouterr().err.splitlines()[1]


def test_the_policies_are_those_of_the_libraries():
    cachetools, requests = pytest.importorskip("cachetools"), traces.zipf(500, 5000, 0.9)
    for name, cls in ("LRU", cachetools.LRUCache), ("FIFO", cachetools.FIFOCache):
        assert misses.POLICIES[name](50, requests) == contenders.serve(cls(50), requests)
