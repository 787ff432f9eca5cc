"""What every family shares: a seed, a locality, a load, and the way from a hash to two bins."""

from __future__ import annotations

from collections.abc import Callable
from operator import index
from sys import is_finalizing
from types import MemberDescriptorType

from hashfamilies._checks import MASK64, checked, checked_load, checked_locality, checked_word
from hashfamilies._seeds import draw_seed

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Self, SupportsIndex
else:
    Any = Self = SupportsIndex = object  # for tools that evaluate annotations

DEFAULT_LOCALITY = 6
MAX_BINS = 2**32
PAPER_LOAD = 0.44  # under 0.5 even while the next half is prepared, as the paper's theorem needs
DENSE_LOAD = 1.1  # chosen from the measurements under "The load" in docs/paper.md


def word_bytes(word: int) -> bytes:
    return checked_word(word).to_bytes(8, "little")


def default_load(cls: type) -> float:
    """Return the class's load. It is not inherited: a subclass may have changed the function."""
    return DENSE_LOAD if vars(cls).get("_runs_dense") else PAPER_LOAD


def load_of(family: HashFamily) -> float:
    """Return the family's load, even if a subclass uses the name `load` for something else."""
    return checked_load(getattr(family, "_edges_per_bin", default_load(type(family))))


class _Load:
    """Edges a bin at which a table's next phase is due. Under 0.5 the table is the paper's."""

    # Not a property, so that it gives way to a subclass's or a mixin's own use of the name.
    def __get__(self, family: HashFamily | None, cls: type[HashFamily]) -> float:
        owner: Any = cls if family is None else family
        fallback = self if family is None else load_of(family)
        load: Any = getattr(super(HashFamily, owner), "load", fallback)
        return load  # type: ignore[no-any-return]


class HashFamily:
    """One member of a family of hash functions, chosen by `seed`.

    A subclass defines `__call__`, a pure function of the word and `self.seed`.

    `seed` is drawn from the operating system if it is None. `locality` is the number of low bits
    of a word that bypass the hash, so that consecutive integers get consecutive bins; 0 gives the
    textbook function. `load` is how full a table may run, in edges a bin; None is the class's
    default.
    """

    __slots__ = ("_edges_per_bin", "_locality", "_seed")
    _edges_per_bin: float  # unset for the class's default, which thus stays out of pickles
    _locality: int
    _seed: int

    seed_bits = 64
    load = _Load()

    def __new__(cls, *args: object, **kwargs: object) -> Self:
        # A subclass is complete even if its __init__ never calls ours.
        family = super().__new__(cls)
        family._seed = draw_seed() % 2**cls.seed_bits
        family._locality = DEFAULT_LOCALITY
        return family

    def __init__(
        self, seed: int | None = None, locality: int = DEFAULT_LOCALITY, load: float | None = None
    ) -> None:
        if seed is not None:
            self._seed = checked(f"{type(self).__name__} seed", seed, 0, 2**self.seed_bits - 1)
        self._locality = checked_locality(locality)
        if load is not None:
            self._edges_per_bin = checked_load(load)

    @property
    def seed(self) -> int:
        """Which member of the family this is."""
        return self._seed

    @property
    def locality(self) -> int:
        """Runs of 2**locality consecutive words get runs of consecutive bins."""
        return self._locality

    def __call__(self, word: int) -> int:
        """Hash 64 bits to 64 bits."""
        raise NotImplementedError(f"{type(self).__name__} must define __call__(self, word)")

    def bins(self, word: int, n: int) -> tuple[int, int]:
        """The word's two bins among `n`: one from each 32-bit half of the hash."""
        n = checked("n", n, 1, MAX_BINS)
        run, offset = divmod(checked_word(word), 1 << self.locality)
        high, low = divmod(self._low_64_bits(self(run)), 2**32)
        return ((high * n >> 32) + offset) % n, ((low * n >> 32) + offset) % n

    def _low_64_bits(self, result: SupportsIndex) -> int:
        try:
            return index(result) & MASK64
        except TypeError:
            raise TypeError(
                f"hash family {self!r} must return an integer, not {type(result).__name__}"
            ) from None

    def reseeded(self) -> Self:
        """A copy with a fresh seed. Override it if __init__ derives state from the seed."""
        if is_finalizing():
            family = self._copy_fields()
        else:
            from copy import copy  # a global must not hold it: see _lifetime.py

            family = copy(self)
        family._seed = HashFamily.__new__(type(self)).seed
        return family

    def _copy_fields(self) -> Self:
        """Copy the family, but no cached kernel, at shutdown, when the copy module cannot."""
        family = object.__new__(type(self))
        for cls in type(self).__mro__:
            for name, slot in vars(cls).items():
                is_field = isinstance(slot, MemberDescriptorType) and name != "_cached_kernel"
                if is_field and hasattr(self, name):
                    slot.__set__(family, slot.__get__(self))
        getattr(family, "__dict__", {}).update(getattr(self, "__dict__", {}))
        return family

    def __reduce_ex__(self, protocol: SupportsIndex) -> str | tuple[Any, ...]:
        # Protocol 2's recipe handles __slots__, and every protocol can store it.
        return super().__reduce_ex__(2)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, HashFamily):
            return NotImplemented
        return (
            type(self) is type(other)
            and (self.seed, self.locality) == (other.seed, other.locality)
            and load_of(self) == load_of(other)
            and getattr(self, "__dict__", None) == getattr(other, "__dict__", None)
        )

    def __hash__(self) -> int:
        return hash((type(self), self.seed, self.locality, load_of(self)))

    def __repr__(self) -> str:
        return f"{type(self).__name__}({_spell_settings(self)})"


def _spell_settings(family: HashFamily) -> str:
    load = load_of(family)
    unusual_load = "" if load == default_load(type(family)) else f", load={load}"
    return f"seed={family.seed}, locality={family.locality}{unusual_load}"


class FromFunction(HashFamily):
    """The family of any `function(data: bytes, seed: int) -> int`.

    `data` is the word as 8 little-endian bytes. The low 64 bits of the result are used.
    """

    seed_bits = 32  # the widest seed that every common hash library accepts

    def __init__(
        self,
        function: Callable[[bytes, int], int],
        seed: int | None = None,
        locality: int = DEFAULT_LOCALITY,
        load: float | None = None,
    ) -> None:
        if not callable(function):
            raise TypeError(f"FromFunction needs a function(data, seed), not {function!r}")
        super().__init__(seed, locality, load)
        self._function = function

    def __setattr__(self, name: str, value: object) -> None:
        if name == "load" and type(self) is FromFunction:
            raise AttributeError("a family's load is read-only")
        super().__setattr__(name, value)

    def __call__(self, word: int) -> int:
        return self._low_64_bits(self._function(word_bytes(word), self.seed))

    def __repr__(self) -> str:
        name = getattr(self._function, "__qualname__", self._function)
        return f"{type(self).__name__}({name}, {_spell_settings(self)})"
