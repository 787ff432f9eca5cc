"""Writes users' text so that it stays text, and cannot act on a terminal."""

import json
import sys
import time
from codecs import lookup

QUIET_SECONDS = 1.0  # work that ends sooner shows no progress
SECONDS_BETWEEN_UPDATES = 0.1


def escaped(text: str, is_utf8: bool) -> str:
    """Give JSON's escapes to what is unprintable, or may be misread. JSON text stays valid."""
    if _is_plain(text, is_utf8):
        return text
    return "".join(c if _is_plain(c, is_utf8) else json.dumps(c)[1:-1] for c in text)


def _is_plain(text: str, is_utf8: bool) -> bool:
    return text.isprintable() and (is_utf8 or text.isascii())


def write_line(text: str, is_error: bool = False) -> None:
    if stream := sys.stderr if is_error else sys.stdout:  # it is None if it was closed at the start
        stream.write(escaped(text, lookup(stream.encoding or "utf-8").name == "utf-8") + "\n")


def as_json(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)


def describe(error: BaseException) -> str:
    if isinstance(error, OSError) and error.filename is not None:
        return f"{error.filename}: {error.strerror}"
    return str(error) or "out of memory"


class ProgressLine:
    """A percentage on stderr, if that is a terminal and the work takes long."""

    def __init__(self) -> None:
        is_terminal = sys.stderr is not None and sys.stderr.isatty()
        self._due = time.monotonic() + QUIET_SECONDS if is_terminal else float("inf")
        self._shown = ""

    def show(self, part: float) -> None:
        if (now := time.monotonic()) >= self._due:
            self._due, self._shown = now + SECONDS_BETWEEN_UPDATES, f"checking: {part:4.0%}"
            print(f"\r{self._shown}", end="", file=sys.stderr, flush=True)

    def erase(self) -> None:
        if self._shown:
            print(f"\r{' ' * len(self._shown)}\r", end="", file=sys.stderr, flush=True)
            self._shown = ""
