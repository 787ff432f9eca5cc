"""What the suites share: their pages, their child processes, and their command line."""

import os
import re
import sys
import weakref
from pathlib import Path

import pytest

from benchmarks.common.cells import comparison
from benchmarks.common.command import DOCS, Suite, main
from benchmarks.common.page import Page
from benchmarks.common.processes import in_new_process, in_processes
from benchmarks.common.run import machine

BENCHMARKS = DOCS.parent / "benchmarks"


def sections_on(page):
    return sorted(re.findall(r"<!-- begin ([\w-]+) -->", (DOCS / page).read_text("utf-8")))


def test_each_section_of_the_performance_page_has_one_generator():
    from benchmarks.cuckoodict.__main__ import SECTIONS as CUCKOODICT
    from benchmarks.packed.__main__ import SECTIONS as PACKED
    from benchmarks.threads.__main__ import WITH_GIL, WITHOUT_GIL

    assert sections_on("performance.md") == sorted([*CUCKOODICT, *PACKED, *WITH_GIL, *WITHOUT_GIL])


def test_each_section_of_the_papers_page_has_one_generator():
    from benchmarks.paper.__main__ import SECTIONS

    assert sections_on("paper.md") == sorted(SECTIONS)


def test_a_suite_imports_no_other_suite():
    for path in BENCHMARKS.glob("*/*.py"):
        imported = re.findall(r"(?:from|import) benchmarks\.(\w+)", path.read_text("utf-8"))
        assert set(imported) <= {"common", path.parent.name}, path


def write_page(path: Path, *names):
    path.write_text("".join(f"<!-- begin {name} -->old<!-- end {name} -->\n" for name in names))
    return Page(path)


def test_a_section_is_not_confused_with_one_whose_name_contains_its_own(tmp_path):
    names = "packed-memory", "memory", "memory-peak"
    page = write_page(tmp_path / "page.md", *names)
    page.replace("memory", r"new \1")
    assert list(map(page.read, names)) == ["old", "\nnew \\1\n", "old"]


def constant(run):
    return "figures"


def test_a_suite_compares_the_machine_with_its_own_section(tmp_path):
    page = write_page(tmp_path / "page.md", "machine", "my-machine", "mine")
    suite = Suite("mine", "page.md", {"my-machine": machine, "mine": constant}, "my-machine")
    assert main(suite, ["mine", "--docs", str(tmp_path)]) == 0
    assert "<sub>CPython" in page.read("mine")
    assert main(suite, ["--docs", str(tmp_path)]) == 0
    assert (page.read("mine"), page.read("machine")) == ("\nfigures\n", "old")


def test_results_come_back_in_the_order_of_the_calls():
    assert in_processes(pow, [(2, n) for n in range(5)], workers=2) == [1, 2, 4, 8, 16]


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
def test_a_forked_child_inherits_its_arguments_and_the_parent_does_not_keep_them():
    table = {1, 2}
    address, is_alive = id(table), weakref.ref(table)
    pid, seen = in_new_process(lambda each: (os.getpid(), id(each)), table, start_method="fork")
    assert pid != os.getpid()
    assert seen == address
    del table  # the packed suite times this statement
    assert not is_alive()


def test_a_comparison_is_to_its_first_row_and_leaves_a_gap_for_a_missing_figure():
    columns = {"Time": {"a": 100, "b": 50}, "Size": {"a": 8}}
    assert comparison("Job", columns, {"Size": "{} B".format}).splitlines() == [
        "| Job | Time            | Size |",
        "| --- | --------------- | ---- |",
        "| a   | 100 ns          | 8 B  |",
        "| b   | 50.0 ns (0.50x) |      |",
    ]
