"""Cached methods, and the arguments of cache_invalidate."""

import inspect
from types import MethodType
from typing import Any


class BoundToInstance:
    """Stands for the cached function, but gives cache_invalidate the instance, as a call does."""

    def __init__(self, cached: Any, instance: object) -> None:
        vars(self).update(vars(cached))
        self._cached, self._instance = cached, instance

    def __call__(self, /, *args: Any, **kwargs: Any) -> Any:
        return self._cached(*args, **kwargs)

    def cache_invalidate(self, /, *args: Any, **kwargs: Any) -> Any:
        return self._cached.cache_invalidate(self._instance, *args, **kwargs)

    def __getattr__(self, name: str) -> Any:
        return getattr(object.__getattribute__(self, "_cached"), name)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, BoundToInstance) and self._cached is other._cached

    def __hash__(self) -> int:
        return hash(self._cached)


class CachedClassMethod:
    """A classmethod would hide its class from cache_invalidate."""

    def __init__(self, cached: Any) -> None:
        self.__func__ = cached

    def __get__(self, instance: object, owner: type | None = None) -> Any:
        owner = owner or type(instance)
        return MethodType(BoundToInstance(self.__func__, owner), owner)


def require_arguments(function: Any, args: tuple[Any, ...], kwargs: dict[str, Any]) -> None:
    """Refuse a number of arguments that no call can have had, as when `self` is left out."""
    code = getattr(function, "__code__", None)
    if code and len(args) + len(kwargs) < code.co_argcount - len(function.__defaults__ or ()):
        raise TypeError(
            f"cache_invalidate takes all of {inspect.signature(function)}. For a class method, "
            "put @cached above @classmethod"
        )
