import sys
from collections.abc import Iterable
from typing import Any, Final, Literal, Self, TypeAlias, TypeVar, overload

from _typeshed import SupportsKeysAndGetItem

from cuckoo._methods.common import _EveryMapping
from hashfamilies import HashFamily

_K = TypeVar("_K")
_V = TypeVar("_V")
_T = TypeVar("_T")
_U = TypeVar("_U")

if sys.version_info >= (3, 15):
    _Builtin: TypeAlias = dict[_T, _U] | frozendict[_T, _U]  # noqa: F821
else:
    _Builtin: TypeAlias = dict[_T, _U]

MAX_KEYS: Final[int]

class CuckooDict(_EveryMapping[_K, _V]):
    @overload
    def __init__(self, /, *, hash_family: HashFamily | str = ...) -> None: ...
    @overload
    def __init__(
        self: CuckooDict[str, _V], /, *, hash_family: HashFamily | str = ..., **items: _V
    ) -> None: ...
    @overload
    def __init__(
        self,
        source: SupportsKeysAndGetItem[_K, _V] | Iterable[tuple[_K, _V]],
        /,
        *,
        hash_family: HashFamily | str = ...,
    ) -> None: ...
    @overload
    def __init__(
        self: CuckooDict[str, _V],
        source: SupportsKeysAndGetItem[str, _V] | Iterable[tuple[str, _V]],
        /,
        *,
        hash_family: HashFamily | str = ...,
        **items: _V,
    ) -> None: ...
    # For CuckooDict(line.split("=") for line in lines)
    @overload
    def __init__(
        self: CuckooDict[str, str],
        source: Iterable[list[str]],
        /,
        *,
        hash_family: HashFamily | str = ...,
    ) -> None: ...
    @overload
    def __init__(
        self: CuckooDict[bytes, bytes],
        source: Iterable[list[bytes]],
        /,
        *,
        hash_family: HashFamily | str = ...,
    ) -> None: ...
    def __new__(cls, /, *args: Any, **kwargs: Any) -> Self: ...
    @overload
    @classmethod
    def fromkeys(
        cls, iterable: Iterable[_T], value: None = None, /
    ) -> CuckooDict[_T, Any | None]: ...
    @overload
    @classmethod
    def fromkeys(cls, iterable: Iterable[_T], value: _U, /) -> CuckooDict[_T, _U]: ...
    def copy(self) -> CuckooDict[_K, _V]: ...
    @overload
    def to_dict(self, *, deep: Literal[False] = False) -> dict[_K, _V]: ...
    @overload
    def to_dict(self, *, deep: bool) -> dict[_K, Any]: ...
    def __or__(
        self, other: CuckooDict[_T, _U] | _Builtin[_T, _U], /
    ) -> CuckooDict[_K | _T, _V | _U]: ...
    def __ror__(self, other: _Builtin[_T, _U], /) -> CuckooDict[_K | _T, _V | _U]: ...
    def __ior__(  # type: ignore[misc]
        self, other: SupportsKeysAndGetItem[_K, _V] | Iterable[tuple[_K, _V]], /
    ) -> Self: ...
    def __dask_tokenize__(self) -> object: ...
    @classmethod
    def __get_pydantic_core_schema__(cls, annotation: Any, handler: Any, /) -> Any: ...

def _restore_dict(version: object = None, *arguments: Any) -> Any: ...
