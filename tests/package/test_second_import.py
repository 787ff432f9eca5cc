"""Importing again after the modules were dropped, as mock.patch.dict(sys.modules) drops them."""

import pytest
from support import run_python

USE = """
import pickle
import cuckoo.orientation
from cuckoo import CuckooDict, Stats
from hashfamilies import XXHash

table = CuckooDict.fromkeys(range(100))
table.rehash(XXHash(1))
forest = cuckoo.orientation.OrientedForest(3)
things = [table, table.hash_family, table.stats(), forest.stats()]
assert type(table.stats()) is Stats
print(pickle.loads(pickle.dumps(things)) == things, pickle.loads(pickle.dumps(forest)).n)
"""


def dropping(before, inside):
    return f"""
import sys
from unittest import mock
{before}
with mock.patch.dict(sys.modules):
    {inside}
"""


@pytest.mark.parametrize(
    ("before", "inside"),
    [
        ("", "import cuckoo"),
        ("", "import cuckoo.orientation"),
        ("", "import hashfamilies"),
        ("import hashfamilies", "import cuckoo"),
        ("import cuckoo", "import cuckoo.orientation"),
        ("import cuckoo, importlib", "importlib.reload(cuckoo)"),
    ],
)
def test_a_second_import_works(before, inside):
    assert run_python(dropping(before, inside) + USE) == "True 3"


def test_a_second_import_of_the_package_alone_keeps_its_parts():
    code = "import cuckoo.orientation, sys; del sys.modules['cuckoo']"
    assert run_python(code + USE) == "True 3"


def test_a_second_copy_of_the_families_is_refused():
    code = """
import hashfamilies
try:
    import cuckoo
except ImportError as error:
    print(error)
"""
    message = run_python(dropping("", "import cuckoo") + code)
    assert "Import cuckoo before sys.modules is patched" in message
