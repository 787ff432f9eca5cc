"""What a Cache does for its users: limits, lifetimes, callbacks, conventions and bad input."""

import asyncio  # noqa: F401
import copy
import gc
import inspect
import math
import pickle
import random
import sys
import time
import weakref
from collections import Counter
from collections.abc import MutableMapping
from datetime import datetime, timedelta
from itertools import pairwise

import pytest
from cache_support import Clock, Labelled, Recorder, assert_is_the_stored_cache, timed_cache
from support import EVERY_COPIER, FIXTURES, PROTOCOLS, Key, Value, outcome, pickled, statements

from cuckoo import CuckooDict
from cuckoo._base.allocator import refuse_requests
from cuckoo.cache import Cache

LIKE_DICT = """c["a"]; c["x"]; c.get("a"); c.get("x", 5); "a" in c; [] in c; c.get([])
c.pop("a"); c.pop("x"); c.pop("x", None); c.__delitem__("x"); c.setdefault("a", 9)
c.setdefault("z"); c.update({"b": 5}, q=1); c.update([("k", 1)]); c.update(5); c.clear()
len(c); bool(c); list(c)
list(c.values()); 2 in c.values(); ("a", 1) in c.items(); ("a", 2) in c.items(); 5 in c.items()
c.keys() & {"a"}; len(c.items()); c == {"b": 2, "a": 1}; c != {"a": 1}; c == 5; hash(c); {**c}"""


@pytest.mark.parametrize("use", statements(LIKE_DICT))
def test_it_does_as_a_dict_does(use):
    model, cache = {"a": 1, "b": 2}, Cache(10, 1000)
    cache.update(model)
    assert outcome(eval, use, {"c": cache}) == outcome(eval, use, {"c": model})
    assert dict(cache.items()) == model


def test_it_is_a_generic_mapping():
    cache = Cache[str, int](maxsize=2.5, ttl=timedelta(minutes=1))
    cache.update(a=1, b=2, c=3)
    assert isinstance(cache, MutableMapping) and CuckooDict(cache) == {"b": 2, "c": 3}
    assert (cache.maxsize, cache.currsize, cache.ttl.seconds, cache.getsizeof("a")) == (
        2.5,
        2,
        60,
        1,
    )
    assert cache.timer is time.monotonic and weakref.ref(cache)() is cache
    match cache:
        case {"b": value}:
            assert value == 2
    assert (
        "ttl"
        in inspect.signature(cache.set).parameters.keys() & inspect.signature(Cache).parameters
    )
    cache["c"] = cache
    assert repr(cache).startswith("<Cache {'b': 2, 'c': ...}, maxsize=2.5, ttl=")


def test_a_key_expires_at_its_deadline_and_a_write_starts_it_again():
    cache, clock, gone = timed_cache()
    cache.update(read=1, written=2)
    cache.set("brief", 3, timedelta(seconds=0.3))
    cache.set("for ever", 4, None)
    clock.now = math.nextafter(0.3, 0)
    assert "brief" in cache
    clock.now = 9
    cache["written"] = cache["read"]
    clock.now = 10
    assert ([key for key in cache], gone) == (["written", "for ever"], [("brief", 3)])  # noqa: C416
    clock.now = 1e20
    assert (len(cache), len(gone), cache.info().expiries) == (1, 3, 3)


@pytest.mark.parametrize("ttl", [None, 1000])
def test_the_real_clock(ttl):
    cache = Cache(10, ttl)
    cache["stays"] = 1
    cache.set("brief", 2, 0.02)
    deadline = time.monotonic() + 0.02
    while time.monotonic() < deadline:
        time.sleep(0.001)
    assert (cache.get("brief"), cache.setdefault("brief", 3), cache["stays"]) == (None, 3, 1)


