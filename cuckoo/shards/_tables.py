"""The read-only tables that a folder of shards gives.

A pickle is a call of `cuckoo.shards._restore_table(version, folder, number, identity, key_type,
value_type)`. The number and the identity are the generation's, and the types are as in a mapped
table's pickle. Every earlier version must stay readable.
"""

import operator
from collections import Counter
from collections.abc import ItemsView, Iterable, Iterator, Mapping, MutableMapping, Set, ValuesView
from functools import cached_property
from itertools import chain
from pickle import PicklingError, UnpicklingError
from typing import (
    TYPE_CHECKING,
    Any,
    ClassVar,
    Generic,
    NoReturn,
    Self,
    SupportsIndex,
    TypeVar,
    overload,
)

from cuckoo._base.formats import refuse_newer
from cuckoo._methods.stand_in import pass_for_dict
from cuckoo._packed.codec.stored_types import hint_in, stored_again, stored_type
from cuckoo._packed.packedcounter import PackedCounter, has_same_counts
from cuckoo._packed.packeddict import PackedDict
from cuckoo._packed.packedset import PackedSet
from cuckoo.shards._manifest import Generation, read_manifest
from cuckoo.shards._mapping import map_shards, require_own_keys
from cuckoo.shards._parts import are_alike, types_of
from cuckoo.shards._ranking import most_common
from cuckoo.shards._router import MappingRouter, Router

PICKLE_VERSION = 1

Key = int | str | bytes | tuple[Any, ...]
K = TypeVar("K", bound=Key)
V = TypeVar("V")
T = TypeVar("T")
S = TypeVar("S")
NO_DEFAULT: Any = object()


class _Sharded(Router, Generic[K, S]):
    # For a table that was unpickled too late: the reason, and the pickle's arguments. It is closed.
    _stale: tuple[str, tuple[Any, ...]] | None = None

    def __init__(self, shards: tuple[Any, ...], seed: int, folder: str, state: Generation) -> None:
        self.folder, self._opened = folder, (shards, state)
        self._size = sum(map(len, shards))

    @property
    def shards(self) -> tuple[S, ...]:
        """The mapped table of each shard."""
        return self._shards

    @property
    def _shards(self) -> tuple[Any, ...]:
        if self._stale:
            self._require_open()
        return self._opened[0]

    @property
    def _state(self) -> Generation:
        if self._stale:
            self._require_open()
        return self._opened[1]

    @cached_property
    def _identity(self) -> str:
        return self._state.identity

    @property
    def generation(self) -> int:
        """The number of builds and updates that have changed the folder, up to this table."""
        return self._state.number

    @property
    def combine(self) -> Any:
        """The `combine` that the table was built with, which updates follow."""
        return self._state.combine

    @property
    def labels(self) -> tuple[str, ...]:
        """The labels of the updates that this table has had since it was built, in order."""
        return self._state.labels

    def is_current(self) -> bool:
        """Return whether the folder still has this table, and not a later or another one."""
        try:
            return self._stale is None and read_manifest(self.folder)[0] == self._state
        except FileNotFoundError:
            return False

    @property
    def key_type(self) -> type[K]:
        return self._shards[0].key_type  # type: ignore[no-any-return]

    def __len__(self) -> int:
        self._require_open()
        return self._size

    def __iter__(self) -> Iterator[K]:
        self._require_open()
        return chain.from_iterable(self._shards)

    def check(self) -> None:
        """Verify every byte, and that each key is in its shard. ValueError names what is wrong."""
        self._require_open()
        for number, shard in enumerate(self._shards):
            shard.check()
            require_own_keys(shard, self.folder, self._state, number)

    def close(self) -> None:
        """Unmap the shards, once lookups under way have ended. Any later use raises ValueError."""
        super().close()
        if not self._stale:
            for shard in self._shards:
                shard.close()

    def __enter__(self) -> Self:
        self._require_open()
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __copy__(self) -> Self:
        """Share the mapped files, whatever has become of the folder."""
        return type(self)(self._twins(), self._state.seed, self.folder, self._state)

    def __deepcopy__(self, memo: object) -> Self:
        return self.__copy__()

    def __reduce__(self) -> tuple[Any, ...]:
        if self._stale:  # Dask's scheduler passes a task on, and need not see the folder itself
            return _restore_table, self._stale[1]
        self._require_open()
        place = self.folder, self.generation, self._identity
        return _restore_table, (
            PICKLE_VERSION,
            *place,
            *map(stored_type, types_of(self._shards[0])),
        )

    def __repr__(self) -> str:
        if self._stale:
            return f"<stale {type(self).__name__} at {self.folder!r}>"
        name = f"{'closed ' * self.closed}{type(self).__name__}"
        return f"<{name} of {self._size:,} keys in {len(self._shards)} shards at {self.folder!r}>"

    def _why_closed(self) -> str:
        return self._stale[0] if self._stale else super()._why_closed()

    def _require_open(self) -> None:
        if self.closed:
            raise ValueError(self._why_closed())


