"""User code that changes the table in the middle of an operation."""

import operator

import pytest
from support import GRADUAL, Hooked, Key, Value, outcome, table_of, tables_in_every_state

from cuckoo import CuckooDict

every_state = pytest.mark.parametrize("make", **tables_in_every_state())
HASH = -77


@every_state
def test_eq_clears_the_table(make):
    for operation, expected in [
        (lambda table, key: table.get(key, "default"), "default"),
        (lambda table, key: table.pop(key, "default"), "default"),
        (operator.contains, False),
        (operator.delitem, (KeyError, (Key("a"),))),
        (operator.getitem, (KeyError, (Key("a"),))),
    ]:
        table = make()
        table[Key("a", HASH, on_eq=table.clear)] = 1
        assert outcome(operation, table, Key("a", HASH)) == expected
        assert not table


@every_state
@pytest.mark.parametrize("sharers", [0, 3])
def test_eq_grows_the_table(make, sharers):
    table = make()
    table.update((Key(name, HASH), name) for name in range(sharers))
    table[Key("a", HASH, lambda: table.update(dict.fromkeys(range(9000))))] = "old"
    table[Key("a", HASH)] = "new"
    assert (len(table), table[Key("a", HASH)]) == (9001 + sharers, "new")
    table.check()


@every_state
def test_eq_deletes_the_key_being_compared(make):
    table = make()
    stored = Key("a", HASH)
    table[stored] = "old"
    stored.on_eq = lambda: table.popitem()
    del stored
    assert table.setdefault(Key("a", HASH), "new") == "new"
    table.check()


@every_state
def test_eq_inserts_the_key_being_inserted(make):
    table = make()
    size = len(table)
    table[Key("a", HASH, lambda: table.setdefault(Key("b", HASH), "inner"))] = 1
    assert table.setdefault(Key("b", HASH), "outer") == "inner"
    assert len(table) == size + 2


def test_an_eq_that_always_changes_the_table_still_ends():
    table = CuckooDict()

    class Restless(Key):
        __hash__ = Key.__hash__

        def __eq__(self, other):
            table[len(table) + 1] = None
            return super().__eq__(other)

    table.update((Restless(name), name) for name in range(5))
    assert table[Restless(4)] == 4


@every_state
def test_a_replaced_values_del_sees_the_new_value_and_its_insert_survives(make):
    table = make()
    table["k"] = Value(lambda: table.update(seen=table["k"]))
    table["k"] = "new"
    assert table["seen"] == "new"


@every_state
@pytest.mark.parametrize("remove", [operator.delitem, lambda table, key: table.clear()])
def test_a_removed_values_del_finds_a_whole_table(make, remove):
    table = make()
    table["k"] = Value(lambda: table.check() or table.update(seen="k" in table))
    remove(table, "k")
    assert table["seen"] is False


@pytest.mark.parametrize(
    "read", [repr, CuckooDict.to_dict, CuckooDict, lambda table: table == dict(table.items())]
)
def test_reading_a_whole_table_that_a_value_or_key_clears(read):
    class Clearing:
        armed = False

        def strike(self, *_):
            if self.armed:
                table.clear()
            return ""

        __repr__ = __eq__ = strike

        def __hash__(self):
            return 1

    table = CuckooDict((Clearing(), Clearing()) for _ in range(30))
    Clearing.armed = True
    outcome(read, table)
    table.check()
    assert not table


def test_update_reports_a_source_that_changes():
    source, table = CuckooDict({Key("a"): 1, 5: 5}), CuckooDict()
    table[Key("b", on_eq=source.clear)] = 2
    with pytest.raises(RuntimeError, match="mutated during update"):
        table.update(source)


def test_a_family_that_rebuilds_the_table_at_every_call_gets_an_error():
    family = Hooked(seed=1)
    table = table_of(range(GRADUAL), family)

    def rebuild():
        family.hook = None
        table.clear()
        table.reserve(100)
        family.hook = rebuild

    family.hook = rebuild
    with pytest.raises(RuntimeError, match="keeps"):
        table.get(1)
    family.hook = None
    table.check()
