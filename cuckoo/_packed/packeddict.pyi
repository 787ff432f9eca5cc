from collections.abc import Iterable, Mapping
from typing import Any, Self, TypeVar, overload

from _typeshed import SupportsKeysAndGetItem

from cuckoo._methods.common import _EveryMapping
from cuckoo._packed.base_class import Packed
from cuckoo._views.snapshot_iterator import CuckooSnapshot
from hashfamilies import HashFamily

_K = TypeVar("_K", bound=int | str | bytes | tuple[Any, ...])
_V = TypeVar("_V")
_Key = TypeVar("_Key", bound=int | str | bytes | tuple[Any, ...])
_Value = TypeVar("_Value")
_T = TypeVar("_T")

class PackedDict(Packed[_K], _EveryMapping[_K, _V]):
    @overload
    def __init__(
        self,
        key_type: type[_K],
        value_type: type[_V],
        source: SupportsKeysAndGetItem[_K, _V] | Iterable[tuple[_K, _V]] = (),
        *,
        hash_family: HashFamily | str = ...,
    ) -> None: ...
    # To a type checker, `X | None` and a Mapping are no classes.
    # Annotate the table to give its values a type.
    @overload
    def __init__(
        self: PackedDict[_Key, Any],
        key_type: type[_Key],
        value_type: object,
        source: SupportsKeysAndGetItem[_Key, Any] | Iterable[tuple[_Key, Any]] = (),
        *,
        hash_family: HashFamily | str = ...,
    ) -> None: ...
    def __new__(cls, /, *args: Any, **kwargs: Any) -> Self: ...
    @classmethod
    def fromkeys(
        cls,
        iterable: Iterable[_Key],
        value: _Value,
        /,
        *,
        key_type: type[_Key] | None = None,
        value_type: object = None,
    ) -> PackedDict[_Key, _Value]: ...
    @property
    def value_type(self) -> type[_V]: ...
    def get_array(self, keys: Iterable[object], default: _V = ...) -> Any: ...
    def set_many(self, keys: Iterable[_K], values: Iterable[_V]) -> None: ...
    def increment_many(self, keys: Iterable[_K], by: float | Iterable[float] = 1) -> None: ...
    def increment(self, key: _K, by: float = 1) -> _V: ...
    def append(self: PackedDict[_K, tuple[_T, ...]], key: _K, item: _T) -> None: ...
    def append_many(
        self: PackedDict[_K, tuple[_T, ...]], keys: Iterable[_K], items: Iterable[_T]
    ) -> None: ...
    def factorize(self, keys: Iterable[_K]) -> Any: ...
    def snapshot(self) -> CuckooSnapshot[tuple[_K, _V]]: ...
    def copy(self) -> PackedDict[_K, _V]: ...
    def to_dict(self, *, deep: bool = False) -> dict[_K, _V]: ...
    def __or__(self, other: Mapping[_K, _V], /) -> PackedDict[_K, _V]: ...
    def __ror__(self, other: Mapping[_K, _V], /) -> PackedDict[_K, _V]: ...
    def __ior__(
        self, other: SupportsKeysAndGetItem[_K, _V] | Iterable[tuple[_K, _V]], /
    ) -> Self: ...
