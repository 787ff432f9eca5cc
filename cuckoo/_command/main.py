"""The command's arguments, and how it ends."""

import argparse
import errno
import os
import sys
from typing import NoReturn

from cuckoo import __version__
from cuckoo._command.check import check
from cuckoo._command.head import head
from cuckoo._command.info import info
from cuckoo._command.terminal import describe, write_line

INTERRUPTED = 130  # what a shell reports for a command that SIGINT ended
A_PATH = "a saved packed table, or a folder of shards"


class _OneLineParser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        write_line(f"error: {message} (see {self.prog} --help)", is_error=True)
        self.exit(2)


def _count(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"must be a whole number from 0, not {text!r}")
    return min(int(text), sys.maxsize)


def _parser() -> argparse.ArgumentParser:
    parser = _OneLineParser(
        prog="python -m cuckoo",
        description="Inspect saved tables. No code from a file is run.",
        epilog="The benchmark is python -m cuckoo.bench.",
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(title="commands", required=True, metavar="COMMAND")

    command = commands.add_parser("info", help="tell what a table is, from its header")
    command.add_argument("--json", action="store_true", help="print one JSON object")
    command.add_argument("path", metavar="PATH", help=A_PATH)
    command.set_defaults(run=lambda given: info(given.path, given.json))

    command = commands.add_parser("check", help="verify every byte, and exit with 1 on damage")
    command.add_argument("paths", metavar="PATH", nargs="+", help=A_PATH)
    command.set_defaults(run=lambda given: check(given.paths))

    command = commands.add_parser("head", help="print the first items as JSON Lines")
    command.add_argument("-n", type=_count, default=10, help="how many (default: 10)")
    command.add_argument("path", metavar="PATH", help=A_PATH)
    command.set_defaults(run=lambda given: head(given.path, given.n))
    return parser


def _is_closed_pipe(error: Exception) -> bool:
    if sys.platform == "win32" and isinstance(error, OSError) and error.filename is None:
        return error.errno in (errno.EINVAL, errno.EPIPE)
    return isinstance(error, BrokenPipeError)


def _flush_results() -> None:
    try:
        print(end="", flush=True)
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or exit would try again
        raise


def main(arguments: list[str] | None = None) -> int:
    given = _parser().parse_args(arguments)
    try:
        try:
            given.run(given)
        finally:
            _flush_results()
    except KeyboardInterrupt:
        return INTERRUPTED
    except (MemoryError, OSError, ValueError) as error:
        if _is_closed_pipe(error):
            return 1 if hasattr(given, "paths") else 0  # a check that was cut short proves nothing
        write_line(f"error: {describe(error)}", is_error=True)
        return 1
    return 0
