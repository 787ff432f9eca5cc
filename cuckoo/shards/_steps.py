"""The two steps of a build, each of which may be a task on another machine.

A step writes one new file with a name of its own, so it may run twice, or beside its twin.
"""

import os
import reprlib
from itertools import islice
from typing import Any, NamedTuple

from cuckoo._dict.cuckoodict import MAX_KEYS
from cuckoo._packed.batch.job import row_named_by
from cuckoo._packed.classes import CLASSES
from cuckoo._packed.codec.stored_types import hint_in, stored_type
from cuckoo._packed.packedcounter import PackedCounter
from cuckoo._packed.packedset import PackedSet
from cuckoo.shards._folder import new_token, write_like
from cuckoo.shards._mapping import kind_of_part
from cuckoo.shards._parts import Split, discard_many, extend_many, save_into, types_of
from cuckoo.shards._router import Router
from cuckoo.shards._spool import read_section, write_spool

# A table's kind, and its types as a pickle stores them
TableType = tuple[str, Any, Any]
# A spool's name, its part's type, and for each shard whether it has any rows
Spool = tuple[str, TableType, bytes]


class _Site(NamedTuple):
    """Where both steps write, and how keys are routed."""

    folder: str
    work: str
    model: str | None  # the old shard whose permissions new files get
    seed: int
    count_of_shards: int


class _Plan(NamedTuple):
    """What the merge of any shard needs to know."""

    site: _Site
    table_type: TableType
    combine: str | None
    spools: list[str]
    removals: str | None  # the spool of the keys to remove


def table_type_of(table: Any) -> TableType:
    kind = kind_of_part(table)
    assert kind is not None
    key_type, value_type = (stored_type(each) or each for each in types_of(table))
    return kind, key_type, value_type


def empty_table(table_type: TableType) -> Any:
    kind, *types = table_type
    return CLASSES[kind](*map(hint_in, types[: 1 + (kind == "dict")]))


def _split_part(site: _Site, part: Any, number: int) -> Spool:
    if kind_of_part(part) is None:
        raise TypeError(
            f"part {number} is a {type(part).__name__}, not a PackedDict, PackedCounter or "
            f"PackedSet{': pass its .shards as the parts' * isinstance(part, Router)}"
        )
    name, count = f"{new_token()}.spool", site.count_of_shards
    path, split = os.path.join(site.work, name), Split(part, site.seed, count)
    write_like(site.model, path, lambda file: write_spool(file, split, count), syncs=False)
    split.verify()
    return name, table_type_of(part), bytes(split.size_of(shard) > 0 for shard in range(count))


def _merge_shard(plan: _Plan, shard: int, old_file: str | None) -> tuple[str, str] | None:
    """Write a shard anew. Return its file's name and checksum, or None if nothing has changed."""
    site, table = plan.site, empty_table(plan.table_type)
    if old_file is not None:
        table = table.load(os.path.join(site.folder, old_file))
    types, has_changed = types_of(table), old_file is None

    def section(spool: str) -> list[Any]:
        return read_section(os.path.join(site.work, spool), shard, site.count_of_shards, types)

    for columns in filter(None, map(section, plan.spools)):
        _combine(table, plan, shard, columns)
        has_changed = True
    size = len(table)
    if plan.removals is not None and (keys := section(plan.removals)):
        discard_many(table, *keys)
    if not has_changed and len(table) == size:
        return None
    name = f"{shard:04}-{new_token()}.unfinished"
    path = os.path.join(site.work, name)
    write_like(site.model, path, lambda file: save_into(table, file))
    with table.load(path, mmap=True) as mapped:
        return name, mapped._file_checksum()


def _combine_by(plan: _Plan) -> Any:
    cls = CLASSES[plan.table_type[0]]
    if cls is PackedCounter:
        return cls.increment_many
    return extend_many if plan.combine == "extend" else cls._store_columns


def _combine(table: Any, plan: _Plan, shard: int, columns: list[Any]) -> None:
    try:
        _combine_by(plan)(table, *columns)
    except OverflowError as error:
        if len(table) >= MAX_KEYS:
            raise OverflowError(
                f"shard {shard} would have over {MAX_KEYS} keys: build the table with a count "
                f"greater than {plan.site.count_of_shards}"
            ) from None
        keys: Any = PackedSet(table.key_type)
        keys._store_columns(columns[0])
        (key,) = islice(keys, row := row_named_by(error), row + 1)
        name = reprlib.Repr()
        name.maxstring = name.maxother = 200
        raise OverflowError(
            f"the parts cannot be combined at the key {name.repr(key)}: {error}"
        ) from None