class ShardedDict(_Sharded[K, PackedDict[K, V]], MappingRouter, Mapping[K, V]):
    """A read-only mapping in a folder of shards. It iterates shard by shard."""

    __hash__: ClassVar[None] = None  # type: ignore[assignment]

    if TYPE_CHECKING:

        def __getitem__(self, key: K, /) -> V: ...
        @overload
        def get(self, key: K, default: None = None, /) -> V | None: ...
        @overload
        def get(self, key: K, default: T, /) -> V | T: ...
        def get(self, key: K, default: Any = None, /) -> Any: ...

    @property
    def value_type(self) -> type[V]:
        return self.shards[0].value_type

    def get_array(self, keys: Iterable[object], default: V = NO_DEFAULT) -> Any:
        """Return the values as a NumPy array. With no default, an absent key raises KeyError."""
        return self._get_array(keys, default, default is not NO_DEFAULT)

    def to_dict(self, *, deep: bool = False) -> dict[K, V]:
        """Return the items as a builtin dict, in memory, with a dict for each mapping.

        The shards hold no tables, so `deep` makes no difference.
        """
        self._require_open()
        result: dict[K, V] = {}
        for shard in self._shards:
            result |= shard.to_dict()
        return result

    toDict = to_dict  # the name that pandas's JSON writer calls

    def __dir__(self) -> list[str]:
        """Leave out the methods of dict, which the table's __class__ would add."""
        return [*dir(type(self)), *vars(self)]

    def __getstate__(self) -> NoReturn:
        """Stop a library that saves a dict's subclass by its attributes, and not by __reduce__."""
        raise PicklingError(f"a {type(self).__name__} can be saved only by pickle, or as to_dict()")

    def values(self) -> ValuesView[V]:
        return _Values(self)

    def items(self) -> ItemsView[K, V]:
        return _Items(self)

    def __eq__(self, other: object) -> bool:
        """Compare item by item, where Mapping's own would make a dict of each side."""
        if not isinstance(other, Mapping):
            return NotImplemented
        # As between two packed tables, a NaN matches a NaN.
        matches = are_alike if isinstance(other, PackedDict | ShardedDict) else operator.eq
        return len(self) == len(other) and all(
            matches(value, other.get(key, NO_DEFAULT)) for key, value in self.items()
        )


class ShardedCounter(ShardedDict[K, int]):
    """A read-only counter in a folder of shards. An absent key counts 0."""

    @property
    def shards(self) -> tuple[PackedCounter[K], ...]:
        """The mapped table of each shard."""
        return self._shards

    def __missing__(self, key: K) -> int:
        return 0

    def __eq__(self, other: object) -> bool:
        """Between counters, an absent key equals a count of 0."""
        if not isinstance(other, Counter | PackedCounter | ShardedCounter):
            return super().__eq__(other)
        return has_same_counts(self, other)

    def get_array(self, keys: Iterable[object], default: int = 0) -> Any:
        """Return the keys' counts as a NumPy array."""
        return super().get_array(keys, default)

    def total(self) -> int:
        return sum(shard.total() for shard in self.shards)

    def most_common(self, n: SupportsIndex | None = None) -> list[tuple[K, int]]:
        """Return the n (key, count) pairs with the greatest counts, or all. Ties go by key."""
        return most_common(self.shards, len(self) if n is None else operator.index(n))


