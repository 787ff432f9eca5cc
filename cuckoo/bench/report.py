"""Turns results into the printed table and summary, and into JSON."""

import math
import textwrap
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

from cuckoo.bench.contenders import DICT
from cuckoo.bench.latency import RUNS
from cuckoo.bench.machine import describe_machine
from cuckoo.bench.suite import Results
from cuckoo.bench.summary import summary
from cuckoo.bench.units import byte_count, duration, ratio

WIDTH = 100
LABEL_WIDTH = 26
DICT_WIDTH = 10
FAMILY_WIDTH = 16
FAMILIES_ACROSS = (WIDTH - LABEL_WIDTH - DICT_WIDTH) // FAMILY_WIDTH
FRACTION_BELOW = 0.1  # smaller ratios are shorter, and easier to read, as 1/n
PERCENTILES = {"median": 50, "99th percentile": 99, "99.9th percentile": 99.9}


@dataclass(frozen=True)
class Group:
    """Rows that share a unit: figures by the row's label, then by the contender's name."""

    json_name: str
    title: str
    show: Callable[[float], str]
    rows: dict[str, dict[str, float]]


def groups(results: Results) -> list[Group]:
    names = results.names
    times = {work: {name: row[name] for name in names} for work, row in results.times.items()}
    latency: dict[str, dict[str, float]] = {}
    memory: dict[str, dict[str, float]] = {}
    for name in names:
        inserts, footprint = results.latency[name], results.memory[name]
        for label, percent in PERCENTILES.items():
            latency.setdefault(f"{label} insert", {})[name] = inserts.percentile(percent)
        latency.setdefault("slowest insert", {})[name] = inserts.slowest
        latency.setdefault("slowest insert, raw", {})[name] = inserts.slowest_raw
        label = "getsizeof" if footprint.resident is None else "resident memory"
        memory.setdefault(label, {})[name] = footprint.bytes / footprint.size
        if footprint.peak is not None:
            memory.setdefault("peak memory", {})[name] = footprint.peak / footprint.size
    collection = {"full collection": {name: results.collection[name] for name in names}}
    return [
        Group("ns_per_operation", "Time an operation", duration, times),
        Group("latency_ns", "Latency while growing", duration, latency),
        Group("bytes_per_key", "Memory a key, table alone", byte_count, memory),
        Group("collection_ns", "Collector's pause", duration, collection),
    ]


def against_dict(row: Mapping[str, float], name: str) -> float:
    # A coarse clock can read zero.
    return row[name] / row[DICT.name] if row[name] and row[DICT.name] else math.nan


def as_json(results: Results) -> dict[str, object]:
    return {
        "keys": len(results.keys),
        "kind": results.keys.description,
        "words": results.words,
        "machine": describe_machine(),
        "tables": results.names,
        "fell_back": results.fell_back,
        **{group.json_name: group.rows for group in groups(results)},
    }


def as_text(results: Results) -> str:
    figures, families = groups(results), results.names[1:]
    lines = [f"{len(results.keys):,} keys: {results.keys.description}", describe_machine()]
    for first in range(0, max(len(families), 1), FAMILIES_ACROSS):
        lines += _table(figures, families[first : first + FAMILIES_ACROSS])
    lines += ["", *_notes(results), "", "Summary, on these keys"]
    lines += summary(_ratios(figures), families)
    for family, warning in results.fell_back.items():
        lines.append(f"{family} fell back to the default family and was not timed: {warning}")
    return "\n".join(_wrapped(line) for line in lines)


def _wrapped(line: str) -> str:
    return line if len(line) <= WIDTH else textwrap.fill(line, WIDTH, subsequent_indent="    ")


def _line(label: str, dict_cell: str, cells: list[str]) -> str:
    families = "".join(cell.rjust(FAMILY_WIDTH) for cell in cells)
    return label.ljust(LABEL_WIDTH) + dict_cell.rjust(DICT_WIDTH) + families


def _table(figures: list[Group], families: list[str]) -> Iterator[str]:
    headings = [
        name if len(name) < FAMILY_WIDTH else "..." + name[4 - FAMILY_WIDTH :] for name in families
    ]
    for group in figures:
        yield ""
        yield _line(group.title, DICT.name, headings)
        for label, row in group.rows.items():
            cells = [f"{group.show(row[name])} {_ratio_cell(row, name):>7}" for name in families]
            yield _line(f"  {label}", group.show(row[DICT.name]), cells)


def _ratio_cell(row: dict[str, float], name: str) -> str:
    relative = against_dict(row, name)
    if math.isnan(relative):
        return "-"
    return f"1/{1 / relative:.0f}" if 0 < relative < FRACTION_BELOW else ratio(relative)


def _notes(results: Results) -> Iterator[str]:
    yield "Ratios are to dict; lower is better. All tables gave the same answers."
    yield f"Slowest: each insert's least time in {RUNS} runs, then the greatest. Raw: in any run."
    yield "The collection walks the table alone, with one list as the value of every key."
    if results.words:
        yield f"The word count reads {results.words:,} words of the standard library's source."
    else:
        yield "No word count: this Python has no source for its standard library."
    if results.memory[DICT.name].resident is None:
        yield "Memory is sys.getsizeof, since this system has no /proc to give resident bytes."


def _ratios(figures: list[Group]) -> dict[str, dict[str, float]]:
    return {
        label: {name: against_dict(row, name) for name in row}
        for group in figures
        for label, row in group.rows.items()
    }