def test_a_clock_that_is_set_back_revives_no_key_and_keeps_none_for_longer():
    cache, clock, _ = timed_cache()
    clock.now = 1000
    cache["old"] = 1
    clock.now = 1005
    cache["middle"] = 1
    clock.now = 1011
    assert "old" not in cache
    clock.now = 0
    cache["new"] = 1
    assert list(cache) == ["middle", "new"]
    clock.now = 4
    assert list(cache) == ["new"]
    clock.now = 10
    assert not cache


def test_when_all_expire_at_once_each_write_releases_a_few():
    cache, clock, gone = timed_cache(40_000)
    cache.update(zip(range(40_000), range(40_000), strict=True))
    clock.now, counts = 10, [0]
    assert cache.get(5) is None and not gone
    for key in range(-11_000, 0):
        cache[key] = key
        counts.append(len(gone))
    assert max(b - a for a, b in pairwise(counts)) <= 5 and counts[-1] == 40_000
    assert cache.info().evictions == 0
    cache.check()


def test_a_loop_never_raises_and_passes_over_what_expires_meanwhile():
    cache, clock, _ = timed_cache(2000)
    for key in range(2000):
        cache.set(key, key, 5 + key % 2 * 10)
    seen = []
    for key, value in cache.items():
        seen.append(value)
        cache[-key - 1] = cache[1999] = None
        clock.now = 5 * (key >= 1000)
        if key == 1501:
            cache.clear(lazy=True)
    assert seen == [*range(1001), *range(1001, 2000, 2)]
    with cache.snapshot() as closed:
        next(closed)
    assert outcome(next, closed)[0] is ValueError


def misses(cache, requests):
    count = 0
    for key in requests:
        if cache.get(key) is None:
            cache[key], count = True, count + 1
    return count


def test_a_scan_does_not_push_out_the_keys_in_use():
    cache = Cache(1000)
    misses(cache, [*range(500)] * 3)
    misses(cache, range(1000, 50_000))
    assert misses(cache, range(500)) == 0


def test_a_key_that_returns_soon_skips_the_small_queue():
    cache = Cache(1000)
    misses(cache, [*range(1100), *range(100), *range(2000, 9000)])
    assert misses(cache, range(100)) < 30


@pytest.mark.parametrize("size", [200, 20_000])
def test_it_misses_less_than_lru_on_skewed_requests(size):
    lru = pytest.importorskip("cachetools").LRUCache(size)
    cache = Cache(size)
    weights = [rank**-0.9 for rank in range(1, 20 * size)]
    requests = random.Random(1).choices(range(len(weights)), weights, k=max(8 * size, 20_000))
    assert misses(cache, requests) < (0.9 if size < 999 else 1) * misses(lru, requests)
    cache.check()


def test_the_key_just_written_is_kept_however_popular_the_others_are():
    cache = Cache(3000)
    for key in range(3000, 3100):
        misses(cache, [*range(3000)] * (3 if key == 3000 else 0) + [key])
        assert key in cache and len(cache) == 3000


def test_weights():
    cache, _, gone = timed_cache(10, getsizeof=len)
    cache.update(a="aaa", b="bbb", c="ccc", d="")
    cache["a"] = "a" * 7
    assert (cache.currsize, gone) == (10, [("b", "bbb")])
    with pytest.raises(ValueError, match="value too large"):
        cache["a"] = "a" * 11
    assert (cache["a"], len(gone)) == ("a" * 7, 1)
    many = Cache(5000, getsizeof=abs, on_evict=(gone := Recorder()))
    many.update(dict.fromkeys(range(5000), 1), whole=5000)
    assert (list(many), len(gone)) == (["whole"], 5000)


def test_a_subclass_may_weigh_and_fill_in():
    class Pages(Cache):
        def getsizeof(self, value):
            return len(value)

        def __missing__(self, key):
            self[key] = value = "x" * key
            return value

    pages = Pages(10)
    assert (pages[6], pages.get(3), pages[5], list(pages), pages.currsize) == (
        *("xxxxxx", None, "xxxxx", [5], 5),
    )
    assert pages.copy().currsize == 5


