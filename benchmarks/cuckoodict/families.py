"""The built-in hash families, side by side."""

from benchmarks.common.basic_operations import OPERATIONS, time_doubling
from benchmarks.common.cells import relative
from benchmarks.common.run import Run
from benchmarks.cuckoodict.memory import mean_bytes_per_key
from cuckoo.bench.contenders import DICT, with_family
from cuckoo.bench.keys import KINDS
from cuckoo.bench.markdown import markdown
from hashfamilies import NAMES, resolve

SIZE = 100_000


def families(run: Run) -> str:
    """each built-in family, and the paper's configuration"""
    size, ints = run.scaled(SIZE), KINDS["int"]
    contenders = [DICT, *map(with_family, NAMES)]
    columns = [
        *time_doubling(run, ints, size, contenders),
        {each.name: mean_bytes_per_key(each, ints, size) for each in contenders},
    ]
    return markdown(
        [f"Ints, from {size:,}", "Load", *OPERATIONS, "Memory"],
        (
            [name, f"{resolve(name).load:g}", *(relative(column, name) for column in columns)]
            for name in NAMES
        ),
    )
