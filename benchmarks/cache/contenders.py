"""The caches, each made as its users would make it, and the loops that serve requests."""

import functools
import threading
from collections.abc import Callable, Hashable, Iterable
from typing import Any

from benchmarks.common.libraries import find
from cuckoo.cache import Cache, cached

Maker = Callable[[int, float], Any]  # from a size and a lifetime
LIFETIME = 600
LIBRARIES = "cachebox", "cachetools"


def missing_libraries() -> list[str]:
    return [name for name in LIBRARIES if not find(name)]


def mappings() -> dict[str, Maker]:
    """Those whose names do not say LRU have lifetimes."""
    box, tools = map(find, LIBRARIES)
    makers = {
        "cachebox `TTLCache`": box and box.TTLCache,
        "`Cache`": Cache,
        "cachetools `TTLCache`": tools and tools.TTLCache,
        "cachebox `LRUCache`": box and (lambda size, ttl: box.LRUCache(size)),
        "`Cache`, no lifetime": lambda size, ttl: Cache(size),
    }
    return {name: make for name, make in makers.items() if make}


def memoizers() -> dict[str, Maker]:
    """All but lru_cache have lifetimes, and all are safe among threads."""
    box, tools = map(find, LIBRARIES)
    decorators = {
        "`lru_cache`": lambda size, ttl: functools.lru_cache(size),
        "`cached`": cached,
        "`cachebox.cached`": box and (lambda size, ttl: box.cached(box.TTLCache(size, ttl))),
        "`cachetools.cached`": tools
        and (lambda size, ttl: tools.cached(tools.TTLCache(size, ttl), lock=threading.Lock())),
    }
    return {
        name: lambda size, ttl, make=make: make(size, ttl)(_one)
        for name, make in decorators.items()
        if make
    }


def _one(key: Hashable) -> int:
    return 1


def serve(cache: Any, requests: Iterable[Hashable]) -> int:
    """Return the number of misses."""
    get, misses = cache.get, 0
    for key in requests:
        if get(key) is None:
            cache[key] = 1
            misses += 1
    return misses


def call(function: Any, requests: Iterable[Hashable]) -> None:
    for key in requests:
        function(key)
