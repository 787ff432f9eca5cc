"""A pickle holds items and options, and opens anywhere."""

import copy
import itertools
import pickle
import pickletools

import pytest
from support import (
    EVERY_FAMILY,
    FIXTURES,
    GRADUAL,
    PROTOCOLS,
    Key,
    Subclass,
    enter_rebuild,
    pickled,
    profiled,
    run_python,
    table_of,
)

from cuckoo import CuckooDict, PackedDict
from cuckoo import _restore_dict as restore
from hashfamilies import NAMES, Fold, MultiplyShift, Murmur3, Tabulation, XXHash, default_family

FIXTURE = FIXTURES / "cuckoodict-v1.pickle"


class Reducing:
    def __reduce__(self):
        return int, ()


class Upper(CuckooDict):
    def items(self):
        return [(key, value.upper()) for key, value in super().items()]


class Labelled(CuckooDict):
    __slots__ = ("__dict__", "slot")

    def __new__(cls, label):
        return super().__new__(cls)

    def __init__(self, label):
        self.label = label

    def __getnewargs__(self):
        return (self.label,)


@pytest.mark.parametrize("protocol", [*PROTOCOLS, "deepcopy"])
def test_cycle_attributes_and_order_survive(protocol):
    table = Labelled("x")
    table.slot = 5
    table.update({"b": 1, Key("a", 7): 2, "me": table})
    copied = copy.deepcopy(table) if protocol == "deepcopy" else pickled(table, protocol)
    assert (type(copied), copied.label, copied.slot) == (Labelled, "x", 5)
    assert list(copied) == list(table)
    assert copied["me"] is copied


@EVERY_FAMILY
def test_an_explicit_family_travels(family):
    copied = pickled(table_of(range(50), family))
    assert copied.hash_family == family
    copied.check()


def test_neither_layout_nor_the_default_seed_is_stored():
    table = table_of(range(GRADUAL))
    roomy = table.copy()
    roomy.reserve(10 * GRADUAL)
    assert pickle.dumps(table) == pickle.dumps(roomy)
    enter_rebuild(table)
    stored = [argument for _, argument, _ in pickletools.genops(pickle.dumps(table))]
    assert max(argument for argument in stored if isinstance(argument, int)) < 10**5
    assert str(table.hash_family.seed) not in repr(table) + repr(table.hash_family)


def test_items_are_streamed():
    *_, items = table_of(range(10)).__reduce__()
    assert iter(items) is items


def beside_a_writer(function, table):
    """Inserts a key wherever Python code runs, which is where another thread could."""
    fresh = itertools.count(1000)

    def insert(frame, event, argument):
        if event in ("call", "return"):
            table[next(fresh)] = None

    with profiled(insert):
        return function(table)


@pytest.mark.parametrize("protocol", PROTOCOLS)
@pytest.mark.parametrize("family", [*NAMES, XXHash(1)], ids=str)
@pytest.mark.parametrize("cls", [CuckooDict, Subclass])
def test_pickling_beside_a_writer(cls, family, protocol):
    table = cls(dict.fromkeys(range(50)), hash_family=family)
    copied = pickle.loads(beside_a_writer(lambda table: pickle.dumps(table, protocol), table))
    assert len(copied) >= 50 and list(copied) == list(table)[: len(copied)]


@pytest.mark.parametrize("outer", [dict, CuckooDict])
@pytest.mark.parametrize("inner", [dict, CuckooDict, Subclass])
def test_pickling_nested_tables_beside_a_writer(outer, inner):
    pickle.dumps(inner())  # the first pickle of any subclass lists its slots in Python code
    table = outer((key, inner(a=key)) for key in range(50))
    copied = pickle.loads(beside_a_writer(pickle.dumps, table))
    assert [copied[key] for key in range(50)] == [{"a": key} for key in range(50)]


@pytest.mark.parametrize("family", NAMES)
def test_copying_beside_a_writer(family):
    table = table_of(range(50), family)
    copied = beside_a_writer(copy.copy, table)
    assert len(copied) >= 50 and list(copied) == list(table)[: len(copied)]


@pytest.mark.parametrize("cls", [CuckooDict, Subclass])
@pytest.mark.parametrize("copier", [copy.deepcopy, pickled])
def test_a_copy_whose_items_run_python_code_reads_a_snapshot(cls, copier):
    table = cls((key, Reducing()) for key in range(50))
    copied = beside_a_writer(copier, table)
    assert 50 <= len(copied) < len(table) and list(copied) == list(table)[: len(copied)]


