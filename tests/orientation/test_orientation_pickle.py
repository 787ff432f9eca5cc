"""A pickled forest carries on exactly as the original, and a damaged one is refused."""

import copy
import pickle
import random
import struct

import pytest
from support import FIXTURES, PROTOCOLS, balanced_merges, pickled

from cuckoo.orientation import ALGORITHMS, OrientedForest

VERSION_1 = FIXTURES / "oriented_forest_v1.pickle"
EDGES = balanced_merges(64)


def build(edges, algorithm="dancing", n=64, **options):
    forest = OrientedForest(n, algorithm, seed=1, **options)
    forest.add_edges(edges)
    return forest


def state_of(forest):
    return forest.__reduce__()[2]


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_a_loaded_forest_carries_on_as_the_original(algorithm, protocol):
    loaded = pickled(build(EDGES[:58], algorithm), protocol)
    loaded.add_edges(EDGES[58:])
    loaded.check()
    assert state_of(loaded) == state_of(build(EDGES, algorithm))


@pytest.mark.parametrize("copier", [copy.copy, copy.deepcopy])
def test_a_copy_keeps_the_options_and_shares_nothing(copier):
    forest = build(EDGES[:-1], k=3, c=0.1, d=0.5)
    other = copier(forest)
    assert (state_of(other), other.stats()) == (state_of(forest), forest.stats())
    other.add_edge(*EDGES[-1])
    assert len(other) == len(forest) + 1


def test_a_pickle_names_no_private_module():
    forest = build(EDGES)
    data = pickle.dumps([forest, forest.stats()])
    assert b"orientation._" not in data
    assert pickle.loads(data)[1] == forest.stats()


def test_version_1_still_loads():
    """The fixture is a dict of build(EDGES[:-1], algorithm) for each algorithm."""
    forests = pickle.loads(VERSION_1.read_bytes())
    assert len(forests) == 7
    for algorithm, forest in forests.items():
        assert (forest.algorithm, forest.n) == (algorithm, 64)
        forest.add_edge(*EDGES[-1])
        assert sorted(tuple(sorted(edge)) for edge in forest.edges()) == sorted(EDGES)
        forest.check()


def assert_refused(state, message):
    forest = build(EDGES)
    with pytest.raises(pickle.UnpicklingError, match=message):
        forest.__setstate__(state)
    assert state_of(forest) == state_of(build(EDGES))


def test_a_newer_version_asks_for_an_upgrade():
    assert_refused({"version": 2}, "format 2.*upgrade")


@pytest.mark.parametrize("state", [None, (), {}, {"version": "1"}, {"version": 0}], ids=repr)
def test_state_without_a_version(state):
    assert_refused(state, "no format version")


@pytest.mark.parametrize("field", state_of(OrientedForest(0)))
def test_a_field_that_is_missing_or_of_the_wrong_type(field):
    state = state_of(build(EDGES))
    assert_refused({**state, field: [1]}, "malformed")
    del state[field]
    assert_refused(state, f"malformed.*{field}")


def slots(*words):
    return struct.pack("<9I", *words, *[0] * (9 - len(words)))


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"n": 2**30}, "ranks must be"),
        ({"slots": b""}, "slots must be 36 bytes"),
        ({"slots": slots(4)}, "out of range"),
        ({"slots": slots(1)}, "cycle"),
        ({"slots": slots(2, 0, 0, 1)}, "cycle"),
        ({"slots": slots(0, 2)}, "fills from the left"),
        ({"ranks": bytes([0, 0, 0])}, "deeper than its rank"),
        ({"ranks": bytes([2, 2, 0])}, r"at least 2\*\*r vertices"),
        ({"ranks": bytes([1, 0, 0])}, "impossible rank"),
        ({"ranks": bytes([1, 1, 200])}, "impossible rank"),
        ({"flips": 1}, "flips <= steps"),
        ({"max_steps": 1}, "max_steps <= steps"),
    ],
)
def test_state_that_breaks_an_invariant(fields, message):
    assert_refused({**state_of(build([(0, 1)], n=3)), **fields}, message)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_damaged_state_is_refused_or_is_a_sound_forest(algorithm):
    rng = random.Random(1)
    state, loaded = state_of(build(EDGES[:56], algorithm)), 0
    for _ in range(400):
        field, width = rng.choice([("slots", 4), ("ranks", 1)])
        data = bytearray(state[field])
        data[rng.randrange(0, len(data), width)] = rng.randrange(70)
        forest = OrientedForest(0)
        try:
            forest.__setstate__({**state, field: bytes(data)})
        except pickle.UnpicklingError:
            continue
        loaded += 1
        for vertex in range(1, 64):
            try:
                forest.add_edge(0, vertex)
            except ValueError as error:
                assert "cycle" in str(error)
        forest.check()
        assert len(forest) == 63
    assert 0 < loaded < 400
