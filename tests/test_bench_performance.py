"""`python -m benchmarks.performance`, at sizes too small to say anything about speed."""

import importlib
import re
from pathlib import Path

import pytest

from cuckoo import CuckooDict
from cuckoo.bench import keys, latency, timing

ROOT = Path(__file__).parents[1]
GENERATED = re.compile(r"(?<=<!-- begin )(\w+) -->(.*?)<!-- end \1", re.DOTALL)
TINY = ["--shrink", "5000"]


@pytest.fixture
def module(monkeypatch):
    """benchmarks/ is not installed, so it is imported from the checkout."""
    monkeypatch.syspath_prepend(ROOT)
    monkeypatch.setattr(timing, "MIN_REPEATED", 100)
    monkeypatch.setattr(keys, "MIN_PROBES", 100)
    return lambda name: importlib.import_module(f"benchmarks.performance.{name}")


@pytest.fixture
def page(tmp_path):
    """The real page, with its generated sections emptied."""
    path = tmp_path / "performance.md"
    path.write_text(emptied((ROOT / "docs/performance.md").read_text("utf-8")), "utf-8")
    return path


@pytest.fixture
def command(module, page):
    return lambda *arguments: module("cli").main([*arguments, *TINY, "--docs", str(page.parent)])


def emptied(text):
    return GENERATED.sub(r"\1 --><!-- end \1", text)


def filled_sections(page):
    return {name: text for name, text in GENERATED.findall(page.read_text("utf-8")) if text}


def test_default_run_fills_the_page_and_keeps_its_prose(command, module, page):
    prose = page.read_text("utf-8")
    assert command() == 0
    assert list(filled_sections(page)) == [n for n in module("sections").SECTIONS if n != "huge"]
    assert emptied(page.read_text("utf-8")) == prose
    for text in filled_sections(page).values():
        assert "| ---" in text
        assert "CPython 3." in text
    for work, target in module("operations").LARGE_TARGETS.items():
        assert re.search(rf"\| {work} .* {target:g}x: ", filled_sections(page)["large"])
    for figure in re.findall(r"figures/\w+\.png", prose):
        assert (page.parent / figure).read_bytes().startswith(b"\x89PNG")


def test_one_section_leaves_the_others(command, page):
    assert command("huge") == 0
    assert list(filled_sections(page)) == ["huge"]
    assert "| 20,000 " in filled_sections(page)["huge"]


def test_print_only_writes_nothing(command, page, capsys):
    assert command("sizes", "--print-only") == 0
    assert "| 1,000 " in capsys.readouterr().out
    assert not filled_sections(page)
    assert list(page.parent.iterdir()) == [page]


def test_missing_peers_are_named(command, module, monkeypatch, capsys):
    monkeypatch.setattr(module("peers"), "INT_KEYS", {"elsewhere": "no_such_module:Map"})
    assert command("peers", "--print-only") == 0
    assert re.search("Not installed: .*elsewhere", capsys.readouterr().out)


def test_bad_input_gets_one_line(command, page, capsys):
    with pytest.raises(SystemExit):
        command("speed")
    page.write_text("no markers")
    assert command("small") == 1
    unknown, markers = capsys.readouterr().err.splitlines()
    assert "unknown section 'speed': choose from pauses" in unknown
    assert "lacks the markers <!-- begin small -->" in markers


def test_verdicts(module):
    judged = module("tables").judged
    assert judged({"dict": 10, "CuckooDict": 12}, 1.2)[2:] == ["1.20x", "1.2x: met"]
    assert judged({"dict": 10, "CuckooDict": 13}, 1.2)[2:] == ["1.30x", "1.2x: **missed**"]


def test_a_pause_makes_the_requests_behind_it_late(module):
    service = module("service")
    pause = service.DEADLINE + 5 * service.ARRIVAL_INTERVAL
    assert service.late_in_queue([0, pause] + [0] * 100) == 5
    assert service.late_in_queue([service.ARRIVAL_INTERVAL] * 1000) == 0


def test_rehash_is_timed_to_its_end(module):
    table, stored = CuckooDict(), range(20_000)
    latency.time_inserts(table, stored)
    table.settle()
    times = module("pauses").time_rehash(table, stored)
    assert 1 < len(times) < len(stored)
    assert (table.hash_family.seed, table.stats().rebuilding) == (1, False)
