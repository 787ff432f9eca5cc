"""A cache's views and its repr. Unlike Mapping's own, they count no hit and read a snapshot."""

from collections.abc import ItemsView, Iterator, KeysView, ValuesView
from itertools import islice
from reprlib import recursive_repr
from typing import Any

MAX_SHOWN = 10
MAX_READ = 100  # for a repr, since any number may have expired
ABSENT = object()


class CacheKeys(KeysView[Any]):
    _mapping: Any

    def __iter__(self) -> Iterator[Any]:
        return iter(self._mapping)  # type: ignore[no-any-return]


class CacheValues(ValuesView[Any]):
    _mapping: Any

    def __iter__(self) -> Iterator[Any]:
        return self._mapping._values()  # type: ignore[no-any-return]

    def __contains__(self, value: object) -> bool:
        return value in iter(self)


class CacheItems(ItemsView[Any, Any]):
    _mapping: Any

    def __iter__(self) -> Iterator[tuple[Any, Any]]:
        return self._mapping._items()  # type: ignore[no-any-return]

    def __contains__(self, item: object) -> bool:
        if not (isinstance(item, tuple) and len(item) == 2):
            return False
        value = self._mapping._peek(item[0], ABSENT)
        return value is not ABSENT and (value is item[1] or bool(value == item[1]))


def items_by_methods(cache: Any) -> Iterator[tuple[Any, Any]]:
    """For a subclass whose __getitem__ may give another value than the one that is stored."""
    return ((key, value) for key in cache if (value := cache._peek(key, ABSENT)) is not ABSENT)


@recursive_repr()
def describe(self: Any) -> str:
    with self.snapshot() as snapshot:
        rows = snapshot._take_rows(MAX_READ) or []
        has_more = len(rows) > 5 * MAX_SHOWN or snapshot._take_rows(1) is not None
    items = islice(zip(rows[::5], rows[1::5], strict=True), MAX_SHOWN)
    parts = ", ".join([f"{key!r}: {value!r}" for key, value in items] + ["..."] * has_more)
    ttl = "" if self.ttl is None else f", ttl={self.ttl!r}"
    return f"<{type(self).__name__} {{{parts}}}, maxsize={self.maxsize!r}{ttl}>"