def test_a_subclass_is_pickled_by_its_own_items():
    assert pickled(Upper(a="x")) == {"a": "X"}


@pytest.mark.parametrize("size", [0, 3, 4, 1000, 2000])
def test_any_way_of_batching_a_reductions_items_ends_with_them_all(size):
    *_, items = (table := table_of(range(size))).__reduce__()
    batches = itertools.takewhile(bool, (list(itertools.islice(items, 4)) for _ in range(9999)))
    assert dict(itertools.chain.from_iterable(batches)) == table and next(items, None) is None


def test_loads_under_another_hash_seed(tmp_path):
    path = tmp_path / "words.pickle"
    path.write_bytes(pickle.dumps(table_of(map(str, range(3000)), "mmh3")))
    code = f"""
        import pickle
        table = pickle.load(open({str(path)!r}, "rb"))
        table.check()
        print(table.get_many(map(str, range(3000))) == list(table))
    """
    assert run_python(code, PYTHONHASHSEED="12345") == "True"


def test_version_1():
    plain, *with_families = pickle.loads(FIXTURE.read_bytes())
    assert plain.pop("self") is plain
    assert list(plain.items()) == [("b", 1), (2, [3]), ((4, "five"), None), (2**70, 6.5)]
    assert plain.hash_family is default_family()
    families = [Tabulation(1), Murmur3(2, locality=0), XXHash(3), MultiplyShift(4)]
    assert [table.hash_family for table in with_families] == families
    assert all(table == {key: -key for key in range(20)} for table in with_families)


def test_version_1_with_loads():
    tables = pickle.loads(FIXTURE.with_name("cuckoodict-v1-loads.pickle").read_bytes())
    assert [table.hash_family for table in tables] == [
        Tabulation(1, locality=0, load=0.44),
        XXHash(2, load=1.5),
        MultiplyShift(3, load=0.25),
    ]
    assert all(table == {key: -key for key in range(20)} for table in tables)


@pytest.mark.parametrize(
    ("option", "value", "protocol", "sound", "damaged"),
    [("load", 0.75, 0, b"F0.75", b"F0.00"), ("locality", 13, 2, b"K\x0d", b"K\x1f")],
)
def test_a_damaged_family_is_refused(option, value, protocol, sound, damaged):
    data = pickle.dumps(CuckooDict(hash_family=XXHash(1, **{option: value})), protocol)
    assert data.count(sound) == 1
    with pytest.raises(ValueError, match=f"{option} must be"):
        pickle.loads(data.replace(sound, damaged))


def test_a_newer_version_asks_for_an_upgrade():
    with pytest.raises(pickle.UnpicklingError, match=r"format 2.*upgrade"):
        restore(2, "anything")


@pytest.mark.parametrize(
    "arguments",
    [
        (),
        (0, CuckooDict, {}),
        ("1", CuckooDict, {}),
        (1, dict, {}),
        (1, CuckooDict),
        (1, CuckooDict, None),
        (1, CuckooDict, {"hash_family": 3}),
        (1, CuckooDict, {"new_args": 3}),
        (1, CuckooDict, {"colour": "red"}),
    ],
)
def test_a_malformed_state_is_refused(arguments):
    with pytest.raises(pickle.UnpicklingError, match="malformed"):
        restore(*arguments)


@pytest.mark.parametrize("family", ["tabulation", XXHash(1)], ids=str)
def test_loading_many_tables_runs_no_python_code_for_each(family):
    data = pickle.dumps([CuckooDict(a=1, b=2, hash_family=family) for _ in range(1000)])
    events = []
    with profiled(lambda frame, event, argument: events.append(event)):
        tables = pickle.loads(data)
    assert tables == [{"a": 1, "b": 2}] * 1000 and events.count("call") < 50


def test_format_1_opens_with_fold():
    tables = pickle.loads(FIXTURE.with_name("fold-v1.pickle").read_bytes())
    assert [type(table) for table in tables] == [CuckooDict, PackedDict]
    for table in tables:
        table.check()
        assert list(table.items()) == [(str(i), i) for i in range(40)]
        assert table.hash_family == Fold(seed=8, locality=3, load=0.9)
