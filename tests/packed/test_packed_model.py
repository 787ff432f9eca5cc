"""Random programs do the same to a packed table as to an OrderedDict, or a set."""

import copy
import operator
import pickle
import random
from collections import OrderedDict

import pytest
from packed_support import EVERY_PAIR, at_point, items_for, nth, packed
from support import GRADUAL, Snapshots, Usual, outcome, statements

from cuckoo import CuckooDict, PackedDict, PackedSet
from cuckoo._entries.arena import word_for

pytestmark = pytest.mark.usefixtures("each_load")


def expected(model, method, key):
    """OrderedDict's own KeyError takes a tuple apart, where dict's does not."""
    return method(key) if key in model else (KeyError, (key,))


def run_program(types, span, steps, seed, keys=None):
    """Returns how many steps met a rebuild under way."""
    rng, table, model, rebuilding = random.Random(seed), packed(types), OrderedDict(), 0
    keys = keys or [nth(types[0], i) for i in range(span)]
    snapshots, timing = Snapshots(), random.Random(seed)
    for step in range(steps):
        key, value, choice = rng.choice(keys), nth(types[1], rng.randrange(span)), rng.random()
        is_growing = step * 3 // steps != 1
        if choice < (0.6 if is_growing else 0.1):
            table[key] = model[key] = value
        elif choice < 0.75:
            assert outcome(table.__delitem__, key) == expected(model, model.__delitem__, key)
        elif choice < 0.85:
            assert outcome(table.move_to_end, key) == expected(model, model.move_to_end, key)
        elif choice < 0.95 and model:
            assert table.popitem(last=choice < 0.9) == model.popitem(last=choice < 0.9)
        elif choice < 0.99:
            column = rng.choices(keys, k=12)
            assert table.contains_many(column) == [each in model for each in column]
            if is_growing:
                table.set_many(column, [value] * 12), model.update(dict.fromkeys(column, value))
        elif choice < 0.992:
            table.rehash(rng.choice([Usual.family, Usual.other_family, "xxhash"]))
        if timing.random() < 0.02:
            snapshots.read(timing.randrange(4), timing.choice([1, span // 20, span // 3]))
        if timing.random() < 12 / steps:
            snapshots.take(table, model.items() if types[1] else model)
        rebuilding += table.stats().rebuilding
        if step % (span // 8 + 1) == 0:
            table.check()
            assert list(table.items()) == list(model.items())
            assert list(reversed(table)) == list(reversed(model))
            copied = rng.choice([copy.copy, type(table).copy, copy.deepcopy])(table)
            copied.check()
            assert list(copied) == list(model) and copied == table
    table.clear(lazy=seed % 2)
    snapshots.read_all()
    return rebuilding


@EVERY_PAIR
def test_small_tables(types):
    for span in (14, 40):
        run_program(types, span, 600, seed=span)


@EVERY_PAIR
def test_tables_in_mid_rebuild(types):
    assert run_program(types, 2 * GRADUAL, 6000, seed=1) > 100


@pytest.mark.parametrize("size", [3, 2000])
def test_texts_that_share_a_word_are_all_kept(size):
    with at_point(1):  # the word is then the sum of the pieces
        keys = [b"%07d%07d-------" % pair for i in range(size) for pair in ((i, 0), (0, i))][1:]
        assert word_for(keys[1]) == word_for(keys[2])
        run_program((bytes, int), len(keys), 4 * len(keys) + 200, seed=2, keys=keys)


@pytest.mark.filterwarnings("ignore:hash family")
def test_more_texts_with_one_word_than_two_bins_hold_lose_nothing():
    with at_point(0):  # the word is then the length
        table, keys = PackedSet(str, hash_family=Usual.family), [f"{i:09}" for i in range(17)]
    with pytest.raises(RuntimeError):
        table.update(keys + ["x" * 9] * 2)
    table.check()
    assert list(table) == keys[: len(table)] and len(table) >= 16


@pytest.mark.parametrize("length", [*range(66), 1000])
def test_a_word_is_the_polynomial_that_the_bound_is_about(length):
    prime, point, text = 2**61 - 1, 2**61 - 12345, random.Random(length).randbytes(length)
    blocks = [text[start : start + 21] for start in range(0, length - 21, 21)] + [text[-21:]]
    total = 0
    for block in blocks:
        middle = (len(block) - 7) // 2
        pieces = [block[:7], block[middle : middle + 7], block[-7:]] if length > 7 else [block]
        numbers = [int.from_bytes(piece, "little") for piece in pieces]
        total = total * point**3 + sum(n * point ** (i + 1) for i, n in enumerate(numbers))
    with at_point(point):
        assert word_for(text) % prime == (total + length) % prime


DICT_EXPRESSIONS = """d[k]; d[z]; k in d; z in d; d.get(k); d.get(z); d.get(z, 5); d.pop(k)
d.pop(z); d.pop(z, 5)
d.popitem(); d.setdefault(k); d.setdefault(z, v); d.update({z: v}); d.update([(z, v)])
d.update(other); d.update([(z,)]); d.update([1]); d.clear(); d.copy(); d | other; other | d; d | 5
d.__ior__([(z, v)]); d == other; d == dict(d); d != dict(d); dict(d) == d; d == [k]; len(d); bool(d)
[*reversed(d.items())]; [*d.values()]; (k, d[k]) in d.items(); (z, v) in d.items(); v in d.values()
d.keys() & other.keys(); d.keys() ^ {z}; d.items() - other.items(); d.keys() == dict(d).keys()
d.keys().mapping[k]; {**d}; C(d) == d; d == C(d); [d.__setitem__(z, v) for _ in d]; d[[]]; hash(d)
[d.__setitem__(key, v) for key in d]; copy.copy(d); pickle.loads(pickle.dumps(d)); d.update(d)"""


@pytest.mark.parametrize("size", [3, 40])
@pytest.mark.parametrize("types", [(int, float), (str, int), (bytes, str)], ids=str)
def test_the_same_outcome_as_a_dict(types, size):
    items, (absent, value) = items_for(types, range(size)), items_for(types, [99])[0]
    for expression in statements(DICT_EXPRESSIONS):
        results = []
        for mapping in (dict(items), PackedDict(*types, items, hash_family=Usual.family)):
            names = {"d": mapping, "k": items[1][0], "z": absent, "v": value, "C": CuckooDict}
            names |= {"other": dict(items_for(types, range(2, 60))), "copy": copy, "pickle": pickle}
            results.append((outcome(eval, expression, names), list(mapping.items())))
        assert results[0] == results[1], expression


METHODS = """union intersection difference symmetric_difference update intersection_update
difference_update symmetric_difference_update issubset issuperset isdisjoint"""
OPERATORS = "or_ and_ sub xor ior iand isub ixor eq ne lt le gt ge"


@pytest.mark.parametrize("kind", [int, str, bytes])
@pytest.mark.parametrize(
    "theirs", [[], [90, 3], range(200), range(100), range(150, 50, -1)], ids=str
)
def test_the_same_outcome_as_a_set(kind, theirs):
    mine, theirs = [nth(kind, i) for i in range(100)], [nth(kind, i) for i in theirs]
    order = list(dict.fromkeys(mine + theirs))
    calls = [(operator.methodcaller(name, theirs), 1) for name in METHODS.split()]
    calls += [(getattr(operator, name), 2) for name in OPERATORS.split()]
    for function, count in calls:
        model, table = set(mine), PackedSet(kind, mine, hash_family=Usual.family)
        wanted = function(*[model, set(theirs)][:count])
        result = function(*[table, PackedSet(kind, theirs)][:count])
        assert result == wanted and table == model, function
        if isinstance(wanted, set):
            assert (type(result), result.hash_family) == (PackedSet, table.hash_family)
            assert list(result) == [key for key in order if key in wanted]
        if count == 2:
            assert function(PackedSet(kind, mine), set(theirs)) == wanted
            assert function(set(mine), PackedSet(kind, theirs)) == wanted
            same, plain = PackedSet(kind, mine), set(mine)
            assert function(same, same) == function(plain, plain)
