"""cached(), which checks its arguments and dresses a CachedFunction as the function."""

import inspect
import time
from collections.abc import Callable, Hashable, Mapping
from datetime import timedelta
from functools import update_wrapper
from typing import Any, ParamSpec, TypeVar, cast, overload

from cuckoo.cache._binding import CachedClassMethod
from cuckoo.cache._cache import Cache
from cuckoo.cache._memo import CachedFunction

P = ParamSpec("P")
R = TypeVar("R")

DEFAULT_MAXSIZE = 128
OWN_NAMES = "cache", "cache_clear", "cache_info", "cache_invalidate", "cache_parameters"


@overload
def cached(maxsize: Callable[P, R]) -> CachedFunction[P, R]: ...
@overload
def cached(
    maxsize: float | None = DEFAULT_MAXSIZE,
    ttl: float | timedelta | None = None,
    *,
    typed: bool = False,
    key: Callable[..., Hashable] | None = None,
    timer: Callable[[], float] = time.monotonic,
) -> Callable[[Callable[P, R]], CachedFunction[P, R]]: ...
def cached(
    maxsize: Any = DEFAULT_MAXSIZE,
    ttl: float | timedelta | None = None,
    *,
    typed: bool = False,
    key: Callable[..., Hashable] | None = None,
    timer: Callable[[], float] = time.monotonic,
) -> Any:
    """Keep the results of a function, a method or an async def in a Cache(maxsize, ttl).

    Keys are made as functools.lru_cache makes them, or by key(*args, **kwargs). Callers that miss
    the same key share one computation. An exception is not kept.
    """
    if callable(maxsize) or isinstance(maxsize, classmethod | property):
        return cached(DEFAULT_MAXSIZE, ttl, typed=typed, key=key, timer=timer)(cast(Any, maxsize))
    if isinstance(maxsize, Mapping):
        raise TypeError("cached takes a size. To memoize in a mapping, use cachetools.cached")
    Cache(maxsize, ttl, timer=timer)  # so that a bad argument is refused where it was written
    if key is not None and not callable(key):
        raise TypeError(f"key must be callable, not a {type(key).__name__}")
    if key is not None and typed:
        raise ValueError("typed=True has no effect on the keys that key makes: put the types in")

    def decorate(function: Any) -> Any:
        if isinstance(function, classmethod):
            return CachedClassMethod(decorate(function.__func__))
        _require_cacheable(function)
        is_async = any(map(inspect.iscoroutinefunction, _bodies_of(function)))
        result = CachedFunction(function, Cache(maxsize, ttl, timer=timer), typed, key, is_async)
        update_wrapper(result, function)
        for name in OWN_NAMES:  # another cache's wrapper may have them among its attributes
            vars(result).pop(name, None)
        if is_async:
            vars(result).update(_traits_of_coroutine_function(result))
        return result

    return decorate


def _bodies_of(function: object) -> tuple[object, object]:
    return function, type(function).__call__


def _require_cacheable(function: object) -> None:
    if isinstance(function, staticmethod | property):
        raise TypeError(f"put @{type(function).__name__} above @cached, not below it")
    if not callable(function):
        raise TypeError(f"cached takes a function, not a {type(function).__name__}")
    for body in _bodies_of(function):
        if inspect.isgeneratorfunction(body) or inspect.isasyncgenfunction(body):
            raise TypeError(f"{function!r} makes a generator, which one caller would use up")


def _traits_of_coroutine_function(result: object) -> dict[str, object]:
    """With these, inspect.iscoroutinefunction says yes, and so frameworks await the result."""

    async def call(*args: object, **kwargs: object) -> None:
        """Only its code is used."""

    name = getattr(result, "__name__", "call")
    traits = {"__code__": call.__code__, "__defaults__": None, "__kwdefaults__": None}
    return {"__name__": name, "__annotations__": getattr(result, "__annotations__", {}), **traits}
