"""Reads a file of keys, one per line, in any encoding and with any line endings."""

import io
import json
import re
from collections.abc import Iterator
from pathlib import Path

from cuckoo.bench.errors import BenchError
from cuckoo.bench.machine import require_memory

MAX_LINE = 10_000  # characters
ADVICE = "unless it is a binary file, name its encoding, as in --encoding cp1252"
# Control characters, bytes that did not decode, and a UTF-16 newline in the wrong byte order.
NOT_TEXT = re.compile("[\x00-\x08\udc80-\udcff\u0a00]")


def read_keys(path: Path, encoding: str | None = None, limit: int | None = None) -> list[str]:
    """Return the first `limit` distinct lines that are not blank, stripped of white space."""
    keys: dict[str, None] = {}
    try:
        if limit is None:
            require_memory(2 * path.stat().st_size, f"all of {path}")
        for line in _lines(path, encoding):
            if key := line.lstrip("\N{BYTE ORDER MARK}").strip():
                keys[key] = None
                if len(keys) == limit:
                    break
    except OSError as error:
        raise BenchError(f"cannot read {path}: {error.strerror}") from None
    except LookupError:
        raise BenchError(f"--encoding {encoding} is not a known text encoding") from None
    except UnicodeError as error:
        raise BenchError(f"cannot decode {path}: {error}; {ADVICE}") from None
    if not keys:
        raise BenchError(f"{path} has no keys: it is empty or all blank lines")
    return list(keys)


def _lines(path: Path, encoding: str | None) -> Iterator[str]:
    with path.open("rb") as file:
        # This tells UTF-8, 16 and 32 apart by a mark or by zero bytes. A statistical detector
        # would take some short or odd lists of keys in UTF-8 for another encoding.
        encoding = encoding or json.detect_encoding(file.peek())
        with io.TextIOWrapper(file, encoding, "surrogateescape") as text:
            for number, line in enumerate(iter(lambda: text.readline(MAX_LINE + 1), ""), 1):
                if NOT_TEXT.search(line):
                    raise BenchError(f"{path}, line {number}: not {encoding} text; {ADVICE}")
                if len(line.removesuffix("\n")) > MAX_LINE:
                    raise BenchError(
                        f"{path}, line {number}: over the limit of {MAX_LINE:,} characters"
                    )
                yield line
