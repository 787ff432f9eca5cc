"""Cached methods, and the arguments of cache_invalidate."""

import inspect
from types import FunctionType, MethodType
from typing import Any


class CachedMethod:
    """A bound method that gives cache_invalidate its instance, as it does a call."""

    __slots__ = "__func__", "__self__", "__weakref__"

    def __init__(self, function: Any, instance: object) -> None:
        self.__func__, self.__self__ = function, instance

    def __call__(self, /, *args: Any, **kwargs: Any) -> Any:
        return self.__func__(self.__self__, *args, **kwargs)

    def cache_invalidate(self, /, *args: Any, **kwargs: Any) -> Any:
        return self.__func__.cache_invalidate(self.__self__, *args, **kwargs)

    def __getattribute__(self, name: str) -> Any:
        """Pass for a real bound method, with inspect and with those who hold one weakly."""
        if name in (*CachedMethod.__slots__, "cache_invalidate", "__call__"):
            return object.__getattribute__(self, name)
        return getattr(MethodType(self.__func__, self.__self__), name)

    def __eq__(self, other: Any) -> bool:
        is_alike = type(other) is CachedMethod and self.__func__ is other.__func__
        return is_alike and self.__self__ is other.__self__

    def __hash__(self) -> int:
        return hash((self.__func__, id(self.__self__)))

    def __repr__(self) -> str:
        return repr(MethodType(self.__func__, self.__self__))


class CachedClassMethod:
    """A classmethod would hide its class from cache_invalidate."""

    def __init__(self, cached: Any) -> None:
        self.__func__ = cached

    def __get__(self, instance: object, owner: type | None = None) -> Any:
        return CachedMethod(self.__func__, owner or type(instance))


def require_arguments(function: Any, args: tuple[Any, ...], kwargs: dict[str, Any]) -> None:
    """Refuse a number of arguments that no call can have had, as when `self` is left out."""
    if type(function) is not FunctionType:
        return
    code = function.__code__
    has_too_many = len(args) > code.co_argcount and not code.co_flags & inspect.CO_VARARGS
    if has_too_many or len(args) + len(kwargs) < code.co_argcount - len(
        function.__defaults__ or ()
    ):
        raise TypeError(
            f"cache_invalidate takes the arguments of a call of {function.__qualname__}"
            f"{inspect.signature(function)}. For a class method, put @cached above @classmethod"
        )