@pytest.mark.parametrize("use", statements(LIKE_DICT))
def test_or_store_other_values_than_it_gives(use):
    class Boxed(Cache):
        def __setitem__(self, key, value):
            super().__setitem__(key, [value])

        def __getitem__(self, key):
            return super().__getitem__(key)[0]

    model, cache, plain = {"a": 1, "b": 2}, Boxed(10), Cache(10)
    cache.update(model)
    assert outcome(eval, use, {"c": cache}) == outcome(eval, use, {"c": model})
    plain.update(cache), cache.update(cache.copy()), cache.update(plain)
    assert cache == plain == model


@pytest.mark.parametrize("maxsize", [0, 2, math.inf])
def test_under_the_decorators_of_cachetools(maxsize):
    cachetools, calls = pytest.importorskip("cachetools"), Counter()

    class Service:
        cache = Cache(maxsize, 60)

        @cachetools.cachedmethod(lambda self: self.cache)
        def method(self, x):
            return function(x)

    @cachetools.cached(Cache(maxsize, 60), info=True)
    def function(x):
        calls[x] += 1
        return -x

    assert [function(1), function(1), Service().method(1), Service().method(1)] == [-1] * 4
    assert calls[1] == (1 if maxsize else 4) == function.cache_info().misses
    function.cache_clear()
    assert not function.cache


BAD_INPUT = {
    ValueError: """Cache(-1); Cache(nan); Cache(1, -1); Cache(1, nan); Cache(1, timedelta(-1))
        Cache(1, hash_family="?"); c.set("a", 1, -0.1); c.set("a", 1, nan); c.set("a", -1)
        c.set("a", nan); c.set("a", 6); c.set("a", inf); c.expire(-1); Cache(0).set(1, 1)
        Cache(inf, getsizeof=abs).set(1, inf); Cache(1, 1, timer=lambda: nan).set(1, 1)""",
    TypeError: """Cache(); Cache("1"); Cache(1, "1"); Cache(1, timer=None); Cache(1, on_evict=1)
        Cache(1, False); Cache(1, on_evict=asyncio.sleep); type("", (Cache,), {"popitem": 0})(1)
        Cache(1, getsizeof=1); c.set([], 1); c.set("a", "1"); c.set("a", 1, "1"); c.pop({})
        c.expire(0.5); Cache(1, 1, timer=datetime.now).set(1, 1); Cache.__new__(Cache).set(1, 1)
        type(iter(c))(); next(type(iter(c)).__new__(type(iter(c)))); pickle.dumps(c.snapshot())""",
    RuntimeError: "c.__init__(1)",
}


@pytest.mark.parametrize(
    ("error", "use"),
    [(error, use) for error, uses in BAD_INPUT.items() for use in statements(uses)],
)
def test_bad_input_changes_nothing(error, use):
    cache, _, gone = timed_cache(5, getsizeof=lambda value: value)
    cache.update(a=2, b=3)
    names = {"c": cache, "nan": math.nan, "inf": math.inf, "datetime": datetime}
    with pytest.raises(error):
        eval(use, globals() | names)
    assert (dict(cache.items()), gone, cache.maxsize) == ({"a": 2, "b": 3}, [], 5)


def test_every_on_evict_is_called_once_the_cache_is_whole_though_one_raises():
    def on_evict(key, value):
        cache.check()
        seen.append((key, list(cache)))
        raise KeyboardInterrupt if key == "b" else OSError

    cache, seen = Cache(3, getsizeof=abs, on_evict=on_evict), []
    cache.update(a=1, b=1, c=1)
    with pytest.raises(KeyboardInterrupt):
        cache["d"] = 3
    assert seen == [(key, ["d"]) for key in "abc"]
    cache["d"] = 2
    cache.pop("d"), cache.set("e", 1), cache.popitem(), cache.set("f", 1), cache.clear()
    assert len(seen) == 3


