"""factorize never gives a new key a code that another key has."""

import random

import pytest
from support import pickled

from cuckoo import PackedDict


class ByMethods(PackedDict):
    def setdefault(self, key, default):
        return super().setdefault(key, default)


def test_after_a_delete():
    codes = PackedDict(str, int)
    assert codes.factorize(["a", "b"]).tolist() == [0, 1]
    del codes["a"]
    assert codes.factorize(["b", "c"]).tolist() == [1, 2]
    codes.clear()
    assert codes.factorize(["c", "a", "c"]).tolist() == [0, 1, 0]


def test_after_a_load(tmp_path):
    PackedDict(str, int, {"a": 1, "b": -5}).save(tmp_path / "codes")
    assert PackedDict.load(tmp_path / "codes").factorize(["c", "d"]).tolist() == [2, 3]


@pytest.mark.parametrize("cls", [PackedDict, ByMethods])
@pytest.mark.parametrize("column", [list, iter])
def test_whatever_else_is_done_to_the_table(cls, column):
    rng, table = random.Random(1), cls(int, int)

    def key():
        return rng.randrange(3000)

    def high():
        return max(table.values(), default=0) + rng.randrange(1, 4)

    changes = [
        lambda: table.__setitem__(key(), high()),
        lambda: table.setdefault(key(), high()),
        lambda: table.set_many([key(), key()], [high(), 0]),
        lambda: table.increment(key(), 50),
        lambda: table.increment_many([*table][:9], 50),
        lambda: [table.pop(key(), None) for _ in range(40)],
        lambda: table and table.move_to_end(next(iter(table))),
        lambda: table and table.popitem(last=rng.random() < 0.5),
        lambda: [table.popitem() for _ in range(len(table))],
        lambda: table.update(PackedDict(int, int, {key(): high() + i for i in range(30)})),
        lambda: table.clear(lazy=rng.random() < 0.5),
        table.rehash,
    ]
    for _ in range(600):
        for change in rng.choices(changes, k=rng.randrange(4)):
            change()
        before, keys = table.to_dict(), [key() for _ in range(rng.choice([1, 40]))]
        assert table.factorize(column(keys)).tolist() == [table[each] for each in keys]
        new = [code for each, code in table.items() if each not in before]
        assert before.items() <= table.items()
        if new:
            assert new == list(range(new[0], new[0] + len(new)))
            assert new[0] > max(before.values(), default=-1) and new[0] >= len(before)
    assert pickled(table) == table


def test_a_failed_row_uses_up_no_code():
    codes = PackedDict(str, int)
    with pytest.raises(TypeError):
        codes.factorize(["a", None])
    assert codes.factorize(["b"]).tolist() == [1]


def test_with_no_code_left_it_raises_and_changes_nothing():
    codes = PackedDict(str, int, {"a": 2**63 - 2})
    with pytest.raises(OverflowError, match="no code left"):
        codes.factorize(["a", "b", "c"])
    assert codes == {"a": 2**63 - 2, "b": 2**63 - 1}
    codes["a"] = codes["b"] = 0
    assert codes.factorize(["c"]).tolist() == [2]
