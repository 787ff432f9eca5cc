"""Operations between two packed tables work on cells, and give the builtins' results."""

import itertools
import math
import operator
import random
import sys
from collections import Counter

import pytest
from packed_support import PAIRS, SHAPED_PAIRS, at_point, items_for, name_of, nth
from support import at_check, outcome, statements

from cuckoo import PackedCounter, PackedDict, PackedSet, uint64
from cuckoo._base.allocator import refuse_requests
from cuckoo._base.signals import on_each_check

pytestmark = pytest.mark.usefixtures("nothing_leaks")

KEY_TYPES = pytest.mark.parametrize("kind", [int, uint64, str, bytes, tuple[str, str]], ids=str)
SIZES = [0, 1, 5, 16, 17, 64, 65, 300, 2500]
SET_CALLS = """a | b; a & b; a - b; a ^ b; a == b; a <= b; a < b; a >= b; a.isdisjoint(b)
a.issubset(b); a.issuperset(b); a.__ior__(b); a.__iand__(b); a.__isub__(b); a.__ixor__(b)"""
COUNTER_CALLS = """a + b; a - b; a | b; a & b; a == b; a <= b; a < b; a >= b; a > b; a.total()
(a.update(b), a); (a.subtract(b), a); (a.update(a), a); (a.subtract(a), a); +a; -a"""
LARGEST, SMALLEST = 2**63 - 1, -(2**63)