def test_an_on_evict_that_writes_for_ever_is_stopped():
    cache = Cache(1, on_evict=lambda key, value: cache.set(key, value))
    with pytest.raises(RecursionError):
        cache.update(a=1, b=2)
    cache.check()


@pytest.mark.parametrize("use", ["c.set('last', 1, None)", "len(c)"])
@pytest.mark.parametrize("is_finalizer", [False, True])
def test_callbacks_that_use_the_cache_do_not_nest_through_all_that_are_due(use, is_finalizer):
    def callback(*_):
        eval(use, {"c": cache})
        calls.append(1)

    calls, clock = [], Clock()
    cache = Cache(9000, 1, timer=clock, on_evict=None if is_finalizer else callback)
    cache.update((key, Value(callback if is_finalizer else None)) for key in range(8000))
    clock.now = 1
    cache["new"] = 1
    assert len(calls) <= 30 or "set" not in use
    assert (cache.info().expiries, len(calls)) == (8000, 8000)


def test_len_ends_though_each_callback_writes_an_expired_key():
    cache = Cache(10, 0, timer=Clock(), on_evict=lambda key, value: cache.set(key, value))
    cache["a"] = 1
    assert cache.expire() == 1


def test_the_total_weight_does_not_drift():
    cache = Cache(math.inf, getsizeof=abs)
    cache.update({"huge": 1e17} | dict.fromkeys(range(99), 1) | dict.fromkeys("abcdefghij", 0.1))
    del cache["huge"]
    assert cache.currsize == pytest.approx(100, abs=1e-12)


def test_a_failing_timer_or_eq_loses_nothing():
    cache, clock, _ = timed_cache(1)
    cache[Key("a")], clock.now = 1, "noon"
    keys = iter(cache)
    assert outcome(cache.set, "b", 2)[0] is outcome(next, keys)[0] is TypeError
    clock.now = 0
    next(keys).on_eq = lambda: 1 / 0
    assert outcome(cache.set, Key("b"), 2)[0] is ZeroDivisionError
    assert cache == {Key("a"): 1}


@pytest.mark.parametrize("is_weighted", [False, True])
def test_no_memory_at_any_request(is_weighted, nothing_leaks):
    def work(cache, clock):
        for key in range(400):
            cache.set(key if key % 3 else (key,), 20 if key == 350 else 1, 1 + key % 50)
            cache.get(key - 5), cache.pop(key - 90, None)
            clock.now += 0.1
            if key == 100:
                snapshot = cache.snapshot()
            if key == 300:
                cache.clear(lazy=True)
        return len(list(snapshot))

    def attempt(first):
        cache, clock, _ = timed_cache(60, getsizeof=abs if is_weighted else None)
        refuse_requests(first, first)
        result = outcome(work, cache, clock)
        requests = refuse_requests(0, 0)
        cache.check()
        cache["after"] = 1
        return result, requests

    usual, requests = attempt(0)
    results = Counter(attempt(first)[0] for first in range(1, requests + 1))
    assert results.pop((MemoryError, ())) > 20
    assert all(result[0] is MemoryError for result in results if not isinstance(result, int))
    assert usual > 0


def test_a_huge_limit_takes_no_memory_and_memory_goes_back():
    cache = Cache(10**9, 60)
    empty = sys.getsizeof(cache)
    cache.update(dict.fromkeys(range(50_000)))
    full = sys.getsizeof(cache)
    for key in range(49_990):
        del cache[key]
    assert empty < 1000 and full < 50 * 50_000 and sys.getsizeof(cache) < full / 50
    cache.clear()
    assert sys.getsizeof(cache) == empty


def test_a_lazy_clear_releases_over_later_writes():
    freed, cache = [], Cache(10_000)
    cache.update((key, Value(lambda: freed.append(1))) for key in range(6400))
    cache.clear(lazy=True)
    assert (len(cache), freed) == (0, [])
    for _ in range(150):
        before, cache["one"] = len(freed), 1
        assert len(freed) - before <= 128
    assert len(freed) == 6400


