"""Makes the files of a generation: splits every part into a spool, and then merges each shard."""

import operator
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Future
from typing import Any

from cuckoo._packed.packedset import PackedSet
from cuckoo.shards._manifest import Generation, Shard
from cuckoo.shards._mapping import descriptions_of, kind_of_part
from cuckoo.shards._parts import extend_many
from cuckoo.shards._router import Router
from cuckoo.shards._steps import (
    Spool,
    TableType,
    _merge_shard,
    _Plan,
    _Site,
    _split_part,
    empty_table,
)
from cuckoo.shards._tasks import client_of, is_lazy, run_tasks, shared

ProgressCallback = Callable[[int], object] | None


class Merger:
    def __init__(self, site: _Site, combine: str | None, progress: ProgressCallback) -> None:
        if progress is not None and not callable(progress):
            raise TypeError(f"progress must be callable, not a {type(progress).__name__}")
        self._site, self._combine, self._progress = site, combine, progress
        self._uses_dask, self._client = False, None
        self._table_type: TableType | None = None
        self._empty: Any = None  # a table of that type
        self._first_name = ""  # what first gave the class and the types
        self._spools: dict[int, str] = {}
        self._removals: str | None = None
        self._is_touched = bytes(site.count_of_shards)

    @property
    def types(self) -> tuple[object, object]:
        return self._empty.key_type, getattr(self._empty, "value_type", None)

    def expect(self, table_type: TableType, name: str) -> None:
        """Take the class and types of a part, which must be those of the parts before."""
        empty, first = empty_table(table_type), self._empty
        if first is None:
            if self._combine is not None:
                extend_many(empty, (), ())  # this refuses a table that has no sequences
            self._first_name = name
        elif (type(empty), descriptions_of(empty)) != (type(first), descriptions_of(first)):
            raise TypeError(
                f"{name} is a {_spelled(empty)}, and {self._first_name} a {_spelled(first)}"
            )
        if not self._spools:  # unlike the folder, the first part knows its named tuples' classes
            self._table_type, self._empty = table_type, empty

    def remove(self, keys: Iterable[Any]) -> None:
        if isinstance(keys, str | bytes):
            raise TypeError("remove takes a column of keys, not one: put it in a list")
        if doomed := PackedSet(self._empty.key_type, keys):
            self._removals, _, has_rows = _split_part(self._site, doomed, 0)
            self._touch(has_rows)

    def split(self, parts: Iterable[Any]) -> None:
        if kind_of_part(parts) or is_lazy(parts):
            raise TypeError("expected an iterable of parts, not one: put it in a list")
        if isinstance(parts, Router):
            raise TypeError(f"expected parts, not a {type(parts).__name__}: pass its .shards")
        lazy, number = {}, 0
        for part in parts:  # enumerate would keep each part until it had the next
            if is_lazy(part):
                lazy[number] = part
            else:
                part = part.result() if isinstance(part, Future) else part
                self._add(number, _split_part(self._site, part, number))
                self._advance()
            part, number = None, number + 1
        if lazy:
            self._uses_dask, self._client = True, client_of(list(lazy.values()))
            calls = [(self._site, part, number) for number, part in lazy.items()]
            spools = run_tasks(self._client, _split_part, calls, self._advance)
            for number, spool in zip(lazy, spools, strict=True):
                self._add(number, spool)

    def merge(self, number: int, old: Sequence[Any]) -> tuple[Generation, dict[str, str]]:
        """Return the generation, and by each new shard's name its file in the work folder.

        `old` has each Shard that there is so far, or None.
        """
        if self._table_type is None:
            raise ValueError("there are no parts to build from: give at least one, even if empty")
        shards, new = list(old), {}
        for i, (unfinished, checksum) in self._merge_touched(self._table_type, old).items():
            shards[i] = Shard(f"{i:04}-{checksum}.cuckoo", checksum)
            new[shards[i].file] = unfinished
        kind, types = self._table_type[0], descriptions_of(self._empty)
        return Generation(number, kind, *types, self._combine, self._site.seed, tuple(shards)), new

    def _merge_touched(
        self, table_type: TableType, old: Sequence[Any]
    ) -> dict[int, tuple[str, str]]:
        spools = [name for _, name in sorted(self._spools.items())]
        plan = _Plan(self._site, table_type, self._combine, spools, self._removals)
        due = [
            (i, each and each.file) for i, each in enumerate(old) if self._is_touched[i] or not each
        ]
        for _ in range(len(old) - len(due)):
            self._advance()
        if self._uses_dask:
            for_all = shared(plan)
            calls = [(for_all, *call) for call in due]
            results = run_tasks(self._client, _merge_shard, calls, self._advance)
        else:
            results = []
            for call in due:
                results.append(_merge_shard(plan, *call))
                self._advance()
        return {shard: result for (shard, _), result in zip(due, results, strict=True) if result}

    def _add(self, number: int, spool: Spool) -> None:
        name, table_type, has_rows = spool
        self.expect(table_type, f"part {number}")
        self._spools[number] = name
        self._touch(has_rows)

    def _touch(self, has_rows: bytes) -> None:
        self._is_touched = bytes(map(operator.or_, self._is_touched, has_rows))

    def _advance(self) -> None:
        if self._progress is not None:
            self._progress(1)


def _spelled(empty: Any) -> str:
    return repr(empty).rpartition(", ")[0] + ")"