class ShardedSet(_Sharded[K, PackedSet[K]], Set[K]):
    """A read-only set in a folder of shards. Its operators give a set, in memory."""

    @classmethod
    def _from_iterable(cls, keys: Iterable[T]) -> set[T]:
        return set(keys)


class _Values(ValuesView[V]):
    _mapping: ShardedDict[Any, V]

    def __iter__(self) -> Iterator[V]:
        return chain.from_iterable(shard.values() for shard in self._mapping.shards)

    def __contains__(self, value: object) -> bool:
        return any(each is value or each == value for each in self)


class _Items(ItemsView[K, V]):
    _mapping: ShardedDict[K, V]

    def __iter__(self) -> Iterator[tuple[K, V]]:
        return chain.from_iterable(shard.items() for shard in self._mapping.shards)

    def __contains__(self, item: object) -> bool:
        """Use get, since a counter's absent key is no item, though it counts 0."""
        if not (isinstance(item, tuple) and len(item) == 2):
            return False
        value = self._mapping.get(item[0], NO_DEFAULT)
        return value is not NO_DEFAULT and bool(value == item[1])


class _OfUnknownKind(ShardedCounter[Any]):
    """A stale table whose manifest has gone too. It refuses what a set can do as well."""

    def _refuse(self, *others: object) -> NoReturn:
        raise ValueError(self._why_closed())

    __and__ = __or__ = __sub__ = __xor__ = __rand__ = __ror__ = __rsub__ = __rxor__ = _refuse
    __le__ = __lt__ = __ge__ = __gt__ = isdisjoint = _refuse

    def __eq__(self, other: object) -> bool:
        self._refuse()


pass_for_dict(ShardedDict)
pass_for_dict(ShardedCounter)
# Whatever passes for a dict is one of these. Unregistered, the answer would depend on ABC's caches.
MutableMapping.register(ShardedDict)
TABLES: dict[str, Any] = {"dict": ShardedDict, "counter": ShardedCounter, "set": ShardedSet}


def open_generation(
    folder: str, generation: Generation, key_type: object = None, value_type: object = None
) -> Any:
    shards = map_shards(folder, generation, key_type, value_type)
    return TABLES[generation.kind](shards, generation.seed, folder, generation)


def _restore_table(version: object = None, *arguments: Any) -> Any:
    refuse_newer("this pickle of a table of shards", version, PICKLE_VERSION, UnpicklingError)
    if version != 1 or len(arguments) != 5 or type(arguments[0]) is not str:
        raise UnpicklingError("malformed pickle of a table of shards")
    folder, number, identity, *types = arguments
    types, cls = [*map(hint_in, types)], _OfUnknownKind
    why = f"{folder} no longer has generation {number}, which was pickled"
    try:
        for generation in read_manifest(folder):
            cls = TABLES[generation.kind]
            if generation.number == number and generation.identity == identity:
                return open_generation(folder, generation, *types)
    except FileNotFoundError as error:
        why = f"{why}: {error}"
    except (OSError, ValueError) as error:
        if getattr(error, "errno", 0) is None:  # a signal handler raised it
            raise
        why = f"generation {number} of {folder} could not be opened when it was unpickled: {error}"
    # An error here would kill a pool's worker before it has the task, and the pool would hang.
    table = cls.__new__(cls, (), 0)
    table.folder, table._stale = folder, (why, (1, folder, number, identity, *stored_again(*types)))
    return table
