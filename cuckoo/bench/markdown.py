"""Markdown tables, padded so that they also read well in a terminal."""

from collections.abc import Iterable, Sequence


def markdown(headings: Sequence[str], rows: Iterable[Iterable[object]]) -> str:
    lines = [list(headings), *([*map(_cell, row)] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines)


def _cell(value: object) -> str:
    return f"{value:,}" if isinstance(value, int) else str(value)
