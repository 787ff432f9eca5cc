"""cached(): its keys, its trimmings, and one computation for the threads that miss a key."""

import asyncio  # noqa: F401
import contextlib
import copy
import functools
import gc
import inspect
import os
import threading
import time
import weakref
from concurrent.futures import ThreadPoolExecutor

import pytest
from cache_support import Clock
from support import Key, outcome, pickled, profiled, run_python, statements
from thread_support import four_times, together

from cuckoo.cache import _waiting, cached

CALLS = statements("""f(1); f(1.0); f(True); f("1"); f((1,)); f(); f(1, 2); f(1.0, 2); f((1, 2))
f(a=1); f("a", 1); f(a=1, b=2); f(b=2, a=1); f(1, b=2); f(a=1.0); f([]); f(self=1); f(None)""")


@cached
def shouted(text):
    """Return it in capitals."""
    return text.upper()


@pytest.mark.parametrize("typed", [False, True])
def test_keys_are_those_of_lru_cache(typed):
    def results(decorator):
        f = decorator(lambda *args, **kwargs: repr((args, kwargs)))
        return [outcome(eval, call, {"f": f}) for call in CALLS * 2], tuple(f.cache_info())

    assert results(cached(typed=typed)) == results(functools.lru_cache(typed=typed))


def test_it_passes_for_the_function():
    assert (shouted.__name__, shouted.__doc__) == ("shouted", "Return it in capitals.")
    assert list(inspect.signature(shouted).parameters) == ["text"] and pickled(shouted) is shouted
    assert shouted.__call__(text="a") == shouted.__wrapped__("a") == "A"
    assert shouted.cache_parameters() == {"maxsize": 128, "ttl": None, "typed": False}
    assert pickled(shouted.cache) == shouted.cache and len(shouted.cache) == 1
    twice = cached(5)(functools.lru_cache(9)(abs))
    assert twice.cache_parameters()["maxsize"] == 5


def test_a_hit_runs_no_python_code():
    class Service:
        method = cached(ttl=100)(lambda self, x, y=0: x)

    service, events = Service(), []
    for is_hit in False, True:
        events.clear()
        with profiled(lambda frame, event, _: events.append(frame.f_code.co_name)):
            service.method(1), service.method(1, y=2)
        assert is_hit != bool({"<lambda>", "__init__", "__call__"} & set(events))


def test_limits_lifetimes_and_a_key_of_ones_own():
    for maxsize, size in (0, 0), (3, 3), (None, 9):
        assert [*map(f := cached(maxsize)(abs), range(9))] == [*range(9)]
        assert (f.cache_info().currsize, f.cache_info().misses) == (size, 9)
    fresh = cached(ttl=5, timer=(clock := Clock()))(object)
    first, clock.now = fresh(), 5
    assert first is not fresh() is fresh()
    total = cached(key=lambda numbers, **_: tuple(numbers))(lambda numbers, log: object())
    assert total([1], log=[]) is total([1], log={})
    assert total.cache_invalidate([1]) and not total.cache_invalidate([1])


def test_methods():
    class Account:
        @cached
        def balance(self, year):
            """A new object."""
            return object()

        @classmethod
        @cached
        def of_class(cls):
            return cls, object()

        @cached
        @classmethod
        def rate(cls, year):
            return object()

    one, other = Account(), Account()
    first, bound = (one.balance(1), other.balance(1)), one.balance
    assert first[0] is bound(1) is not first[1] and bound == one.balance != other.balance
    assert (list(inspect.signature(bound).parameters), bound.__doc__) == (["year"], "A new object.")
    assert bound.cache_invalidate(1) and one.balance(1) is not first[0]
    assert other.balance(1) is first[1] and Account.balance.cache_invalidate(other, 1)
    assert Account.of_class() is one.of_class() and bound.cache_info().currsize == 1
    rate = Account.rate(1)
    assert one.rate(1) is rate and Account.rate.cache_invalidate(1) and one.rate(1) is not rate
    assert inspect.ismethod(bound) and weakref.WeakMethod(one.balance)()(1) is bound(1)
    assert copy.copy(bound) == bound and bound.__self__ is one and "bound method" in repr(bound)
    for wrong in (
        lambda: Account.balance.cache_invalidate(1),
        lambda: bound.cache_invalidate(one, 1),
    ):
        with pytest.raises(TypeError, match=r"balance\(self, year\)"):
            wrong()


def generator():
    yield


async def async_generator():
    yield


BAD_USES = """cached(generator); cached()(async_generator); cached(-1); cached(1, -1); cached("a")
cached(key=1); cached(key=id, typed=True); cached()(5); cached(staticmethod(abs))
cached(property(abs)); cached(lambda: generator())(); cached(functools.partial(generator))
cached(128, False); cached({}); cached(lambda: cached(asyncio.sleep)(0))()"""


@pytest.mark.filterwarnings("ignore:coroutine .* was never awaited")
@pytest.mark.parametrize("use", statements(BAD_USES))
def test_bad_uses_are_refused(use):
    assert outcome(eval, use, globals())[0] in (TypeError, ValueError)


