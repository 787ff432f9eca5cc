"""LRU caches, each with the loop that its users would write. A loop counts its misses."""

import functools
from collections import OrderedDict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from benchmarks.common.libraries import find
from cuckoo import CuckooDict

LIBRARIES = {"cachetools.LRUCache": "cachetools:LRUCache", "lru-dict": "lru:LRU"}


@dataclass(frozen=True)
class Cache:
    make: Callable[[int], Any]
    serve: Callable[[Any, int, Iterable[int]], int]


def installed_caches() -> dict[str, Cache]:
    libraries = {name: find(path) for name, path in LIBRARIES.items()}
    return {
        "OrderedDict": Cache(lambda _: OrderedDict(), _serve_mapping),
        "CuckooDict": Cache(lambda _: CuckooDict(), _serve_mapping),
        **{name: Cache(make, _serve_mapping) for name, make in libraries.items() if make},
        "functools.lru_cache": Cache(_memoized, _serve_calls),
    }


def _serve_mapping(cache: Any, capacity: int, requests: Iterable[int]) -> int:
    """Serve the requests. An ordered dict leaves eviction to this loop, and a library does not."""
    misses, is_ordered_dict = 0, isinstance(cache, OrderedDict | CuckooDict)
    for key in requests:
        if cache.get(key) is None:
            misses += 1
            cache[key] = key
            if is_ordered_dict and len(cache) > capacity:
                cache.popitem(last=False)
        elif is_ordered_dict:
            cache.move_to_end(key)
    return misses


def _memoized(capacity: int) -> Callable[[int], int]:
    return functools.lru_cache(capacity)(lambda key: key)


def _serve_calls(cache: Any, capacity: int, requests: Iterable[int]) -> int:
    before = cache.cache_info().misses
    for key in requests:
        cache(key)
    return cache.cache_info().misses - before
