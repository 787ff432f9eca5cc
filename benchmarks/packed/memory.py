"""The memory of packed tables, keys and values included."""

from itertools import islice
from statistics import mean

from benchmarks.common.cells import with_ratio
from benchmarks.common.keys import keys_of
from benchmarks.common.processes import in_new_process, resident_baseline, resident_bytes
from benchmarks.common.run import Run
from benchmarks.packed.contenders import maps_for, peer_of, sets_of_ints
from cuckoo.bench.markdown import markdown
from cuckoo.bench.paired import doubling_from
from cuckoo.bench.units import byte_count

SIZE = 2_000_000
SAMPLES_PER_DOUBLING = 20


def memory(run: Run) -> str:
    """bytes per key from 2 to 4 million keys"""
    size, rows = run.scaled(SIZE), []
    cases = {"int to int": (int, False), "string to int": (str, False), "set of ints": (int, True)}
    for label, (key_type, is_set) in cases.items():
        run.progress(f"  {label}")
        names = sets_of_ints() if is_set else maps_for(key_type)
        grown = {
            name: in_new_process(_bytes_per_key, name, key_type, is_set, size) for name in names
        }
        peer = peer_of(grown)
        cells = [with_ratio(grown, name, show=byte_count) for name in ("dict", "packed")]
        rows.append([label, *cells, f"{peer} {byte_count(grown[peer])}" if peer else "-"])
    return markdown([f"A key, {size:,} to {2 * size:,}", "`dict` or `set`", "Packed", "Peer"], rows)


def _bytes_per_key(name: str, key_type: type, is_set: bool, first_size: int) -> float:
    table = (sets_of_ints() if is_set else maps_for(key_type))[name]()
    items, before, samples = enumerate(keys_of(key_type)), resident_baseline(), []
    for size in doubling_from(first_size, SAMPLES_PER_DOUBLING):
        for row, key in islice(items, size - len(table)):
            if is_set:
                table.add(key)
            else:
                table[key] = row
        samples.append((resident_bytes() - before) / size)
    return mean(samples)
