"""The command line of every suite: runs sections, prints each, and writes it into the page."""

import argparse
import sys
import traceback
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from benchmarks.common.page import Page
from benchmarks.common.processes import in_new_process
from benchmarks.common.run import Run, Sections
from cuckoo.bench.errors import BenchError, exit_status
from cuckoo.bench.machine import describe_machine
from cuckoo.bench.options import OneLineErrorParser, positive_int
from cuckoo.bench.plot import require_plottable
from cuckoo.bench.progress import Progress

DOCS = Path(__file__).parents[2] / "docs"
START_METHOD = "fork" if sys.platform == "linux" else "spawn"  # forking is safe only on Linux


@dataclass(frozen=True)
class Suite:
    package: str  # its folder under benchmarks/
    page: str  # the file under docs/ that holds its tables
    sections: Sections  # by the name in their markers; a function's docstring is its help
    machine: str = "machine"  # the section of the page that says where the suite was measured
    takes_traces: bool = False


def main(suite: Suite, arguments: list[str] | None = None) -> int:
    options = _parse_options(suite, arguments)
    return exit_status(lambda: _run(suite, options))


def _parse_options(suite: Suite, arguments: list[str] | None) -> argparse.Namespace:
    listing = "".join(f"\n  {name:17}{each.__doc__}" for name, each in suite.sections.items())
    parser = OneLineErrorParser(
        prog=f"python -m benchmarks.{suite.package}",
        description=f"Measure again, and regenerate these sections of {suite.page}.",
        epilog=f"sections:{listing}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("sections", nargs="*", metavar="SECTION", help="default: all of them")
    parser.add_argument("--print-only", action="store_true", help="write no file")
    parser.add_argument(
        "--shrink",
        type=positive_int,
        default=1,
        metavar="N",
        help="divide the large sizes by N, for a quick look",
    )
    parser.add_argument(
        "--docs", type=Path, default=DOCS, metavar="DIR", help=f"where {suite.page} is"
    )
    parser.set_defaults(traces=None)
    if suite.takes_traces:
        what = "also replay each .xz file here, which is a stream of big-endian 32-bit keys"
        parser.add_argument("--traces", type=Path, metavar="DIR", help=what)
    options = parser.parse_args(arguments)
    for name in options.sections:
        if name not in suite.sections:
            parser.error(f"unknown section {name!r}: choose from {', '.join(suite.sections)}")
    return options


def _run(suite: Suite, options: argparse.Namespace) -> None:
    names = options.sections or list(suite.sections)
    page = figures = None
    if not options.print_only:
        page, figures = Page(options.docs / suite.page), options.docs / "figures"
        page.require_sections([*names, suite.machine])
        require_plottable(figures / "latency.png")
        figures.mkdir(exist_ok=True)
    run = Run(options.shrink, figures, Progress(), options.traces)
    failed = [name for name in names if not _succeeds_in_child(suite, name, run, page)]
    run.progress("done")
    if failed:
        raise BenchError(f"these sections failed, and keep their old text: {' '.join(failed)}")


def _succeeds_in_child(suite: Suite, name: str, run: Run, page: Page | None) -> bool:
    """Run a section in its own process, so that neither its crash nor its heap affects the rest."""
    run.progress(f"section {name}")
    publish = partial(_publish, suite, name, run, page)
    try:
        return in_new_process(exit_status, publish, start_method=START_METHOD) == 0
    except Exception:  # the section has a bug, or its process was killed
        traceback.print_exc()
        return False


def _publish(suite: Suite, name: str, run: Run, page: Page | None) -> None:
    text = suite.sections[name](run)
    if name != suite.machine and (caveats := _caveats(suite, run, page)):
        text += f"\n\n<sub>{'; '.join(caveats)}</sub>"
    print(f"## {name}\n\n{text}\n", flush=True)
    if page:
        page.replace(name, text)


def _caveats(suite: Suite, run: Run, page: Page | None) -> list[str]:
    """Return the ways in which this run differs from the one that the page describes."""
    caveats = []
    if page and describe_machine() not in page.read(suite.machine):
        caveats.append(describe_machine())
    if run.shrink > 1:
        caveats.append(f"sizes divided by {run.shrink:,}")
    return caveats