def pairs_of_lists(seed):
    """Numbers for two tables: the same, reordered, overlapping and apart."""
    rng = random.Random(seed)
    for size in SIZES:
        first = list(range(size))
        yield first, first
        yield first, rng.sample(first, size)
        yield first, first[:-1]
        yield first, [*first[:-1], size]
        yield first, rng.sample(range(2 * size + 9), rng.choice([size // 40, size, 2 * size]))
        yield first, list(range(size, 2 * size))


def with_holes(table, spare_keys, rng):
    """The same items in the same order, but now and then with holes, or in a rebuild."""
    if rng.random() < 0.5:
        for key, spare in zip(list(table), spare_keys, strict=False):
            table.add(spare) if isinstance(table, PackedSet) else table.setdefault(spare, 0)
            table.move_to_end(key)
            table.discard(spare) if isinstance(table, PackedSet) else table.pop(spare)
        table.rehash()
    return table


def expected_order(call, first, second):
    sign = call.split()[1]
    keys = eval(f"set(first) {sign} set(second)")
    return [key for key in dict.fromkeys(first + second) if key in keys]


@KEY_TYPES
def test_sets(kind):
    rng, spares = random.Random(1), [nth(kind, i) for i in range(10_000, 15_000)]
    for numbers in pairs_of_lists(1):
        first, second = ([nth(kind, i) for i in each] for each in numbers)
        left = with_holes(PackedSet(kind, first), spares, rng)
        with at_point(12345):  # as in a table from a file, the texts have other words
            right = with_holes(PackedSet(kind, second), spares, rng)
        for call in statements(SET_CALLS):
            result = eval(call, {"a": left.copy() if "__" in call else left, "b": right})
            expected = eval(call, {"a": set(first), "b": set(second)})
            assert (result if isinstance(result, bool) else set(result)) == expected, call
            if call[2] in "|&-^":
                assert list(result) == expected_order(call, first, second)
                result.check()


def items_of(result):
    result = result[1] if isinstance(result, tuple) else result
    return list(result.items()) if isinstance(result, dict) else result


@KEY_TYPES
def test_counters(kind):
    rng = random.Random(2)
    for numbers in pairs_of_lists(2):
        models = [Counter({nth(kind, i): i % 7 - 2 for i in each}) for each in numbers]
        if rng.random() < 0.5:
            models[1] = Counter({key: rng.randint(-3, 3) for key in models[1]})
        for call in statements(COUNTER_CALLS):
            a, b = (PackedCounter(kind, model) for model in models)
            expected = eval(call, {"a": models[0].copy(), "b": models[1]})
            assert items_of(eval(call, {"a": a, "b": b})) == items_of(expected), call
            a.check()


@pytest.mark.parametrize("call", [*statements(COUNTER_CALLS), "a ^ b"])
def test_counts_at_the_limits_act_as_they_do_with_a_builtin_operand(call):
    counts = [LARGEST, SMALLEST, SMALLEST + 1, -1, 0, 1]
    padding = dict.fromkeys(range(1, 70), 1)
    for first, second in itertools.product(counts, repeat=2):
        results = []
        for cls in Counter, lambda items: PackedCounter(int, items):
            a, b = PackedCounter(int, padding | {0: first}), cls(padding | {0: second, 99: second})
            results.append((items_of(outcome(eval, call, {"a": a, "b": b})), list(a.items())))
        assert results[0] == results[1]


def test_a_sum_out_of_range_names_its_row_and_keeps_those_before():
    table = PackedCounter(int, {150: LARGEST})
    with pytest.raises(OverflowError) as caught:
        table.update(PackedCounter(int, range(200)))
    assert "at row 150" in caught.value.__notes__[0]
    assert table == {150: LARGEST} | dict.fromkeys(range(150), 1)


def test_a_total_may_pass_64_bits():
    for count in LARGEST, SMALLEST, -1, 2**32:
        table = PackedCounter(int, dict.fromkeys(range(20_000), count))
        del table[0], table[8192]
        assert table.total() == count * 19_998


@pytest.mark.parametrize("types", [each for each in PAIRS + SHAPED_PAIRS if each[1]], ids=name_of)
def test_dicts(types):
    for first, second in itertools.islice(pairs_of_lists(3), 8 * 6):
        models = dict(items_for(types, first)), dict(items_for(types, second))
        if len(second) % 2:
            models[1][nth(types[0], second[-1])] = nth(types[1], second[-1] + 1)
        a, b = (PackedDict(*types, model) for model in models)
        assert (a == b, b != a) == (models[0] == models[1], models[0] != models[1])
        assert (a == models[0], a == models[1]) == (True, models[0] == models[1])
        merged = a | b
        merged.check()
        assert list(merged.items()) == list((models[0] | models[1]).items())


def test_floats_are_compared_as_numbers_and_nan_matches_nan():
    values = [0.0, -0.0, 1.0, math.nan, -math.nan]
    for first, second in itertools.product(values, repeat=2):
        is_equal = PackedDict(int, float, {1: first}) == PackedDict(int, float, {1: second})
        assert is_equal == (first == second or (math.isnan(first) and math.isnan(second)))


def test_a_list_is_copied_without_its_spare_room():
    source, table = PackedDict(int, tuple[int, ...]), PackedDict(int, tuple[int, ...], {0: ()})
    for item in range(500):
        source.append(1, item)
    table.update(source)
    table.append(1, -1)
    table.check()
    assert table == {0: (), 1: (*range(500), -1)}


@pytest.mark.parametrize("operation", [operator.and_, operator.sub])
def test_a_result_keeps_no_room_from_a_wrong_guess(operation):
    keys = range(50_000)
    other = PackedSet(
        int, [*keys[:70], *range(-50_000, 0)] if operation is operator.and_ else keys[70:]
    )
    result = operation(PackedSet(int, keys), other)
    assert list(result) == list(keys[:70]) and sys.getsizeof(result) < 6000


WRITES = "a | b; a & b; a ^ b; a - b; a.__ior__(b); a.__isub__(b)"
RANGES = {"a": range(3000), "b": range(1500, 4000)}


def text_sets():
    return {name: PackedSet(str, map("{:20}".format, keys)) for name, keys in RANGES.items()}


@pytest.mark.parametrize("call", statements(WRITES))
def test_each_memory_request_may_fail(call):
    expected = list(eval(call, text_sets()))
    for number in itertools.count(1):
        names = text_sets()
        refuse_requests(number, number)
        result = outcome(eval, call, names)
        made = refuse_requests(0, 0)
        names["a"].check()
        assert result == (MemoryError, ()) or list(result) == expected
        assert list(eval(call, names)) == expected
        if made < number:
            break
    assert number > 1


@pytest.mark.parametrize("call", [*statements(WRITES), "a <= a | b", "a.isdisjoint(b - a)"])
@pytest.mark.parametrize("victim", "ab")
def test_an_operand_that_is_cleared_meanwhile_does_no_harm(call, victim):
    for number in range(1, 6):
        names = text_sets()
        at_check(number, names[victim].clear)
        result = outcome(eval, call, names)
        on_each_check(None)
        if isinstance(result, PackedSet):
            result.check()
            assert all(0 <= int(key) < 4000 for key in result)
        else:
            assert isinstance(result, bool) or result[0] is RuntimeError


@pytest.mark.parametrize("size", [512, 2048])
def test_a_batch_that_only_overwrites_makes_no_room(size):
    table = PackedCounter(int, range(size + 1))
    del table[0]
    loop = iter(table)
    next(loop)
    table.update(list(table) * 2)
    assert list(loop) == list(range(2, size + 1))


@pytest.mark.parametrize("tail", [[0], [None]])
def test_a_column_that_repeats_or_fails_late_leaves_no_spare_room(tail):
    table = PackedSet(int)
    outcome(table.update, [*range(40_000), *tail * 400_000])
    assert len(table) == 40_000 and sys.getsizeof(table) < 1_400_000
