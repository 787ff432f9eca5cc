"""Derives every seed that the packages draw from CUCKOO_TEST_SEED. Import it before them.

If that is empty, seeds are random, as they are for users. This imports nothing that a test of
`import cuckoo` could see, and a draw runs no Python code, as the real one's source does not.
"""

import os
import sys
from _random import Random
from types import MethodType

SEED = os.environ.setdefault("CUCKOO_TEST_SEED", "1")
_source = Random()


def reseed(name):
    """Make the draws from here on depend only on the seed and the name."""
    _source.seed(int.from_bytes(os.fsencode(f"{SEED} {name}")))


if SEED:
    reseed(os.getenv("PYTEST_CURRENT_TEST", ""))
    stand_in = sys.modules["hashfamilies._seeds"] = type(sys)("hashfamilies._seeds")
    stand_in.draw_seed = MethodType(_source.getrandbits, 64)
