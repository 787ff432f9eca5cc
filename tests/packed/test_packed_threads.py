"""A packed table's long calls let other threads run, and lose nothing by it."""

import io
import random
import sys
import threading
from collections import Counter

import numpy as np
import pytest

from cuckoo import PackedCounter, PackedDict, PackedSet
from cuckoo._table.signals import on_each_check

ROWS = 200_000
KEYS = np.random.default_rng(1).integers(0, 2**60, ROWS)


@pytest.fixture(autouse=True)
def quick_switches():
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    yield
    sys.setswitchinterval(interval)
    on_each_check(None)


def together(*actions):
    barrier = threading.Barrier(len(actions))
    threads = [threading.Thread(target=lambda a=a: (barrier.wait(), a())) for a in actions]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()


CALLS = """P(int, int).factorize(keys); t.get_array(keys); t.contains_many(keys); t.get_many(keys);
t.increment_many(keys); t.save(io.BytesIO()); P.load(io.BytesIO(saved)); P(int, int).reserve(10**6);
s - builtin; s.intersection(keys); c + c; t.rehash() or t.settle()"""


@pytest.mark.parametrize("call", [each.strip() for each in CALLS.split(";")])
def test_python_code_is_entered_between_blocks(call):
    """That is where the interpreter hands over the GIL."""
    table = PackedDict.fromkeys(KEYS, 1)
    table.save(file := io.BytesIO())
    names = {"P": PackedDict, "t": table, "keys": KEYS, "io": io, "saved": file.getvalue()}
    names |= {"s": PackedSet(int, KEYS), "c": PackedCounter(int, KEYS), "builtin": set(range(ROWS))}
    entries, checks = [], []
    on_each_check(lambda: checks.append(len(entries)))
    sys.setprofile(
        lambda frame, event, _: (
            event == "call" and frame.f_code.co_filename != __file__ and entries.append(0)
        )
    )
    try:
        eval(call, names)
    finally:
        sys.setprofile(None)
    assert len(set(checks)) == len(checks) > 20


@pytest.mark.parametrize("key_type", [int, str, tuple[str, int]], ids=["int", "str", "tuple"])
def test_threads_that_count_into_one_table_lose_no_count(key_type):
    make = {int: int, str: "word number {}".format}.get(key_type, lambda i: ("word", i))
    columns = [list(map(make, random.Random(i).choices(range(30_000), k=60_000))) for i in range(3)]
    counts = PackedCounter(key_type)
    together(
        lambda: counts.update(columns[0]),
        lambda: counts.update(iter(columns[1])),
        lambda: counts.increment_many(columns[2], [1] * 60_000),
        lambda: [counts.rehash() or counts.settle() for _ in range(20)],
    )
    counts.check()
    assert counts == Counter(key for column in columns for key in column)


def test_threads_that_number_keys_agree():
    table, codes = PackedDict(int, int), {}
    together(*(lambda s=s: codes.update({s: table.factorize(KEYS[::s])[::s]}) for s in (1, -1)))
    assert np.array_equal(codes[1], codes[-1]) and list(table.values()) == list(range(ROWS))


def test_a_copy_is_of_one_instant():
    table, copies = PackedDict.fromkeys(range(20_000), 0), []

    def churn():
        while len(copies) < 20:
            table.move_to_end(len(copies)), table.move_to_end(len(copies) + 1)

    def copy():
        try:
            while len(copies) < 20:
                copies.append(table.rehash() or len(table.copy()))
        finally:
            copies.extend([None] * (20 - len(copies)))

    together(churn, copy)
    assert copies == [20_000] * 20


def test_a_table_that_another_thread_closes(tmp_path):
    PackedDict.fromkeys(KEYS, 1).save(tmp_path / "table")
    table, has_begun, errors = PackedDict.load(tmp_path / "table", mmap=True), threading.Event(), []

    def read():
        try:
            while table.get_array(KEYS).all():
                has_begun.set()
        except ValueError as error:
            errors.append(str(error))

    together(read, lambda: (has_begun.wait(), table.close()))
    assert errors == ["this PackedDict is closed"]