LINKS = statements("c[1] = c; c[Key(c)] = 1; c[1] = iter(c); c.own = c; owner.cache = c")


@pytest.mark.parametrize("link", [*LINKS, "c[1] = c; c[2] = c.snapshot(); c.clear(lazy=True)"])
def test_a_cycle_is_collected(link, nothing_leaks):
    class Owner(Value):
        def hook(self, *_):
            return 1

    owner = Owner()
    cache = Labelled("", getsizeof=owner.hook, timer=owner.hook, on_evict=owner.hook)
    exec(link, {"c": cache, "owner": owner, "Key": Key})
    references = weakref.ref(cache), weakref.ref(owner)
    del cache, owner
    gc.collect()
    assert [each() for each in references] == [None, None]


def test_a_deep_chain_of_caches_is_freed():
    freed, chain = [], Value(lambda: freed.append(1))
    for _ in range(20_000):
        outer = Cache(1)
        outer[0], chain = chain, outer
    del chain, outer
    assert freed


@EVERY_COPIER
def test_a_copy_has_the_settings_the_deadlines_and_the_queues(copier):
    cache = Labelled(["mine"], 30, ttl=100, timer=Clock(), getsizeof=len, hash_family="fold")
    for key in range(40):
        cache.set(key, [key], None if key % 2 else 50)
        cache.get(key // 2)
    cache.timer.now = 20
    twin = copier(cache)
    assert (type(twin), twin.label, twin.ttl, twin.currsize) == (Labelled, ["mine"], 100, 30)
    assert (list(twin), twin.hash_family) == (list(cache), cache.hash_family)
    assert (twin[39] is cache._peek(39, None)) == (copier is copy.copy)
    for now, size in (45, 30), (50, sum(key % 2 for key in cache)):
        twin.timer.now = now
        assert len(twin) == size
    twin.check()


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_a_pickle_ages_by_the_wall_clock(protocol, monkeypatch):
    cache, now = Cache(9, 1000), time.time()
    cache.update(usual=cache)
    cache.set("brief", 1, 100), cache.set("for ever", 1, None)
    stored = pickle.dumps(cache, protocol)
    for later, count in (-5000, 3), (500, 2), (5000, 1):
        monkeypatch.setattr(time, "time", lambda later=later: now + later)
        assert len(back := pickle.loads(stored)) == count and back.get("usual", back) is back


def test_an_update_from_a_cache_does_not_start_its_lifetimes_again():
    old, clock, _ = timed_cache()
    old.set("timed", 1), old.set("for ever", 2, None)
    clock.now = 8
    (new := Cache(5, 100, timer=clock)).update(old)
    clock.now = 10
    assert list(new) == ["for ever"]
    (untimed := Cache(5)).update(usual=1)
    new.update(untimed)
    clock.now = 110
    assert list(new) == ["for ever"]


def test_nor_does_it_forget_which_keys_are_in_use():
    misses(old := Cache(100), [*range(20)] * 3 + [*range(100, 900)])
    (new := Cache(50)).update(old)
    misses(new, range(1000, 2000))
    assert misses(new, range(20)) == 0


def test_a_stored_pickle_opens_and_others_are_refused():
    assert_is_the_stored_cache(pickle.loads((FIXTURES / "cache-v1.pickle").read_bytes()))
    restore = Cache(1).__reduce__()[0]
    for arguments, message in ((2, Cache), "newer release"), ((1, dict), "malformed"), ((), "malf"):
        with pytest.raises(pickle.UnpicklingError, match=message):
            restore(*arguments)


def test_the_counts_unpack_as_lru_caches_do_and_have_two_more():
    cache = Cache(1)
    misses(cache, "aab")
    info = pickled(cache.info())
    assert (info, info.evictions, info._asdict()["expiries"]) == ((1, 2, 1, 1), 1, 0)
    assert repr(info).endswith("currsize=1, evictions=1, expiries=0)")
