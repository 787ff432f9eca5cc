"""The result of Cache.info() and cache_info()."""

from typing import Any, NamedTuple, Self


class _Sizes(NamedTuple):
    hits: int
    misses: int
    maxsize: Any
    currsize: Any


class CacheInfo(_Sizes):
    """It unpacks and compares as lru_cache's four counts do, and has two more by name."""

    evictions: int = 0
    expiries: int = 0

    def __new__(
        cls,
        hits: int,
        misses: int,
        maxsize: Any,
        currsize: Any,
        evictions: int = 0,
        expiries: int = 0,
    ) -> Self:
        self = super().__new__(cls, hits, misses, maxsize, currsize)
        self.evictions, self.expiries = evictions, expiries
        return self

    def _asdict(self) -> dict[str, Any]:
        return super()._asdict() | {"evictions": self.evictions, "expiries": self.expiries}

    def __repr__(self) -> str:
        return f"CacheInfo({', '.join(f'{k}={v!r}' for k, v in self._asdict().items())})"
