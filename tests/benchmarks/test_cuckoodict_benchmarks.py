"""`python -m benchmarks.cuckoodict`, at sizes too small to say anything about speed."""

import os
import re
import signal
import sys

import pytest

from benchmarks.common.command import DOCS, main
from benchmarks.cuckoodict import graph
from benchmarks.cuckoodict.__main__ import SECTIONS, SUITE
from cuckoo import CuckooDict
from cuckoo.bench.contenders import CUCKOO

GENERATED = re.compile(r"(?<=<!-- begin )([\w-]+) -->(.*?)<!-- end \1(?= -->)", re.DOTALL)
TINY = ["--shrink", "5000"]

needs_fork = pytest.mark.skipif(
    sys.platform != "linux", reason="patches a section's forked process"
)


@pytest.fixture(autouse=True)
def quick_runs(monkeypatch, measure_memory_here):
    monkeypatch.setattr("benchmarks.cuckoodict.memory.measure_memory", measure_memory_here)


@pytest.fixture
def page(tmp_path):
    """The real page, with its generated sections emptied."""
    path = tmp_path / "performance.md"
    path.write_text(emptied((DOCS / "performance.md").read_text("utf-8")), "utf-8")
    return path


@pytest.fixture
def command(page, capfd):
    """Run the command on `page`. Using capfd makes a failure show the child's traceback."""
    return lambda *arguments: main(SUITE, [*arguments, *TINY, "--docs", str(page.parent)])


def emptied(text):
    return GENERATED.sub(r"\1 --><!-- end \1", text)


def filled_sections(page):
    return {name: text for name, text in GENERATED.findall(page.read_text("utf-8")) if text}


def test_default_run_fills_the_page_and_keeps_its_prose(command, page):
    prose = page.read_text("utf-8")
    assert command() == 0
    sections = filled_sections(page)
    assert list(sections) == list(SECTIONS)
    assert emptied(page.read_text("utf-8")) == prose
    assert "CPython 3." in sections.pop("machine")
    for text in sections.values():
        assert "| ---" in text
        assert "<sub>sizes divided by 5,000</sub>" in text
    for figure in re.findall(r"figures/\w+\.png", prose):
        assert (page.parent / figure).read_bytes().startswith(b"\x89PNG")


def test_one_section_leaves_the_others_and_names_a_machine_that_the_page_does_not(command, page):
    assert command("getsizeof") == 0
    assert list(filled_sections(page)) == ["getsizeof"]
    assert "CPython 3." in filled_sections(page)["getsizeof"]


def test_print_only_writes_nothing(command, page, capfd):
    assert command("operations", "--print-only") == 0
    assert "| 200 ints " in capfd.readouterr().out
    assert not filled_sections(page)
    assert list(page.parent.iterdir()) == [page]


@needs_fork
@pytest.mark.parametrize(
    "crash", [lambda run: 1 / 0, lambda run: os.kill(os.getpid(), signal.SIGKILL)]
)
def test_a_crash_loses_only_its_own_section(command, page, monkeypatch, capfd, crash):
    monkeypatch.setitem(SECTIONS, "bulk", crash)
    assert command("machine", "bulk", "getsizeof") == 1
    assert list(filled_sections(page)) == ["machine", "getsizeof"]
    assert capfd.readouterr().err.endswith("keep their old text: bulk\n")


@pytest.mark.parametrize(("section", "library"), [("peers", "preshed"), ("jobs", "networkx")])
def test_missing_libraries_are_named(tiny_run, monkeypatch, section, library):
    monkeypatch.setattr(f"{SECTIONS[section].__module__}.find", lambda path: None)
    text = SECTIONS[section](tiny_run)
    assert "| ---" in text
    assert library in text.partition("Not installed")[2]


def test_a_process_that_does_not_grow_gives_no_ratio(tiny_run, memory_without_growth):
    text = SECTIONS["memory"](tiny_run)
    assert "| ---" in text
    assert "?" in text or memory_without_growth == "erratic"


def test_bad_input_gets_one_line(command, page, capfd):
    with pytest.raises(SystemExit):
        command("speed")
    page.write_text("no markers")
    assert command("tail") == 1
    unknown, markers = capfd.readouterr().err.splitlines()
    assert "unknown section 'speed': choose from machine, pauses" in unknown
    assert "lacks the markers <!-- begin tail -->" in markers


def test_every_table_in_the_graph_is_the_contender():
    pytest.importorskip("networkx")
    made = graph.graph_class(CUCKOO)()
    made.add_edge(1, 2)
    tables = made.graph, made._node, made._node[1], made._adj, made._adj[1], made[1][2]
    assert set(map(type, tables)) == {CuckooDict}
