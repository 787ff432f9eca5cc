"""The cyclic collector finds every cycle, and walks no more of a table than of a dict."""

import ctypes
import enum
import functools
import gc
import operator
import sys
import threading
import weakref

import pytest
from support import Hooked, Key, Value, new_table, tables_in_every_state

from cuckoo import CuckooDict
from cuckoo._core.memory import held_bytes

pytestmark = pytest.mark.usefixtures("each_load")

N = 500
COLOUR = enum.Enum("Colour", "RED").RED
LONG = 1000  # items in a tuple that an insert will not look through
VISITOR = ctypes.PYFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_void_p)
TRAVERSE = ctypes.PYFUNCTYPE(ctypes.c_int, ctypes.py_object, VISITOR, ctypes.c_void_p)
TP_TRAVERSE = 71


@pytest.fixture
def collector_off():
    gc.collect()
    gc.disable()
    yield
    gc.enable()


def visited(container):
    """How many references a collection would follow now."""
    get_slot = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_int)
    traverse = TRAVERSE(
        get_slot(("PyType_GetSlot", ctypes.pythonapi))(type(container), TP_TRAVERSE)
    )
    seen = []
    if gc.is_tracked(container):
        traverse(container, VISITOR(lambda address, _: seen.append(address) or 0), None)
    return len(seen)


def strings(value):
    return ((str(i), value) for i in range(N))


HISTORIES = {
    "atoms": lambda d: d.update((i, i / 2) for i in range(N)),
    "one enum member": lambda d: d.update(strings(COLOUR)),
    "lists": lambda d: d.update((i, []) for i in range(N)),
    "builtin types": lambda d: d.update(strings(int)),
    "once a list": lambda d: d.update(strings(0), x=[]) or d.pop("x"),
    "a list overwritten": lambda d: d.update(strings(0), x=[]) or d.update(x=0),
    "once an object as key": lambda d: d.update([*strings(0), (Key(1), 0)]) or d.popitem(),
    "nested tuples": lambda d: d.update((((i, i + 1), i), 0) for i in range(N)),
    "a 17-tuple": lambda d: d.update([*strings(0), (tuple(range(17)), 0)]),
    "a long tuple": lambda d: d.update(strings(0), x=tuple(range(LONG))),
    "cleared": lambda d: d.update(x=[]) or d.clear() or d.update(strings(0)),
}


@pytest.mark.parametrize("history", HISTORIES.values(), ids=HISTORIES)
def test_no_more_is_visited_than_in_a_dict(history):
    table, model, hooked = new_table(), {}, CuckooDict(hash_family=Hooked())
    for mapping in (table, model, hooked):
        history(mapping)
    for _ in range(3):
        gc.collect()
    assert gc.is_tracked(table) <= gc.is_tracked(model)
    assert visited(table) <= visited(model)
    assert visited(hooked) <= visited(model) + 3  # a family in Python may be in a cycle
    table.check()


def test_a_table_that_containers_keep_passing_through_grows_old():
    table, young = new_table(strings(0)), []
    for _ in range(10):
        table["x"] = []
        table["x"] = 0
        young.append(any(each is table for each in gc.get_objects(0)))
        gc.collect(0)
    assert sum(young) <= 2


def test_the_walking_stops_even_if_the_main_thread_is_blocked():
    table, counts = new_table(strings(0)), []
    table["x"] = []
    del table["x"]
    table["y"] = tuple(range(LONG))

    def collect():
        gc.collect()
        gc.collect()
        counts.append(visited(table))

    thread = threading.Thread(target=collect)
    thread.start()
    thread.join()
    assert counts == [0]


def test_tables_may_die_or_take_a_container_before_they_are_untracked():
    tables = [CuckooDict(x=[]) for _ in range(100)]
    for table in tables:
        table["x"] = 0
    survivor = tables[0]
    # No bytecode runs between these calls, so the untracking is still pending after the first.
    steps = [gc.collect, functools.partial(survivor.update, me=survivor), tables.clear]
    list(map(operator.call, steps))
    gc.collect()
    assert gc.is_tracked(survivor)


@pytest.mark.usefixtures("collector_off")
@pytest.mark.parametrize("history", HISTORIES.values(), ids=HISTORIES)
@pytest.mark.parametrize("depth", [0, 2, LONG])
def test_a_cycle_is_collected_after_any_history(history, depth):
    table = new_table()
    history(table)
    for _ in range(3):
        gc.collect()
    link = table
    for _ in range(depth):
        link = (0, link)
    table["link"], reference = link, weakref.ref(table)
    del table, link
    gc.collect()
    assert reference() is None


@pytest.mark.parametrize(
    "make",
    [new_table, lambda: CuckooDict(hash_family=Hooked()), type("Subclass", (CuckooDict,), {})],
    ids=["untracked", "tracked for its family", "subclass"],
)
@pytest.mark.parametrize("make_key", [str, int, lambda i: (i, i)], ids=["str", "int", "tuple"])
def test_tools_that_weigh_objects_find_what_they_find_in_a_dict(make, make_key):
    table, model = make(), {make_key(i): bytes(10_000) for i in range(1000)}
    table.update(model)
    gc.collect()
    assert sum(map(sys.getsizeof, gc.get_referents(table))) >= 10_000_000
    assert set(map(id, gc.get_referents(table))) >= set(map(id, gc.get_referents(model)))


def test_a_frozen_table_is_not_walked():
    table = new_table((i, []) for i in range(N))
    gc.freeze()
    try:
        assert not any(each is table for each in gc.get_objects())
    finally:
        gc.unfreeze()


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
