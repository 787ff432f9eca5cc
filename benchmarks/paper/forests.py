"""Sequences of edges to orient. Each takes n, a power of two, and returns an (m, 2) array."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Edges = NDArray[np.int32]

SEED = 1


def _pairs(first: NDArray[np.integer], second: NDArray[np.integer]) -> Edges:
    return np.column_stack([first, second]).astype(np.int32)


def _shuffled(edges: Edges) -> Edges:
    return edges[np.random.default_rng(SEED).permutation(len(edges))]


def random_tree(n: int) -> Edges:
    """Each vertex hangs from a random earlier one; the edges arrive in random order."""
    children = np.arange(1, n)
    return _shuffled(_pairs(children, np.random.default_rng(SEED).integers(children)))


def path(n: int) -> Edges:
    """One path, whose edges arrive in random order."""
    return _shuffled(_pairs(np.arange(n - 1), np.arange(1, n)))


def star(n: int) -> Edges:
    """One star, with the centre named first so that it wins any tie."""
    return _pairs(np.zeros(n - 1, int), np.arange(1, n))


def balanced_merges(n: int) -> Edges:
    """Equal trees are joined in rounds, always at their first vertices."""
    return _merge_copies(np.empty((0, 2), np.int32), 1, n, source=0, target=0)


def full_paths(n: int, k: int = 2) -> Edges:
    """Balanced merges at the roots of complete k-ary trees of full vertices, as deep as n allows.

    No algorithm flips anything while those trees are built. It then finds no free primary slot
    nearer than their leaves. Up to half of the n vertices stay unused.
    """
    edges, size, root = np.empty((0, 2), np.int32), 1, 0
    copies = 2 ** (k - 1)  # a new root's tree must double for each out-edge after its first
    while 2 * copies * (size + 1) <= n:
        new_root = size
        edges = np.vstack([edges, [new_root, root]]).astype(np.int32)
        edges = _merge_copies(edges, size + 1, copies, source=new_root, target=root)
        size, root = copies * (size + 1), new_root
    return _merge_copies(edges, size, 2 ** ((n // size).bit_length() - 1), root, root)


def _merge_copies(tree: Edges, size: int, copies: int, source: int, target: int) -> Edges:
    """Copy a tree, then join the copies in rounds, each from a `source` to a `target`.

    The two sides of every join tie in both size and rank, so `source` is always the source.
    """
    starts = np.arange(copies, dtype=np.int32) * size
    rounds = [(tree + starts[:, None, None]).reshape(-1, 2)]
    while len(starts) > 1:
        rounds.append(_pairs(starts[::2] + source, starts[1::2] + target))
        starts = starts[::2]
    return np.concatenate(rounds)


FORESTS: dict[str, Callable[[int], Edges]] = {
    "random tree": random_tree,
    "path": path,
    "star": star,
    "balanced merges": balanced_merges,
    "full paths": full_paths,
}
