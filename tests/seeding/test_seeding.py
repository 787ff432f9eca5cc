"""One seed decides every table of the tests, in their own processes too."""

import pytest
import seeded_draws
from support import run_python

PROGRAM = """
    from cuckoo import CuckooDict, PackedSet
    from hashfamilies import Fold
    keys = [f"key number {i}" for i in range(3000)]
    tables = CuckooDict.fromkeys(keys), PackedSet(str, keys)
    print(Fold().seed, [table.placement(key) for table in tables for key in keys[::50]])
"""


@pytest.mark.skipif(not seeded_draws.SEED, reason="seeds are random")
def test_a_process_repeats_itself_until_the_seed_changes():
    assert run_python(PROGRAM) == run_python(PROGRAM) != run_python(PROGRAM, CUCKOO_TEST_SEED="0")


def test_without_the_tests_seed_each_process_draws_its_own():
    assert run_python(PROGRAM, CUCKOO_TEST_SEED="") != run_python(PROGRAM, CUCKOO_TEST_SEED="")
