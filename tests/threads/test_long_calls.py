"""A packed table's long calls let other threads run, and a mapped table's release the GIL."""

import io
import os
import threading

import numpy as np
import pytest
from packed_support import bytes_of
from support import FREE_THREADED, profiled, statements, switching_every
from thread_support import together

from cuckoo import PackedCounter, PackedDict, PackedSet
from cuckoo._base.signals import on_each_check

ROWS = 200_000
KEYS = np.random.default_rng(1).integers(0, 2**60, ROWS)


CALLS = """P(int, int).factorize(keys); t.get_array(keys); t.contains_many(keys); t.get_many(keys);
t.increment_many(keys); t.save(io.BytesIO()); P.load(io.BytesIO(saved)); P(int, int).reserve(10**6);
s - builtin; s.intersection(keys); c + c; t.rehash() or t.settle()"""


@pytest.mark.parametrize("call", statements(CALLS))
def test_python_code_is_entered_between_blocks(call):
    """That is where the interpreter hands over the GIL."""
    table = PackedDict.fromkeys(KEYS, 1)
    names = {"P": PackedDict, "t": table, "keys": KEYS, "io": io, "saved": bytes_of(table)}
    names |= {"s": PackedSet(int, KEYS), "c": PackedCounter(int, KEYS), "builtin": set(range(ROWS))}
    entries, checks = [], []
    on_each_check(lambda: checks.append(len(entries)))

    def note(frame, event, _):
        if event == "call" and frame.f_code.co_filename != __file__:
            entries.append(0)

    with profiled(note):
        eval(call, names)
    # A loop over a table makes checks of its own between these, which enter no Python code.
    assert len(set(checks)) > max(20, len(checks) // 2 - 1)


@pytest.mark.parametrize("call", ["increment_many(KEYS)", "reserve(10**7)", "settle()"])
def test_another_thread_gets_the_table_during_a_long_call(call):
    """The call goes on only once the other has, so it would never end if it kept the lock."""
    table, has_begun, has_read = PackedDict.fromkeys(KEYS, 1), threading.Event(), threading.Event()
    table.rehash()
    checks = []

    def linger():
        has_begun.set()
        checks.append(has_read.is_set())
        if not has_read.is_set():
            sum(range(100_000))  # which, unlike a wait, gives up no lock

    on_each_check(linger)
    together(
        lambda: eval(f"table.{call}", {"table": table, "KEYS": KEYS}),
        lambda: (has_begun.wait(), table[KEYS[0]], has_read.set()),
    )
    assert checks[-1]


@pytest.fixture
def mapped(tmp_path):
    PackedDict(int, int, zip(KEYS.tolist(), range(ROWS), strict=True)).save(tmp_path / "table")
    with PackedDict.load(tmp_path / "table", mmap=True) as table:
        yield table


def runs_during(call, other):
    """Whether `other` runs during one of many calls, if no thread is made to give up the GIL."""
    may_start, done = threading.Lock(), []
    may_start.acquire()
    thread = threading.Thread(target=lambda: (may_start.acquire(), done.append(other())))
    call()  # since its imports would release the GIL
    try:
        with switching_every(1000):
            thread.start()
            may_start.release()
            for _ in range(200):
                if not done:
                    call()
            return bool(done)
    finally:
        thread.join()


needs_gil = pytest.mark.skipif(FREE_THREADED, reason="needs the GIL")


@needs_gil
@pytest.mark.parametrize("method", ["get_array", "contains_array", "contains_many"])
def test_a_mapped_table_releases_the_gil(mapped, method):
    assert runs_during(lambda: getattr(mapped, method)(KEYS), int)


@needs_gil
def test_it_keeps_the_gil_for_few_rows_and_so_does_a_writable_table(mapped):
    writable = mapped.copy()
    assert not runs_during(lambda: mapped.get_array(KEYS[:999]), int)
    assert not runs_during(lambda: writable.get_array(KEYS[:5000]), int)


@needs_gil
def test_closing_it_meanwhile(mapped):
    def look_up():
        assert np.array_equal(mapped.get_array(KEYS), np.arange(ROWS))

    with pytest.raises(ValueError, match="this PackedDict is closed"):
        runs_during(look_up, mapped.close)
        look_up()


def test_an_absent_key_far_into_a_column_names_its_row(mapped):
    keys = KEYS.copy()
    keys[70_001] = -1
    with pytest.raises(KeyError) as caught:
        mapped.get_array(keys)
    assert caught.value.__notes__ == ["at row 70001, counting from 0"]
    assert np.flatnonzero(mapped.get_array(keys, -5) == -5).tolist() == [70_001]


def test_it_comes_back_to_answer_ctrl_c(mapped):
    checks = []
    on_each_check(lambda: checks.append(None))
    assert mapped.contains_array(np.broadcast_to(KEYS[0], 9_000_000)).all() and len(checks) >= 3


@pytest.mark.skipif(not (FREE_THREADED and hasattr(os, "sched_setaffinity")), reason="needs both")
def test_on_one_core_a_write_waits_for_few_blocks_of_a_save():
    """Another process on that core can lengthen any one wait, so there are several tries."""
    assert any(longest_wait_on_one_core() < 0.1 for _ in range(5))


def longest_wait_on_one_core():
    """Return the share of a save's blocks for which one write waited."""
    table, checks, waits = PackedDict.fromkeys(np.arange(3_000_000) * 1001, 1), [], []
    cores, is_done = os.sched_getaffinity(0), threading.Event()

    def save():
        os.sched_setaffinity(0, {min(cores)})
        try:
            table.save(io.BytesIO())
        finally:
            is_done.set()

    def write():
        os.sched_setaffinity(0, {min(cores)})
        while not is_done.wait(0.001):
            before = len(checks)
            table[0] = 0
            waits.append(len(checks) - before)

    on_each_check(lambda: checks.append(0))
    together(save, write)
    return max(waits) / len(checks)
