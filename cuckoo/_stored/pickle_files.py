"""save_pickle() and load_pickle(): a CuckooDict or a Cache as a series of small pickles.

The first pickle gives a blank table. Each later one adds to it, and names it by a call of
`cuckoo._table_being_loaded()`, so a value that refers to its own table does not pickle that again.
"""

import copyreg
import io
import os
import pickle
from collections.abc import Callable, Generator
from contextlib import closing
from itertools import chain, islice
from typing import Any

from cuckoo._dict.cuckoodict import CuckooDict
from cuckoo._packed.files.api import path_in
from cuckoo._packed.files.atomic import replace_file
from cuckoo._packed.files.loading import open_regular
from cuckoo._packed.files.turns import Turn
from cuckoo._stored.pickle_frames import READ_BYTES, read_frames, write_frames
from cuckoo.cache import Cache
from cuckoo.cache._reduction import _fill_cache, blank_reduction, next_slice, state_of

Path = str | bytes | os.PathLike[str] | os.PathLike[bytes]
Reduction = tuple[Any, ...]

PROTOCOL = 5
# A slice is one stretch with the GIL. The first is short, since its values may be huge.
FIRST_ROWS, MOST_ROWS, SLICE_BYTES = 8, 512, 64 * 1024


def save_pickle(table: CuckooDict[Any, Any] | Cache[Any, Any], path: Path) -> None:
    """Write a CuckooDict or a Cache as it is now, while other threads go on using it.

    The new file takes the place of any old one in a single step. It holds many small pickles, so an
    object that several items share may come back as several.
    """
    if not issubclass(type(table), CuckooDict | Cache):
        advice = ": call its save()" if hasattr(table, "key_type") else ""
        raise TypeError(f"expected a CuckooDict or a Cache, not a {type(table).__name__}{advice}")
    name, slicer = _path_of(path), _Slicer(table)
    parts = slicer.of_cache() if _is_reduced_as_a_cache(type(table)) else slicer.of_reduction()
    with Turn() as turn, closing(parts):
        blank = next(parts)  # this takes the snapshot
        replace_file(name, turn, lambda file: write_frames(file, chain([blank], parts)))


def load_pickle(path: Path) -> Any:
    """Return the table that save_pickle wrote. ValueError names what is wrong with a file.

    Like pickle.load, this runs code from the file, so load only those that you trust.
    """
    name, table = _path_of(path), None
    with open_regular(name, READ_BYTES) as file:
        for number, payload in enumerate(read_frames(file, name)):
            result = _Unpickler(payload, table).load()
            table = table if number else result
    if table is None:
        raise ValueError(f"{name} is damaged: it holds no table")
    return table


def _is_reduced_as_a_cache(cls: Any) -> bool:
    """A subclass that has its own reduction is saved by that, as pickle would save it."""
    has_usual = cls.__reduce__ is Cache.__reduce__ and cls.__reduce_ex__ is Cache.__reduce_ex__
    return has_usual and cls not in copyreg.dispatch_table


def _path_of(path: Path) -> str:
    if (name := path_in(path)) is None:
        raise TypeError(f"expected a path, not a {type(path).__name__}")
    return name


def _table_being_loaded() -> None:
    raise pickle.UnpicklingError("this is a part of a file: open that with cuckoo.load_pickle")


_table_being_loaded.__module__ = "cuckoo"


class _Unpickler(pickle.Unpickler):
    def __init__(self, payload: bytes, table: object) -> None:
        super().__init__(io.BytesIO(payload))
        self._table = table

    def find_class(self, module: str, name: str) -> Any:
        if (module, name) == ("cuckoo", "_table_being_loaded"):
            return lambda table=self._table: table
        return super().find_class(module, name)


class _Slicer:
    """Makes the pickles of one table."""

    def __init__(self, table: Any) -> None:
        self._table, self._rows = table, FIRST_ROWS
        self._reducers: dict[type, Callable[[Any], Any]] = copyreg.dispatch_table.copy()
        self._usual_reducer = self._reducers.get(type(table))
        self._reducers[_Reduced] = lambda wrapper: wrapper.reduction

    def of_reduction(self) -> Generator[bytes, None, None]:
        reduction = self._reduce_whole(self._table)
        create, arguments, state, elements, items, set_state = (*reduction, *[None] * 4)[:6]
        items = chain(items or ())  # a reduction's own iterator starts over if asked again
        yield self._blank((create, arguments))
        while some := list(islice(items, self._rows)):
            yield self._slice((_table_being_loaded, (), None, None, iter(some)))
        if state is not None or elements is not None:
            yield self._dump((_table_being_loaded, (), state, elements, None, set_state))

    def of_cache(self) -> Generator[bytes, None, None]:
        cache = self._table
        with Cache.snapshot(cache) as snapshot:
            yield self._blank(blank_reduction(cache))
            yield self._dump((_fill_cache, (cache, (cache._settings(), (), state_of(cache)))))
            while some := next_slice(snapshot, self._rows):
                yield self._slice((_fill_cache, (cache, (None, [some], None))))

    def _reduce_whole(self, table: Any) -> Any:
        return self._usual_reducer(table) if self._usual_reducer else table.__reduce_ex__(PROTOCOL)

    def _reduce(self, table: object) -> Any:
        return (_table_being_loaded, ()) if table is self._table else self._reduce_whole(table)

    def _blank(self, reduction: Reduction) -> bytes:
        payload = self._dump(reduction)
        self._reducers[type(self._table)] = self._reduce
        return payload

    def _slice(self, reduction: Reduction) -> bytes:
        payload = self._dump(reduction)
        fitting = self._rows * SLICE_BYTES // len(payload)
        self._rows = max(min(fitting, 2 * self._rows, MOST_ROWS), 1)
        return payload

    def _dump(self, reduction: Reduction) -> bytes:
        pickler = pickle.Pickler(file := io.BytesIO(), PROTOCOL)
        pickler.dispatch_table = self._reducers
        pickler.dump(_Reduced(reduction))
        return file.getvalue()


class _Reduced:
    """Is pickled as this reduction."""

    def __init__(self, reduction: Reduction) -> None:
        self.reduction = reduction
