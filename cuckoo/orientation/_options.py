"""The seven algorithms, and the options that each accepts."""

from __future__ import annotations

from cuckoo._base.named_tuple import NamedTuple
from hashfamilies._checks import MASK64, checked, is_real
from hashfamilies._seeds import draw_seed

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Final, SupportsFloat, SupportsIndex

MAX_N: Final = 2**31 - 33  # what a node of the rank forest can name
MAX_K: Final = 64  # nothing is ever flipped once k reaches log2(n)
MAX_WALK_CONSTANT: Final = 64  # keeps a walk within LONGEST_PATH
DEFAULT: Final = 2  # the default of k, c and d alike

OPTIONS_USED: Final = {
    "dancing": "kcd",
    "dancing-size": "kcd",
    "racing": "cd",
    "no-flip": "",
    "path-flip": "",
    "bfs": "k",
    "greedy-walk": "k",
}
ALGORITHMS: Final = tuple(OPTIONS_USED)


class Options(NamedTuple):
    """The arguments of a forest, once they have been checked."""

    n: int
    algorithm: str
    k: int
    c: float
    d: float


def checked_options(
    n: SupportsIndex, algorithm: str, k: SupportsIndex, c: SupportsFloat, d: SupportsFloat
) -> Options:
    """Return the arguments as plain values, or raise an error that names the wrong one."""
    algorithm = _checked_algorithm(algorithm)
    fewest_slots = 2 if algorithm.startswith("dancing") else 1  # a dancing walk needs a choice
    options = Options(
        checked("n", n, 0, MAX_N),
        algorithm,
        checked("k", k, fewest_slots, MAX_K),
        _checked_walk_constant("c", c),
        _checked_walk_constant("d", d),
    )
    for name in "kcd":
        if name not in OPTIONS_USED[algorithm] and getattr(options, name) != DEFAULT:
            users = ", ".join(repr(user) for user in ALGORITHMS if name in OPTIONS_USED[user])
            raise ValueError(f"{algorithm!r} has no option {name}; these do: {users}")
    return options


def checked_seed(seed: SupportsIndex | None) -> int:
    return draw_seed() if seed is None else checked("seed", seed, 0, MASK64)


def _checked_algorithm(name: object) -> str:
    if name in ALGORITHMS:
        return ALGORITHMS[ALGORITHMS.index(name)]  # return our own, in case `name` subclasses str
    error = ValueError if isinstance(name, str) else TypeError
    raise error(f"algorithm must be one of {', '.join(map(repr, ALGORITHMS))}, not {name!r}")


def _checked_walk_constant(name: str, value: SupportsFloat) -> float:
    is_number = is_real(value)
    try:
        if is_number and 0 < (number := float(value)) <= MAX_WALK_CONSTANT:
            return number
    except OverflowError:
        pass
    error = ValueError if is_number else TypeError
    raise error(f"{name} must be a number above 0 and at most {MAX_WALK_CONSTANT}, not {value!r}")
