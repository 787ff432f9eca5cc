"""The bytes that a table takes, by its own count."""

import random
import statistics
import sys

import pytest
from support import PAGE_BYTES, SANITIZED, Key, random_keys, run_python, table_of, traced

from cuckoo import CuckooDict
from hashfamilies import XXHash

N = 2**17  # fills the chunks of entries
needs_mmap = pytest.mark.skipif(SANITIZED, reason="on the heap, one spill counts all cold slots")


def bytes_a_key(keys):
    """Without the pages that spills may have taken, whose number varies with the random walks."""
    stats = table_of(keys, XXHash(seed=1)).stats()
    spills = stats.volunteers + stats.bad_edges + stats.stashed
    return (stats.nbytes - (spills and spills + 1) * PAGE_BYTES) / N


@needs_mmap
@pytest.mark.parametrize(
    ("make_key", "least"),
    [
        *((cheap, 16) for cheap in (str, int, lambda i: -i - 2, lambda i: 2**62 + i)),
        *((other, 24) for other in (lambda i: (i,), lambda i: 2**64 + i, float)),
    ],
)
def test_only_keys_without_a_cheap_hash_take_eight_bytes_for_one(make_key, least):
    assert least < bytes_a_key(map(make_key, random_keys(N))) < least + 8


@needs_mmap
def test_the_first_key_without_a_cheap_hash_converts_nothing():
    table = table_of(map(str, range(100_000)))
    before = table.stats()
    table[Key("first", 5)] = None
    after = table.stats()
    assert after.moved == before.moved and after.nbytes - before.nbytes <= 2 * PAGE_BYTES
    table.check()


@pytest.mark.parametrize(("make_key", "mean"), [(int, 1.1), (str, 1.5)])
def test_small_tables_are_about_as_large_as_dict(make_key, mean):
    table, model, ratios = CuckooDict(hash_family=XXHash(seed=1)), {}, {}
    for key in map(make_key, random_keys(10_000)):
        table[key] = model[key] = None
        ratios[len(model)] = sys.getsizeof(table) / sys.getsizeof(model)
    assert statistics.mean(ratios[size] for size in {round(1.15**i) for i in range(66)}) <= mean
    if make_key is int:  # a string's hash differs between runs, and a spill adds to the size
        assert max(ratios.values()) <= 2.5


def test_an_empty_table_is_half_as_large_again_as_an_empty_dict():
    assert sys.getsizeof(CuckooDict()) <= 1.5 * sys.getsizeof({})


@pytest.mark.usefixtures("each_load")
@pytest.mark.parametrize(
    "build",
    [
        lambda table, keys: table.update([(key, None) for key in keys]),
        lambda table, keys: table.update(zip(keys, keys, strict=True)),
        lambda table, keys: table.update(dict.fromkeys(keys)),
        lambda table, keys: table.update(table.fromkeys(keys)),
    ],
    ids=["pairs", "zip", "dict", "table"],
)
def test_repeated_keys_do_not_inflate_a_bulk_insert(build):
    keys = random.Random(1).choices(random_keys(2500), k=300_000)
    table = table_of([])
    build(table, keys)
    assert table.stats().nbytes <= 2 * table_of(keys).stats().nbytes
    assert CuckooDict.fromkeys(keys).stats().nbytes <= 2 * table_of(keys).stats().nbytes


@pytest.mark.skipif(sys.platform != "linux" or SANITIZED, reason="reads /proc")
def test_mid_sized_tables_use_up_no_mappings():
    code = """
        from cuckoo import CuckooDict
        def mappings():
            return len(open("/proc/self/maps").readlines())
        before, source = mappings(), CuckooDict.fromkeys(range(10_000))
        scattered = [source.copy() for _ in range(400)][::2]
        print(mappings() - before)
    """
    # glibc itself maps blocks of 128 KB, a dict's too, until the program has freed a larger one.
    assert int(run_python(code, MALLOC_MMAP_THRESHOLD_="2000000")) < 20


def test_getsizeof_is_the_tables_own_bytes():
    assert sys.getsizeof(CuckooDict.fromkeys(range(5))) <= 1.5 * sys.getsizeof(
        dict.fromkeys("abcde")
    )
    table = table_of(range(100_000))
    assert 16 * len(table) < table.stats().nbytes == table.__sizeof__()
    table.clear()
    assert sys.getsizeof(table) == sys.getsizeof(CuckooDict())


@pytest.mark.alone
def test_tracemalloc_sees_mapped_memory_come_and_go():
    keys = list(range(200_000))
    with traced() as memory:
        table = table_of(keys)
        # The object itself may be a freed table's, from before the tracing began.
        assert memory()[0] >= table.stats().nbytes - type(table).__basicsize__
        del table
        assert memory()[0] < 10_000
