"""Reference counts, the table's own bytes, and the cyclic collector."""

import copy
import gc
import pickle
import sys
import tracemalloc
import weakref

import pytest
from support import Hooked, Key, Value, outcome, run_python, table_of, tables_in_every_state

from cuckoo import CuckooDict
from cuckoo._core.memory import held_bytes


@pytest.fixture
def collector_off():
    gc.collect()
    gc.disable()
    yield
    gc.enable()


OPERATIONS = """d[k]; d[absent]; d[twin]; k in d; d.get(twin); d.get(absent, v); d.pop(twin);
d.pop(absent, v); d.pop(absent); d.popitem(); d.__delitem__(k); d.__delitem__(absent); d.clear();
d.__setitem__(twin, k); d.__setitem__(absent, v); d.__setitem__([], v); d.setdefault(twin, v);
d.setdefault(absent, v); d.update({absent: v}); d.update([(absent, v), k]); d.update(x=v);
d.copy(); d | d; {k: v} | d; d == d.copy(); d == dict(d); d.to_dict(); repr(d); D(d, x=v);
D([(k, v)] * 50); D(x=v, hash_family=k); D.fromkeys(d, v); D.fromkeys([k, absent], v);
D({1: v}).copy(); list(d); list(d.values()); list(reversed(d.items())); next(iter(d.items()));
[x for x, y in d.items()]; copy.copy(iter(d.items())); (twin, v) in d.items(); d.keys() & [k];
d.items() ^ d.items(); d.get_many([k, absent] * 50, v); d.contains_many([k, []]); d.placement(k);
d.rehash(family) or d.settle(); d.reserve(9000); d.check(); d.stats(); copy.deepcopy(d);
pickle.dumps(d); type("S", (D,), {"__missing__": lambda self, key: key})()[k]"""


@pytest.mark.parametrize("make", **tables_in_every_state())
def test_every_operation_gives_back_what_it_took(make):
    watched = {"k": Key("k", -5), "twin": Key("k", -5), "absent": Key("z", -5), "v": Value()}
    watched["family"] = Hooked(seed=1)

    def counts():
        return [held_bytes(), *map(sys.getrefcount, watched.values())]

    gc.collect()
    before = counts()
    for operation in OPERATIONS.split(";"):
        names = {"D": CuckooDict, "d": make(), "copy": copy, "pickle": pickle, **watched}
        names["d"][watched["k"]] = watched["v"]
        outcome(eval, operation.strip(), names)
        names.clear()
        gc.collect(0)
        assert counts() == before, operation


def test_prefetching_gives_back_the_keys_that_it_held():
    table, key = table_of(range(20_000)), 10**20
    before = sys.getrefcount(key)
    outcome(table.get_many, [key] * 40 + [[], key])
    table.contains_many({key, *range(100)})
    assert sys.getrefcount(key) == before


@pytest.mark.usefixtures("collector_off")
@pytest.mark.parametrize("make", **tables_in_every_state())
@pytest.mark.parametrize(
    "close",
    [
        lambda table: table.update(x=table),
        lambda table: table.update(x=(1, (table,))),
        lambda table: table.__setitem__(0, table),
        lambda table: table.setdefault(Key(table)),
        lambda table: table.update(x=table.keys()),
        lambda table: table.update(x=iter(table.items())),
        lambda table: table.update(x=CuckooDict(y=table).copy()),
        lambda table: table.rehash(Hooked()) or setattr(table.hash_family, "owner", table),
    ],
    ids=["value", "tuple", "overwrite", "key", "view", "iterator", "copy", "family"],
)
def test_a_cycle_is_collected(make, close):
    before, table = held_bytes(), make()
    close(table)
    del table
    assert held_bytes() > before
    gc.collect()
    assert held_bytes() == before


@pytest.mark.usefixtures("collector_off")
def test_a_cycle_through_a_subclass_attribute_is_collected():
    table = type("Subclass", (CuckooDict,), {})()
    table.me, reference = table, weakref.ref(table)
    del table
    gc.collect()
    assert reference() is None


@pytest.mark.usefixtures("collector_off")
def test_an_acyclic_table_is_freed_at_once():
    table = CuckooDict(a=Value())
    reference = weakref.ref(table["a"])
    del table
    assert reference() is None


@pytest.mark.parametrize("family", ["tabulation", "xxhash"])
def test_a_table_of_atoms_adds_nothing_to_a_collector_pass(family):
    table = CuckooDict((((i, "x"), i / 2) for i in range(5000)), hash_family=family)
    assert len(gc.get_referents(table)) <= 3  # its families
    assert gc.is_tracked(table) == (family != "tabulation")
    table["list"] = []
    assert len(gc.get_referents(table)) > 10_000


@pytest.mark.parametrize("link", ["CuckooDict(x=d)", "Subclass(x=d)", "CuckooDict(x=d.values())"])
def test_deep_nesting_is_freed_without_deep_recursion(link):
    code = f"""
        from cuckoo import CuckooDict
        from cuckoo._core.memory import held_bytes
        class Subclass(CuckooDict): pass
        d = CuckooDict()
        for _ in range(200_000):
            d = {link}
        del d
        print(held_bytes())
    """
    assert run_python(code) == "0"


def test_getsizeof_is_the_tables_own_bytes():
    assert sys.getsizeof(CuckooDict.fromkeys(range(5))) <= 1.5 * sys.getsizeof(
        dict.fromkeys("abcde")
    )
    table = table_of(range(100_000))
    assert 24 * len(table) < table.stats().nbytes == table.__sizeof__()
    table.clear()
    assert sys.getsizeof(table) == sys.getsizeof(CuckooDict())


def test_tracemalloc_sees_mapped_memory_come_and_go():
    keys = list(range(100_000))
    tracemalloc.start()
    try:
        table = table_of(keys)
        assert tracemalloc.get_traced_memory()[0] >= table.stats().nbytes
        del table
        assert tracemalloc.get_traced_memory()[0] < 10_000
    finally:
        tracemalloc.stop()
