"""Copies of a Cache, and its pickle format. Every earlier version must stay readable.

A pickle is a call of `cuckoo.cache._restore_cache(version, cls)`, which gives a blank cache, and
then of `cuckoo.cache._fill_cache(cache, (settings, slices, state))`. So anything in the second call
may refer to the cache. It holds no layout, no hashes and no counts of hits. In version 1:

    settings   the keyword arguments of Cache, or None if it has had them
    slices     pairs of a time.time() and a flat list of rows, oldest first
    state      that of a subclass, or None

A row is five items: the key, the value, the seconds that it had left at that time or None, its
weight or None, and its rank. That is its hits, up to 3, plus 4 if it is in the small queue.
"""

import time
from collections.abc import Iterator
from copy import deepcopy
from pickle import UnpicklingError
from typing import Any

from cuckoo._base.formats import refuse_newer
from cuckoo._methods.copying import set_state

FORMAT_VERSION = 1
SLICE_ROWS = 256


def base_of(cls: type) -> Any:
    """Return Cache itself, whose methods a subclass may have overridden, or None."""
    return next((each for each in reversed(cls.__mro__) if "_add_rows" in vars(each)), None)


def blank_reduction(cache: Any) -> tuple[Any, ...]:
    return _restore_cache, (FORMAT_VERSION, type(cache))


def state_of(cache: Any) -> Any:
    if type(cache) is base_of(type(cache)):
        return None
    return cache.__getstate__()


def next_slice(snapshot: Any, count: int) -> tuple[float, list[Any]] | None:
    """The wall clock is read first, so that a delay can only shorten a lifetime."""
    taken_at, rows = time.time(), snapshot._take_rows(count)
    return None if rows is None else (taken_at, rows)


def reduction_of(cache: Any, base: Any) -> tuple[Any, ...]:
    with base.snapshot(cache) as snapshot:
        slices = list(iter(lambda: next_slice(snapshot, SLICE_ROWS), None))
    contents = cache._settings(), slices, state_of(cache)
    return *blank_reduction(cache), contents, None, None, _fill_cache


def _restore_cache(version: object = None, *arguments: Any) -> Any:
    refuse_newer("this pickle of a Cache", version, FORMAT_VERSION, UnpicklingError)
    cls = arguments[0] if len(arguments) == 1 else None
    if version != 1 or not isinstance(cls, type) or base_of(cls) is None:
        raise UnpicklingError("malformed pickle of a Cache")
    return base_of(cls).__new__(cls)


def _fill_cache(cache: Any, contents: tuple[Any, Any, Any]) -> None:
    settings, slices, state = contents
    if settings is not None:
        base_of(type(cache)).__init__(cache, **settings)
    set_state(cache, state)
    for taken_at, rows in slices:
        now = cache._now()
        cache._add_rows(rows, now - max(time.time() - taken_at, 0))


def copy_of(cache: Any, base: Any, memo: dict[int, Any] | None) -> Any:
    """Return a copy, which is a deep one if there is a memo."""
    result = base.__new__(type(cache))
    if memo is not None:
        memo[id(cache)] = result

    def copied(value: Any) -> Any:
        return value if memo is None else deepcopy(value, memo)

    with base.snapshot(cache) as snapshot:
        _fill_cache(result, copied((cache._settings(), (), state_of(cache))))
        for start, rows in _slices_for(result, snapshot):
            result._add_rows(copied(rows), start)
    return result


def update_from_cache(cache: Any, base: Any, source: Any) -> None:
    """Weigh the values anew, since the two caches may do that differently."""
    usual = None if source._settings()["ttl"] is not None else cache._settings()["ttl"]
    with base.snapshot(source) as snapshot:
        for start, rows in _slices_for(cache, snapshot):
            rows[2::5] = [usual if left is None else left for left in rows[2::5]]
            rows[3::5] = [None] * (len(rows) // 5)
            cache._add_rows(rows, start)


def _slices_for(cache: Any, snapshot: Any) -> Iterator[tuple[float, list[Any]]]:
    """Give the rows with a time of the cache's own, which was read just before them."""
    while True:
        start, rows = cache._now(), snapshot._take_rows(SLICE_ROWS)
        if rows is None:
            return
        yield start, rows
