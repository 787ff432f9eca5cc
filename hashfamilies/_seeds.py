"""The source of every seed and secret that is drawn, here and in cuckoo."""

from os import urandom


def draw_seed() -> int:
    """Return 64 random bits."""
    return int.from_bytes(urandom(8))
