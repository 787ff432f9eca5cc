"""clear(lazy=True) empties a table at once, and later writes release a little each."""

import gc
import sys
import weakref

import pytest
from live_support import EVERY_KIND, KINDS
from support import GRADUAL, SANITIZED, Hooked, Value, enter_rebuild

from cuckoo import CuckooDict, PackedDict
from cuckoo._base.allocator import held_bytes, refuse_requests

pytestmark = pytest.mark.usefixtures("nothing_leaks")

STEP = 64
WRITES = {
    "insert": lambda k, t, turn: k.store(t, [turn + 2]),
    "overwrite": lambda k, t, turn: k.store(t, [0], turn) if k.value else t.settle(1),
    "delete": lambda k, t, turn: k.store(t, [0]) if turn % 2 else k.delete(t, [0]),
    "settle": lambda k, t, turn: t.settle(1),
}


@EVERY_KIND
@pytest.mark.parametrize("write", WRITES.values(), ids=WRITES)
def test_each_write_releases_one_step(kind, write):
    table = enter_rebuild(kind.table(range(GRADUAL)))
    before = table.stats().nbytes
    table.clear(lazy=True)
    assert not table and kind.key(0) not in table and kind.contents(table) == []
    assert table.stats().unreleased == GRADUAL and table.stats().nbytes > max(
        before / 4, 8 * GRADUAL
    )
    kind.store(table, [0])
    for turn in range(GRADUAL // STEP):
        left = table.stats().unreleased
        write(kind, table, turn)
        assert table.stats().unreleased == max(left - STEP, 0)
        table.check()
    assert table.settle(0) and table.stats().nbytes < 8 * GRADUAL


@pytest.mark.skipif(SANITIZED, reason="malloc has no pieces")
@pytest.mark.parametrize("name", ["stored hashes", "texts"])
def test_large_blocks_go_in_pieces(name):
    table = KINDS[name].table(range(400_000))
    table.clear(lazy=True)
    sizes = [table.stats().nbytes]
    while not table.settle(1):
        sizes.append(table.stats().nbytes)
        assert 0 <= sizes[-2] - sizes[-1] <= 6 * 2**20  # a chunk's words are counted to its end
    assert sizes[0] > 10 * 2**20 and sizes[-1] < 2**20
    assert table.stats() == KINDS[name].table(()).stats()


def test_objects_go_in_order_and_no_sooner():
    freed = []
    table = CuckooDict((i, Value(lambda i=i: freed.append(i))) for i in range(200))
    table.clear(lazy=True)
    assert table.get(1) is None and not table.settle(0) and freed == []
    assert not table.settle(2) and freed == list(range(2 * STEP))
    assert table.settle() and freed == list(range(200))


@EVERY_KIND
@pytest.mark.parametrize("end", ["table.clear()", "table.settle()", "del table"])
def test_whatever_is_pending_can_go_at_once(kind, end):
    before, names = held_bytes(), {"table": kind.table(range(GRADUAL))}
    for _ in range(2):
        kind.store(names["table"], range(5))
        names["table"].clear(lazy=True)
    exec(end, {}, names)
    assert held_bytes() == before


def test_the_collector_sees_what_is_pending():
    table = CuckooDict((i, Value()) for i in range(200))
    table[199].table, reference = table, weakref.ref(table)
    table.clear(lazy=True)
    table["a"] = 1
    gc.collect()
    assert sum(type(each) is Value for each in gc.get_referents(table)) == 200 - STEP
    del table
    gc.collect()
    assert reference() is None


FILLS = {
    "inserts": lambda table: table.update(dict.fromkeys(range(3000), b"")),
    "a copy": lambda table: table.update(PackedDict.fromkeys(range(3000), b"")),
    "a reservation": lambda table: table.reserve(300_000),
    "a huge text": lambda table: table.__setitem__(0, bytes(2**22)),
}


@pytest.mark.parametrize("fill", FILLS.values(), ids=FILLS)
def test_repeated_clears_do_not_pile_up(fill):
    table, sizes = PackedDict(int, bytes), []
    for _ in range(30):
        fill(table)
        table.clear(lazy=True)
        sizes.append(table.stats().nbytes)
    assert max(sizes) < 3.5 * sizes[0]


@pytest.mark.parametrize("fill", ["table.reserve(100)", "table[0] = 0"])
@pytest.mark.parametrize("make", [CuckooDict.fromkeys, PackedDict.fromkeys])
def test_small_clears_do_not_queue_behind_a_large_one(make, fill):
    table = make(range(20_000), 0)
    table.clear(lazy=True)
    first = table.stats().nbytes
    for _ in range(400):
        exec(fill)
        table.clear(lazy=True)
        assert table.stats().nbytes <= first
    assert table.stats().unreleased <= (20_000 if "reserve" in fill else 1)


def test_clearing_a_few_new_keys_does_not_pay_for_the_old():
    table = CuckooDict.fromkeys(range(100_000))
    for _ in range(100):
        table.clear(lazy=True)
        table.update(dict.fromkeys(range(5)))
    assert table.stats().unreleased >= 100_000 - 500 * STEP


@pytest.mark.parametrize(
    "action",
    [
        "t[object()] = 1",
        "t.pop(0, 0)",
        "t.clear()",
        "t.clear(lazy=True)",
        "t.settle(1)",
        # Without the GIL each collection walks the whole heap, which is small in a new process.
        pytest.param("gc.collect(0)", marks=pytest.mark.alone),
    ],
)
def test_a_finalizer_may_use_the_table(action):
    names, freed = {"gc": gc}, []
    names["t"] = table = CuckooDict(
        (key, Value(lambda: freed.append(exec(action, names)))) for key in range(GRADUAL)
    )
    table.clear(lazy=True)
    table[0] = 0
    assert len(freed) == STEP or action in ("t.clear()", "t.settle(1)")
    while len(freed) < GRADUAL:
        table[0] = 0
        table.check()
    assert table.settle()


def test_finalizers_that_settle_do_not_recurse():
    table = CuckooDict((key, Value(lambda: table.settle(1))) for key in range(100_000))
    table.clear(lazy=True)
    table[0] = 0
    assert table.stats().unreleased == 100_000 - STEP - STEP * STEP


def test_the_family_stays_and_one_on_its_way_out_is_dropped():
    old, new = Hooked(), Hooked()
    table = enter_rebuild(
        CuckooDict(zip(range(GRADUAL), range(GRADUAL), strict=True), hash_family=old), new
    )
    reference = weakref.ref(old)
    del old
    table.clear(lazy=True)
    assert reference() is None and table.hash_family is new is table.copy().hash_family
    table.rehash("fold")
    assert table.settle() and type(table.hash_family).__name__ == "Fold"


@EVERY_KIND
@pytest.mark.parametrize("nth", [1, 2])
def test_without_memory_it_clears_at_once(kind, nth):
    before, table = held_bytes(), kind.table(range(100))
    refuse_requests(nth, sys.maxsize)
    table.clear(lazy=True)
    assert not table and held_bytes() == before


def test_settle_does_not_wait_for_a_snapshot():
    table = CuckooDict.fromkeys(range(1000))
    with table.snapshot():
        table.clear(lazy=True)
        assert table.settle() and table.stats().unreleased == 1000
    assert table.stats().unreleased == 1000 and not table.settle(1) and table.settle()


def test_a_mapped_table_refuses_and_lazy_is_a_keyword(tmp_path):
    PackedDict(int, int, {1: 2}).save(tmp_path / "table")
    with pytest.raises(TypeError, match="read-only"):
        PackedDict.load(tmp_path / "table", mmap=True).clear(lazy=True)
    with pytest.raises(TypeError):
        CuckooDict().clear(True)
