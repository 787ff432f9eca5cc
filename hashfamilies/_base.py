"""What every family shares: a seed, a locality, and the way from a hash to two bins."""

import copy
import operator
import os
from collections.abc import Callable
from typing import Any, ClassVar, Self, SupportsIndex

MASK64 = 2**64 - 1
DEFAULT_LOCALITY = 6
MAX_LOCALITY = 16
MAX_BINS = 2**32


def checked(name: str, value: SupportsIndex, low: int, high: int) -> int:
    """`value` as an int, or an error that names it and gives the valid range."""
    try:
        number = operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be an integer from {low} to {high}, not {value!r}") from None
    if not low <= number <= high:
        raise ValueError(f"{name} must be an integer from {low} to {high}, not {value!r}")
    return number


def checked_locality(locality: int) -> int:
    return checked("locality", locality, 0, MAX_LOCALITY)


def checked_word(word: int) -> int:
    return checked("word", word, 0, MASK64)


def word_bytes(word: int) -> bytes:
    return checked_word(word).to_bytes(8, "little")


class HashFamily:
    """One member of a family of hash functions, chosen by `seed`.

    A subclass defines `__call__`, a pure function of the word and `self.seed`.

    `seed` is drawn from the operating system if it is None. `locality` is the number of low bits
    of a word that bypass the hash, so that consecutive integers get consecutive bins; 0 gives the
    textbook function.
    """

    __slots__ = ("_locality", "_seed")
    _locality: int
    _seed: int

    seed_bits: ClassVar[int] = 64

    def __new__(cls, *args: object, **kwargs: object) -> Self:
        # A subclass is complete even if its __init__ never calls ours.
        family = super().__new__(cls)
        family._seed = int.from_bytes(os.urandom(8)) % 2**cls.seed_bits
        family._locality = DEFAULT_LOCALITY
        return family

    def __init__(self, seed: int | None = None, locality: int = DEFAULT_LOCALITY) -> None:
        if seed is not None:
            self._seed = checked(f"{type(self).__name__} seed", seed, 0, 2**self.seed_bits - 1)
        self._locality = checked_locality(locality)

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
            return operator.index(result) & MASK64
        except TypeError:
            raise TypeError(
                f"hash family {self!r} must return an integer, not {type(result).__name__}"
            ) from None

    def reseeded(self) -> Self:
        """A copy with a fresh seed. Override it if __init__ derives state from the seed."""
        family = copy.copy(self)
        family._seed = HashFamily.__new__(type(self)).seed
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
            and getattr(self, "__dict__", None) == getattr(other, "__dict__", None)
        )

    def __hash__(self) -> int:
        return hash((type(self), self.seed, self.locality))

    def __repr__(self) -> str:
        return f"{type(self).__name__}(seed={self.seed}, locality={self.locality})"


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
    ) -> None:
        if not callable(function):
            raise TypeError(f"FromFunction needs a function(data, seed), not {function!r}")
        super().__init__(seed, locality)
        self._function = function

    def __call__(self, word: int) -> int:
        return self._low_64_bits(self._function(word_bytes(word), self.seed))

    def __repr__(self) -> str:
        name = getattr(self._function, "__qualname__", self._function)
        return f"{type(self).__name__}({name}, seed={self.seed}, locality={self.locality})"
