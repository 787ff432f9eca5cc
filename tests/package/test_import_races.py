"""Any two of our imports and unpicklings can race, in a process that has imported neither."""

import itertools
import pickle
import pickletools
from typing import NamedTuple

import pytest
from support import FIXTURES, SANITIZED, run_python

from cuckoo import CuckooDict, PackedCounter, PackedDict
from cuckoo.orientation import OrientedForest
from hashfamilies import Fold


class Point(NamedTuple):
    x: int


TABLES = [CuckooDict(a=1, hash_family="fold"), PackedCounter(tuple[int, str], [(1, "a")])]
# Pickles of earlier releases begin by importing these modules, as a line of protocol 0 does.
OLD_MODULES = ["cuckoo._pickling", "cuckoo._packed.pickling", "cuckoo._shapes.stored"]
PICKLES = {
    "dict": pickle.dumps(TABLES[0]),
    "packed": pickle.dumps(TABLES[1]),
    "forest": pickle.dumps(OrientedForest(3)),
    "family": pickle.dumps(Fold()),
    **{name: f"c{name}\n__name__\n.".encode() for name in OLD_MODULES},
}
ACTIONS = {
    "import": "__import__('cuckoo')",
    **{name: f"pickle.loads({data!r})" for name, data in PICKLES.items()},
}
RACE = """
    import pickle, sys, threading, time
    sys.setswitchinterval(1e-6)
    start, results = threading.Barrier(2), []
    def run(action, delay):
        start.wait(), time.sleep(delay), action(), results.append("done")
    other = threading.Thread(target=run, args=(lambda: {first}, {delay}))
    other.start(), run(lambda: {second}, 0.002), other.join()
    print(*results)
"""


@pytest.mark.skipif(SANITIZED, reason="starts many processes, which are slow in this build")
@pytest.mark.parametrize("pair", list(itertools.combinations(ACTIONS, 2)), ids=" and ".join)
def test_two_threads_may_race(pair):
    first, second = map(ACTIONS.get, pair)
    for delay in 0, 0.002, 0.005:
        assert run_python(RACE.format(first=first, second=second, delay=delay)) == "done done"


def test_new_pickles_name_no_private_module(tmp_path):
    PackedDict(int, Point, {1: (2,)}).save(tmp_path / "table")
    mapped = PackedDict.load(tmp_path / "table", mmap=True, pickle_path=True)
    data = pickle.dumps([*TABLES, mapped, mapped[1], TABLES[0].stats(), OrientedForest(3)], 2)
    names = [argument for op, argument, _ in pickletools.genops(data) if op.name == "GLOBAL"]
    assert len(names) > 8
    assert [name for name in names if "._" in name] == []


def test_pickles_with_the_public_names_still_load():
    objects, packed, named_tuple = pickle.loads((FIXTURES / "public-names.pickle").read_bytes())
    assert (objects, type(objects.hash_family)) == ({"a": 1}, Fold)
    assert (packed, packed.key_type) == ({(1, "a"): 1}, tuple[int, str])
    assert named_tuple._asdict() == {"x": 2}