def test_an_exception_is_not_kept_and_clearing_resets_the_counts():
    results = [ZeroDivisionError(), 5]

    @cached
    def flaky():
        if isinstance(result := results.pop(0), Exception):
            raise result
        return result

    assert (outcome(flaky), flaky(), flaky()) == ((ZeroDivisionError, ()), 5, 5)
    assert flaky.cache_info() == (1, 2, 128, 1)
    flaky.cache_clear()
    assert flaky.cache_info() == (0, 0, 128, 0)


def test_recursion_even_into_its_own_key():
    fibonacci = cached(3)(lambda n: n if n < 2 else fibonacci(n - 1) + fibonacci(n - 2))
    depths = iter(range(3))
    again = cached(lambda key: next(depths) == 2 or again(key))
    assert (fibonacci(20), again(Key("a")), again.cache_info().misses) == (6765, True, 3)


def test_a_cached_function_in_a_cycle_is_collected(nothing_leaks):
    def make():
        f = cached(lambda x: f, key=lambda x: (x, f))
        f.own = f(1)
        return weakref.ref(f)

    reference = make()
    gc.collect()
    assert reference() is None


def until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.001)


class Slow:
    """Each call ends with the next of the outcomes, once the test lets it."""

    def __init__(self, *outcomes):
        self.outcomes, self.calls, self.may_end = iter(outcomes), 0, threading.Event()

    def __call__(self, key):
        result, self.calls = next(self.outcomes), self.calls + 1
        self.may_end.wait()
        if isinstance(result, BaseException):
            raise result
        return result


@contextlib.contextmanager
def three_callers(slow, f):
    """One computes and two wait. Gives a list, which after the block has their outcomes."""
    results = []
    with ThreadPoolExecutor(3) as pool:
        try:
            futures = [pool.submit(f, Key("a")) for _ in range(3)]
            until(lambda: len(_waiting._awaited) == 2 and slow.calls)
            yield results
        finally:
            slow.may_end.set()
    results += [type(each.exception()) if each.exception() else each.result() for each in futures]


@pytest.mark.parametrize("maxsize", [0, 10])
@pytest.mark.parametrize(
    ("outcomes", "expected"),
    [([1], {1}), ([OSError()], {OSError}), ([KeyboardInterrupt(), 2, 2], {KeyboardInterrupt, 2})],
)
def test_threads_share_a_result_or_an_error_but_not_an_interrupt(maxsize, outcomes, expected):
    f = cached(maxsize)(slow := Slow(*outcomes))
    with three_callers(slow, f) as results:
        assert slow.calls == 1
    assert set(results) == expected and f.cache_info().misses == slow.calls
    assert not _waiting._awaited


FORGETTING = statements("f.cache_clear(); f.cache.clear(lazy=True); f.cache_invalidate(Key('a'))")


@pytest.mark.parametrize("forget", FORGETTING)
@pytest.mark.parametrize("is_asked_again", [False, True])
def test_a_result_that_was_begun_before_forgetting_is_not_stored(forget, is_asked_again):
    f = cached(slow := Slow("stale", "fresh"))
    with ThreadPoolExecutor(1) as pool, three_callers(slow, f) as results:
        eval(forget, {"f": f, "Key": Key})
        if is_asked_again:
            later = pool.submit(f, Key("a"))
            until(lambda: slow.calls == 2)
    assert results == ["stale"] * 3 and f(Key("a")) == "fresh"
    assert not is_asked_again or later.result() == "fresh"


def test_threads_that_need_each_others_keys_do_not_deadlock():
    barrier, started = threading.Barrier(2), set()

    @cached
    def f(key):
        if key in started:
            return "inner"
        started.add(key)
        barrier.wait()
        return f(1 - key)

    assert together(lambda: f(0), lambda: f(1)) == ["inner"] * 2


def test_racing_threads_compute_each_key_once():
    calls = []
    f = cached(None)(lambda key: calls.append(key) or (key.name % 9 or time.sleep(0)))
    four_times(lambda _: [f(Key(i, i % 50)) for i in range(300)])
    assert len(calls) == 300 and f.cache_info() == (900, 300, None, 300)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="forks")
def test_a_forked_child_does_not_wait_for_its_parents_thread():
    code = """
        import os, threading
        from cuckoo.cache import cached
        parent, has_begun = os.getpid(), threading.Event()
        @cached
        def f():
            return os.getpid() != parent or has_begun.set() or threading.Event().wait()
        threading.Thread(target=f, daemon=True).start()
        has_begun.wait()
        if os.fork() == 0:
            print(f(), f.cache_info().currsize, flush=True)
            os._exit(0)
        os.wait()
    """
    assert run_python(code) == "True 1"


def test_a_miss_keeps_nothing_that_its_cache_does_not():
    class Thing:
        pass

    f = cached(0)(lambda key: Thing())
    for _ in range(3):
        key = Thing()
        references = weakref.ref(key), weakref.ref(f(key))
        del key
        assert [reference() for reference in references] == [None, None]
