"""Turns results into the printed table and summary, and into JSON."""

import math
import textwrap
from collections.abc import Callable, Iterator

from cuckoo.bench.contenders import CONTROL, DICT, PACKED
from cuckoo.bench.machine import describe_machine, is_optimised
from cuckoo.bench.markdown import markdown
from cuckoo.bench.matrix import Ratios
from cuckoo.bench.paired import LEVEL, Paired
from cuckoo.bench.rows import WHOLE, Group, groups, judged_rows
from cuckoo.bench.suite import Results
from cuckoo.bench.summary import summary
from cuckoo.bench.units import ratio

WIDTH = 100
COLUMNS_ACROSS = 3  # the most tables whose figures fit in WIDTH beside those of dict
WORST_SHOWN = 3
FRACTION_BELOW = 0.1  # smaller ratios are shorter, and easier to read, as 1/n
CAVEATS = {
    False: "This interpreter was built without profile-guided optimisation. Its dict is slower "
    "than that of the Pythons that people install, so the time ratios flatter cuckoo.",
    None: "This interpreter does not say whether it was built with profile-guided optimisation. "
    "If it was not, its dict is slow, and the time ratios flatter cuckoo.",
}


def describe_keys(results: Results) -> str:
    first, last, kind = results.sizes[0], results.sizes[-1], results.keys.description
    if first == last:
        return f"{last:,} keys: {kind}"
    return f"{first:,} to {last:,} keys, at {len(results.sizes)} sizes across one doubling: {kind}"


def as_json(results: Results) -> dict[str, object]:
    figures, tables = groups(results), [DICT.name, *results.families]
    rows = {label: row for group in figures for label, row in group.rows.items()}
    ratios = {
        label: {name: row.ratio(name) for name in results.names[1:] if name in row}
        for label, row in judged_rows(figures).items()
    }

    def column(name: str) -> dict[str, float]:
        return {label: row[name] for label, row in rows.items() if name in row}

    return {
        "keys": len(results.keys),
        "kind": results.keys.description,
        "words": results.words,
        "machine": describe_machine(),
        "tables": tables,
        "fell_back": results.fell_back,
        **{
            group.json_name: {
                label: {name: row[name] for name in tables} for label, row in group.rows.items()
            }
            for group in figures
        },
        "sizes": results.sizes,
        PACKED.name: column(PACKED.name),
        CONTROL.name: column(CONTROL.name),
        "ratios": {
            label: {
                name: {"ratio": each.middle, "low": each.low, "high": each.high}
                | {"verdict": each.verdict}
                for name, each in row.items()
                if not math.isnan(each.middle)
            }
            for label, row in ratios.items()
        },
        "every_operation": [
            {"keys": each.size, "geometric_mean": each.mean, "ratios": each.by_operation}
            for each in results.matrix
        ],
        "optimised": is_optimised(),
        "caveat": CAVEATS.get(is_optimised()),
    }


def as_text(results: Results) -> str:
    figures, others = groups(results), results.names[1:]
    heading = [describe_keys(results), describe_machine()]
    if caveat := CAVEATS.get(is_optimised()):
        heading.append(caveat)
    tables = [
        _table(group, others[first : first + COLUMNS_ACROSS])
        for first in range(0, len(others), COLUMNS_ACROSS)
        for group in figures
    ]
    if results.matrix:
        tables.append(_matrix_table(results.matrix))
    ending = [" ".join(_notes(results, figures)), "", "Summary. A row not named is a draw."]
    ending += summary(judged_rows(figures), results.families, others[len(results.families) :])
    for family, warning in results.fell_back.items():
        ending.append(f"{family} fell back to the default family and was not timed: {warning}")
    return "\n\n".join([_wrapped(heading), *tables, _wrapped(ending)])


def _wrapped(lines: list[str]) -> str:
    return "\n".join(textwrap.fill(line, WIDTH, subsequent_indent="  ") for line in lines)


def _table(group: Group, names: list[str]) -> str:
    lines = []
    for label, row in group.rows.items():
        cells = [_figure_cell(row, name, group.show) for name in names]
        lines.append([label, group.show(row[DICT.name]), *cells])
        if any(spreads := [_spread_cell(row, name) for name in names]):
            lines.append(["", "", *spreads])
    return markdown([group.title, DICT.name, *names], lines)


def _matrix_table(matrix: list[Ratios]) -> str:
    title = f"CuckooDict, {len(matrix[0].by_operation)} operations"
    lines = []
    for each in matrix:
        first, *rest = (f"{ratio(value)} {name}" for name, value in each.worst(WORST_SHOWN))
        lines.append([f"{each.size:,} keys", ratio(each.mean), first])
        lines += (["", "", cell] for cell in rest)
    return markdown([title, "Geometric mean", "Worst"], lines)


def _figure_cell(row: Paired, name: str, show: Callable[[float], str]) -> str:
    if name not in row:
        return "-"
    return f"{show(row[name])} ({_short_ratio(row.ratio(name).middle)})"


def _spread_cell(row: Paired, name: str) -> str:
    if name not in row or len(row.samples[name]) == 1:
        return ""
    each = row.ratio(name)
    return "-".join(_short_ratio(bound).removesuffix("x") for bound in (each.low, each.high))


def _short_ratio(value: float) -> str:
    if not 0 < value < FRACTION_BELOW:
        return ratio(value)
    return f"1/{1 / value:.0f}" if 1 / value < 9_999 else f"1/{0.001 / value:.0f}k"


def _notes(results: Results, figures: list[Group]) -> Iterator[str]:
    yield "Ratios are to dict, and lower is better. Under each is its spread, all of which must lie"
    yield f"over {LEVEL - 1:.0%} to one side for a win or a loss."
    if WHOLE in judged_rows(figures):
        yield "Resident and peak memory are the table alone. Whole memory is what a process shows:"
        yield "the table, its keys, and an int for each value."
    else:
        yield "Memory is sys.getsizeof, since this system has no /proc to give resident bytes."
    if not results.words:
        yield "No word count: this Python has no source for its standard library."
