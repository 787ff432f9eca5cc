"""The memory of large tables."""

from collections.abc import Callable
from statistics import mean

from benchmarks.performance.run import BOTH, INTS_AND_STRINGS, Run
from benchmarks.performance.tables import VERSUS, Row, judged, markdown, verdict, versus
from cuckoo.bench.contenders import CUCKOO
from cuckoo.bench.keys import random_ints
from cuckoo.bench.machine import require_memory
from cuckoo.bench.memory import Footprint, measure_memory
from cuckoo.bench.units import byte_count, ratio

SIZES = range(2_000_000, 6_000_001, 100_000)
BYTES_TARGET = 64
PEAK_TARGET = 1.7
GETSIZEOF_TARGET = 0.05  # the widest gap that counts as agreeing

HUGE_SIZES = [10_000_000, 100_000_000]
HUGE_BYTES_A_KEY = 160  # the key, its copy on the way to the measuring process, a table at its peak

NO_RESIDENT = "This system does not disclose resident memory, so these are `sys.getsizeof`.\n\n"


def memory(run: Run) -> str:
    """resident and peak memory from 2 to 6 million keys, and getsizeof"""
    sizes = sorted({run.scaled(size) for size in SIZES})
    rows: list[Row] = []
    for name, kind in INTS_AND_STRINGS.items():
        run.progress(f"  {name}")
        footprints = {each.name: measure_memory(each, kind.stream(), sizes) for each in BOTH}
        rows += ([label, name, *cells] for label, cells in _memory_rows(footprints).items())
    headings = [f"Memory, {sizes[0]:,} to {sizes[-1]:,} keys", "Keys", *VERSUS, "Target"]
    return _caveat(footprints[CUCKOO.name][0]) + markdown(headings, rows)


def _memory_rows(footprints: dict[str, list[Footprint]]) -> dict[str, Row]:
    def each_table(figure: Callable[[list[Footprint]], float]) -> dict[str, float]:
        return {name: figure(grown) for name, grown in footprints.items()}

    resident = each_table(lambda grown: mean(at.bytes / at.size for at in grown))
    met = verdict(f"{BYTES_TARGET} B", resident[CUCKOO.name] <= BYTES_TARGET)
    rows = {"resident a key, mean": [*versus(resident, byte_count), met]}
    sample = footprints[CUCKOO.name][0]
    if sample.peak is not None:
        peak = each_table(lambda grown: mean(_peak_a_key(at) for at in grown))
        last_peak = each_table(lambda grown: _peak_a_key(grown[-1]))
        rows["peak a key, mean"] = judged(peak, PEAK_TARGET, byte_count)
        rows["peak a key, at the largest size"] = judged(last_peak, PEAK_TARGET, byte_count)
    if sample.resident is not None:
        gaps = each_table(lambda grown: max((at.getsizeof / at.bytes for at in grown), key=_gap))
        agrees = _gap(gaps[CUCKOO.name]) <= GETSIZEOF_TARGET
        met = verdict(f"within {GETSIZEOF_TARGET:.0%}", agrees)
        rows["getsizeof over resident, widest gap"] = [*map(ratio, gaps.values()), "", met]
    return rows


def _gap(relative: float) -> float:
    return abs(relative - 1)


def _peak_a_key(footprint: Footprint) -> float:
    assert footprint.peak is not None
    return footprint.peak / footprint.size


def _caveat(footprint: Footprint) -> str:
    return NO_RESIDENT if footprint.resident is None else ""


def huge(run: Run) -> str:
    """one table grown to 100 million keys; needs 16 GB"""
    sizes = sorted({run.scaled(size) for size in HUGE_SIZES})
    require_memory(sizes[-1] * HUGE_BYTES_A_KEY, f"{sizes[-1]:,} keys")
    grown = {}
    for contender in BOTH:
        run.progress(f"  {contender.name}")
        grown[contender.name] = measure_memory(contender, random_ints(), sizes)
    rows = []
    for place, size in enumerate(sizes):
        now = {name: footprints[place] for name, footprints in grown.items()}
        times = {name: at.nanoseconds / size for name, at in now.items()}
        resident = {name: at.bytes / size for name, at in now.items()}
        rows.append([f"{size:,}", "time an insert", *versus(times)])
        rows.append([f"{size:,}", "resident a key", *versus(resident, byte_count)])
        if now[CUCKOO.name].peak is not None:
            peaks = {name: _peak_a_key(at) for name, at in now.items()}
            rows.append([f"{size:,}", "peak a key", *versus(peaks, byte_count)])
    return _caveat(now[CUCKOO.name]) + markdown(["Grown to", "Figure", *VERSUS], rows)
