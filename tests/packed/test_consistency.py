"""A table, its views, its plain copy and a subclass's methods all tell the same story."""

import operator
import pickle
from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pytest
from support import statements

from cuckoo import CuckooDict, PackedCounter, PackedDict

NAN = float("nan")


class Page(NamedTuple):
    links: Mapping[str, tuple[Mapping[str, int] | None, ...]]


@pytest.mark.parametrize("deep", [False, True])
def test_to_dict_holds_real_dicts(deep):
    value = Page({"a": ({"b": 1}, None)})
    table = PackedDict(str, Page, {"x": value})
    plain = pickle.loads(pickle.dumps(table.to_dict(deep=deep)))
    assert repr(plain) == repr({"x": value}) and type(plain["x"].links["a"][0]) is dict
    assert repr(CuckooDict(t=table).to_dict(deep=True)) == repr({"t": plain})


@pytest.mark.parametrize("is_nested", [False, True])
def test_pandas_reads_nested_mappings(is_nested):
    pd, data = pytest.importorskip("pandas"), {"a": {"x": 1}}
    table = CuckooDict(a=CuckooDict(x=1)) if is_nested else PackedDict(str, Mapping[str, int], data)
    assert pd.DataFrame(table).to_dict() == data


class Totalling(PackedCounter):
    """Keeps a total as nltk's FreqDist does."""

    kept = 0

    def __setitem__(self, key, count):
        self.kept += count - self[key]
        super().__setitem__(key, count)


COUNTS = """c.increment("a"); c.increment("z", 5); c.increment("a", by=np.int8(-2)); c.update("az")
c.increment_many(["a", "z"], [2, 3]); c.subtract(a=1); c.__iadd__(Counter(z=2))
c.set_many("a z".split(), [4, 5])
c.update(C(str, "zz")); c.__ior__(Counter(a=9))"""


@pytest.mark.parametrize("call", statements(COUNTS))
def test_one_key_or_many_a_subclass_sees_each_write(call):
    names = {"np": np, "Counter": Counter, "C": PackedCounter}
    counts, plain = Totalling(str, "aab"), PackedCounter(str, "aab")
    results = [eval(call, names | {"c": each}) for each in (counts, plain)]
    assert results[0] == results[1] and counts == plain and counts.kept == plain.total() != 3


def test_so_is_its_get_called():
    class Generous(PackedDict):
        def get(self, key, default=None):
            return super().get(key, 100)

    generous = Generous(str, float)
    assert generous.increment("a", 0.5) == 100.5 == generous["a"]
    with pytest.raises(TypeError, match="increment needs int or float"):
        Generous(str, str).increment("a")
    with pytest.raises(TypeError, match="must be float, not str"):
        generous.increment("a", "1")


@pytest.mark.parametrize("name", ["eq", "ne", "ge", "gt"])
@pytest.mark.parametrize("base", [Counter, PackedCounter])
def test_a_comparison_of_counters_stops_at_the_first_difference(name, base):
    class Watched(base):
        def items(self):
            return (seen.append(item) or item for item in base.items(self))

    seen, small = [], PackedCounter(int, [1, 2])
    large = Watched(*[int] * (base is PackedCounter), range(50_000))
    assert PackedCounter.__dict__[f"__{name}__"](small, large) == (name == "ne")
    assert len(seen) <= 2


@pytest.mark.parametrize("view", ["keys", "values", "items"])
def test_the_repr_of_a_view_is_abridged_as_its_tables_is(view):
    for size in 1000, 1001:
        table = PackedDict(int, str, {i: str(i) for i in range(size)})
        shown = list(getattr(table, view)())
        shown = shown if size == 1000 else [*shown[:3], ..., *shown[-3:]]
        expected = f"Cuckoo{view.title()}({shown})".replace("Ellipsis", "...")
        assert repr(getattr(table, view)()) == expected and ("..." in repr(table)) == (size > 1000)
    assert "..." not in repr(getattr(CuckooDict(table), view)())


@pytest.mark.parametrize(
    ("value_type", "nan", "other"),
    [(float, NAN, 1.0), (tuple[float | None, ...], (None, NAN), (None, 1.0))],
)
def test_items_views_compare_a_nan_as_their_tables_do(value_type, nan, other):
    table = PackedDict(int, value_type, {1: nan, 2: other})
    items, same, more = table.items(), table.copy().items(), (table | {3: nan}).items()
    assert items == same and items <= same and items < more and more > items and items != more
    assert not items.isdisjoint(PackedDict(int, value_type, {1: nan}).items())
    sizes = [
        len(op(more, items)) for op in (operator.and_, operator.or_, operator.sub, operator.xor)
    ]
    assert sizes == [2, 3, 1, 1] and items != (table | {1: other}).items()
    assert table != table.to_dict() and items != table.to_dict().items()


def test_an_increment_of_its_own_may_call_the_batch():
    class Doubling(PackedCounter):
        def increment(self, key, by=1):
            self.increment_many([key], 2 * by)
            return self[key]

    assert Doubling(int).increment(7) == 2
