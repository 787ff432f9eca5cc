"""The command: runs the chosen sections, prints each, and writes it into the page."""

import argparse
from pathlib import Path

from benchmarks.performance.page import Page
from benchmarks.performance.run import Run
from benchmarks.performance.sections import OPT_IN, SECTIONS
from cuckoo.bench.errors import exit_status
from cuckoo.bench.machine import describe_machine
from cuckoo.bench.options import OneLineErrorParser, positive_int
from cuckoo.bench.plot import require_plottable
from cuckoo.bench.progress import Progress

DOCS = Path(__file__).parents[2] / "docs"


def main(arguments: list[str] | None = None) -> int:
    options = _parse_options(arguments)
    return exit_status(lambda: _run(options))


def _parse_options(arguments: list[str] | None) -> argparse.Namespace:
    listing = "".join(f"\n  {name:10}{section.__doc__}" for name, section in SECTIONS.items())
    parser = OneLineErrorParser(
        prog="python -m benchmarks.performance",
        description="Measure CuckooDict and regenerate the tables and figures of performance.md.",
        epilog=f"sections:{listing}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument(
        "sections", nargs="*", metavar="SECTION", help=f"default: all but {', '.join(OPT_IN)}"
    )
    parser.add_argument("--print-only", action="store_true", help="write no file")
    parser.add_argument(
        "--shrink",
        type=positive_int,
        default=1,
        metavar="N",
        help="divide the large sizes by N, for a quick look",
    )
    parser.add_argument(
        "--docs", type=Path, default=DOCS, metavar="DIR", help="where performance.md is"
    )
    options = parser.parse_args(arguments)
    for name in options.sections:
        if name not in SECTIONS:
            parser.error(f"unknown section {name!r}: choose from {', '.join(SECTIONS)}")
    return options


def _run(options: argparse.Namespace) -> None:
    names = options.sections or [name for name in SECTIONS if name not in OPT_IN]
    page = figures = None
    if not options.print_only:
        page, figures = Page(options.docs / "performance.md"), options.docs / "figures"
        page.require_sections(names)
        require_plottable(figures / "latency.png")
        figures.mkdir(exist_ok=True)
    run = Run(options.shrink, figures, Progress())
    # Each section names its machine, since one can be measured without the others.
    caption = describe_machine()
    if options.shrink > 1:
        caption += f"; large sizes divided by {options.shrink:,}, so the targets do not apply"
    for name in names:
        run.progress(f"section {name}")
        text = f"{SECTIONS[name](run)}\n\n<sub>{caption}</sub>"
        print(f"## {name}\n\n{text}\n", flush=True)
        if page:
            page.replace(name, text)
    run.progress("done")
