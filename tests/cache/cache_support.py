"""A clock that tests set, and caches that stored files hold."""

import cuckoo.cache
from cuckoo.cache import Cache
from hashfamilies import XXHash


class Clock:
    def __init__(self, now=0.0):
        self.now = now

    def __call__(self):
        return self.now


class Recorder(list):
    """An on_evict that keeps what it is given."""

    def __call__(self, key, value):
        self.append((key, value))


class Labelled(Cache):
    def __init__(self, label, maxsize=100, **settings):
        super().__init__(maxsize, **settings)
        self.label = label


def timed_cache(maxsize=100, ttl=10, **settings):
    clock, gone = Clock(), Recorder()
    return Cache(maxsize, ttl, timer=clock, on_evict=gone, **settings), clock, gone


def stored_cache():
    """What the fixtures hold. One key lived for a second, and one lives for 300 years."""
    cache = Cache(50, 1e10, getsizeof=len, hash_family=XXHash(seed=3))
    cache["a"], cache[1, cuckoo.cache._Keywords, "b"] = "text", [cache]
    cache.set("brief", "x", 1)
    cache.set(b"for ever", (), None)
    return cache


def assert_is_the_stored_cache(cache):
    cache.check()
    assert list(cache) == ["a", (1, cuckoo.cache._Keywords, "b"), b"for ever"]
    assert cache["a"] == "text" and cache[1, cuckoo.cache._Keywords, "b"][0] is cache
    assert (cache.maxsize, cache.ttl, cache.currsize) == (50, 1e10, 5)
    assert (cache.getsizeof, cache.hash_family) == (len, XXHash(seed=3))
