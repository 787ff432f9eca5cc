"""Keys, families, tables and probes that several test files use."""

import copy
import importlib
import itertools
import mmap
import os
import pickle
import random
import re
import subprocess
import sys
import sysconfig
import textwrap
import tracemalloc
from contextlib import contextmanager
from pathlib import Path

import pytest
import xxhash

from cuckoo import CuckooDict
from cuckoo._base.signals import on_each_check
from hashfamilies import Fold, FromFunction, HashFamily, MultiplyShift, Murmur3, Tabulation, XXHash

ROOT = Path(__file__).parents[1]
FIXTURES = ROOT / "tests/fixtures"
MODULUS = sys.hash_info.modulus  # multiples of it all hash to 0
GRADUAL = 1500  # keys enough that a rebuild takes many operations
SANITIZED = "ASAN_OPTIONS" in os.environ
FREE_THREADED = bool(sysconfig.get_config_var("Py_GIL_DISABLED"))
MANY_PROCESSES = pytest.mark.skipif(
    SANITIZED or "CUCKOO_CHECKS_LOCKS" in os.environ,
    reason="starts many processes, which are slow in this build, to test what any build shows",
)
EMULATED = "QEMU_LD_PREFIX" in os.environ
SHORT_CUTS = "1" not in (os.getenv("CUCKOO_NO_SHORT_CUTS"), os.getenv("CUCKOO_PORTABLE"))
PAGE_BYTES = int(os.getenv("STAND_IN_PAGE_BYTES", mmap.PAGESIZE))
DENSE, PAPER = Tabulation().load, MultiplyShift().load

FAMILIES = [
    Tabulation(seed=1),
    Murmur3(seed=2),
    XXHash(seed=3),
    MultiplyShift(seed=4),
    FromFunction(xxhash.xxh64_intdigest, seed=5),
    Tabulation(seed=6, locality=0, load=PAPER),
    FromFunction(xxhash.xxh64_intdigest, seed=7, load=DENSE),
    Fold(seed=8),
]


class Usual:
    """What the helpers below use unless told otherwise. The fixture each_load changes it."""

    family, other_family, load = "tabulation", "paper", DENSE


def type_name(value):
    return type(value).__name__


class Key:
    """Equal by name, with any hash. `on_eq` runs once, inside the next comparison."""

    def __init__(self, name, hash=0, on_eq=None):
        self.name, self.hash, self.on_eq = name, hash, on_eq

    def __hash__(self):
        return self.hash

    def __eq__(self, other):
        action, self.on_eq = self.on_eq, None
        if action:
            action()
        return isinstance(other, Key) and self.name == other.name

    def __repr__(self):
        return f"Key({self.name!r})"


class Value:
    """Can be weakly referenced. `on_del` runs when it is freed."""

    def __init__(self, on_del=None):
        self.on_del = on_del

    def __del__(self):
        if self.on_del:
            self.on_del()


class Index:
    """Stands for an integer. `action` runs each time that it is read."""

    def __init__(self, number, action=None):
        self.number, self.action = number, action

    def __index__(self):
        if self.action:
            self.action()
        return self.number


class Subclass(CuckooDict):
    pass


# The public names that dict lacks, and a subclass that takes them all for its own attributes
OWN_NAMES = [name for name in dir(CuckooDict) if name[0] != "_" and not hasattr(dict, name)]
Shadowing = type("Shadowing", (CuckooDict,), dict.fromkeys(OWN_NAMES, "mine"))


class Hooked(HashFamily):
    """A sound and quick family in Python, which first calls `hook` if one is set."""

    hook = None

    def __init__(self, seed=None, load=None):
        super().__init__(seed, load=load or Usual.load)

    def bins(self, word, n):
        if self.hook:
            self.hook()
        hashed = xxhash.xxh64_intdigest(word.to_bytes(8), self.seed)
        return (hashed >> 32) % n, hashed % 2**32 % n


class Constant(HashFamily):
    def __call__(self, word):
        return 0


def random_keys(count, seed=0):
    rng = random.Random(seed)
    return [rng.getrandbits(60) for _ in range(count)]


