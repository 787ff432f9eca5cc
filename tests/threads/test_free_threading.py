"""The GIL stays off, and the build that checks locks notices one that is missing."""

import os
import signal
import subprocess
import sys

import pytest
from support import FREE_THREADED, run_python
from thread_support import CHECKS_LOCKS

pytestmark = pytest.mark.skipif(not FREE_THREADED, reason="needs a free-threaded build")


def test_no_module_turns_the_gil_on():
    code = """
        import sys
        import cuckoo, cuckoo.cache, cuckoo.orientation, hashfamilies
        print(sys._is_gil_enabled())
    """
    assert run_python(code) == "False"


# A use, and part of the C name of the function that takes the lock for it
LOCKS = {
    "d[1]": "access_subscript",
    "d[1] = 2": "access_assign",
    "next(iter(d))": "iterators_step",
    "CuckooDict().update(d)": "store_hashed",
    "1 in d.keys()": "CuckooKeys",
    "p.increment(1)": "increment",
    "p.get_many([1])": "take_block",
    "Cache(1).get(1)": "value_or",
    "Cache(1).set(1, 1)": "operations_put",
    "OrientedForest(2).add_edge(0, 1)": "add_edge",
}


@pytest.mark.skipif(not CHECKS_LOCKS, reason="needs checking_compiler.py")
@pytest.mark.parametrize("use", LOCKS)
def test_a_lock_that_is_left_out_is_noticed(use):
    code = f"""if True:
        from cuckoo import CuckooDict, PackedDict
        from cuckoo.cache import Cache
        from cuckoo.orientation import OrientedForest
        d, p = CuckooDict.fromkeys([1]), PackedDict(int, int)
        print("ready", flush=True)
        {use}
    """
    assert run_python(code) == "ready"
    environment = os.environ | {"CUCKOO_OMITTED_LOCK": LOCKS[use]}
    done = subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True)
    assert (done.stdout.strip(), done.returncode) == (b"ready", -signal.SIGABRT)
    assert b"is used without its lock" in done.stderr