def balanced_merges(n):
    """The edges that join n vertices into one tree, two equal trees at a time."""
    halves = (2**level for level in range(n.bit_length() - 1))
    return [(u, u + half) for half in halves for u in range(0, n, 2 * half)]


def new_table(*source):
    return CuckooDict(*source, hash_family=Usual.family)


def table_of(keys, family=None):
    """Each key maps to itself. Built one insert at a time, and left with no work pending."""
    table = CuckooDict(hash_family=family or Usual.family)
    for key in keys:
        table[key] = key
    table.settle()
    return table


def enter_rebuild(table, family=None):
    """Leave the table with records in both halves."""
    table.settle()
    moved = table.stats().moved
    table.rehash(family)
    while table.stats().moved < moved + 100:
        assert not table.settle(1)
    return table


def failed_in_a_rebuild():
    """A table whose new family has raised during the migration, and would raise again."""
    family = Hooked(seed=1)
    table = enter_rebuild(table_of(range(GRADUAL)), family)
    family.hook = lambda: 1 / 0
    with pytest.raises(ZeroDivisionError):
        table.settle()
    return table, family


class Snapshots:
    """Up to four open snapshots, each beside a copy of what it has yet to give."""

    def __init__(self):
        self.open = []

    def take(self, table, expected):
        self.open.append((table.snapshot(), list(expected)))
        if len(self.open) > 4:
            self.read(0, sys.maxsize)
            del self.open[0]

    def read(self, number, count):
        for snapshot, expected in self.open[number : number + 1]:
            assert snapshot._saved <= snapshot.__length_hint__() == len(expected)
            assert list(itertools.islice(snapshot, count)) == expected[:count]
            del expected[:count]

    def read_all(self):
        for number in range(len(self.open)):
            self.read(number, sys.maxsize)


def pickled(value, protocol=None):
    return pickle.loads(pickle.dumps(value, protocol))


STATES = {
    "scanned": lambda: table_of(range(5)),
    "small": lambda: table_of(range(100)),
    "large": lambda: table_of(range(GRADUAL)),
    "rebuilding": lambda: enter_rebuild(table_of(range(GRADUAL))),
    "changing load": lambda: enter_rebuild(table_of(range(GRADUAL)), Usual.other_family),
}
EVERY_STATE = pytest.mark.parametrize("make", STATES.values(), ids=STATES)
EVERY_COPIER = pytest.mark.parametrize("copier", [copy.copy, copy.deepcopy, pickled])
EVERY_FAMILY = pytest.mark.parametrize("family", FAMILIES, ids=type_name)
PROTOCOLS = range(pickle.HIGHEST_PROTOCOL + 1)


def statements(text):
    """Those of a text that has semicolons or line ends between them."""
    return [each.strip() for each in re.split("[;\n]", text) if each.strip()]


def outcome(function, *args):
    """Its result, or the type and arguments of its exception."""
    try:
        return function(*args)
    except TypeError:
        return TypeError, ()  # dict's wording changes between versions of Python
    except Exception as error:
        return type(error), error.args


def at_check(number, action):
    """Run `action` as a signal's handler, at that check from now. Returns the checks' counter."""
    checks = itertools.count(1)
    on_each_check(lambda: next(checks) == number and action())
    return checks


def interrupt(*_):
    raise KeyboardInterrupt


@contextmanager
def traced():
    """Gives a function that returns the bytes which tracemalloc sees now, and their peak."""
    tracemalloc.start()
    try:
        yield tracemalloc.get_traced_memory
    finally:
        tracemalloc.stop()


@contextmanager
def profiled(hook):
    sys.setprofile(hook)
    try:
        yield
    finally:
        sys.setprofile(None)


@contextmanager
def switching_every(seconds):
    usual = sys.getswitchinterval()
    sys.setswitchinterval(seconds)
    try:
        yield
    finally:
        sys.setswitchinterval(usual)


def with_polars(make_cases):
    """Return make_cases(polars), or none on a free-threaded build, for which it has no wheel."""
    return [] if FREE_THREADED else make_cases(importlib.import_module("polars"))


def run_python(code, **environment):
    """The output of a fresh interpreter, which must succeed."""
    done = subprocess.run(
        [sys.executable, "-c", textwrap.dedent(code)],
        env=os.environ | environment,
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()
