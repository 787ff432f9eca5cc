import gc
import os
import random
import subprocess
import sys

import pytest
import seeded_draws
from hypothesis import HealthCheck, settings
from support import DENSE, FREE_THREADED, PAPER, Usual

from cuckoo._base.allocator import held_bytes, refuse_requests
from cuckoo._base.signals import on_each_check
from cuckoo._index.kickout import reseed_walks

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_configure():
    """Seed the processes that are started from here, xdist's workers among them."""
    folders = os.path.dirname(seeded_draws.__file__), os.getenv("PYTHONPATH")
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, folders))
    if seeded_draws.SEED:
        os.environ.setdefault("PYTHONHASHSEED", seeded_draws.SEED)


def pytest_terminal_summary(terminalreporter):
    terminalreporter.write_line(f"CUCKOO_TEST_SEED={seeded_draws.SEED}")


def reseed(name):
    """So a test gets the same tables, whichever others have run in its process."""
    if seeded_draws.SEED:
        seeded_draws.reseed(name)
        random.seed(f"{seeded_draws.SEED} {name}")
        reseed_walks()


def pytest_collectstart(collector):
    reseed(collector.nodeid)


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_protocol(item):
    reseed(item.nodeid)


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """Importing the libraries makes much that lives on, and no garbage."""
    gc.disable()
    try:
        return (yield)
    finally:
        gc.enable()


class AloneTests(pytest.Item):
    """Stands for all the tests that are marked `alone`, and runs them in one new process.

    Here xdist's thread allocates whenever a message comes, and so may a thread that some library
    has left behind. Either would upset a test that counts or fails every allocation.
    """

    def __init__(self, *, tests, **options):
        super().__init__(**options)
        self.tests = [f"{each.path}::{each.name}" for each in tests]

    def runtest(self):
        done = subprocess.run(
            [sys.executable, "-m", "pytest", "-q", "--capture=sys", *self.tests],
            env=os.environ | {"CUCKOO_TEST_IS_ALONE": "1", "PYTEST_ADDOPTS": "-p no:cacheprovider"},
            capture_output=True,
            text=True,
            timeout=3600,
        )
        if done.returncode != 0:
            pytest.fail(done.stdout + done.stderr, pytrace=False)

    def reportinfo(self):
        return self.path, None, self.name


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(session, items):
    alone = [each for each in items if each.get_closest_marker("alone")]
    if alone and "CUCKOO_TEST_IS_ALONE" not in os.environ:
        name = f"the {len(alone)} tests that run alone"
        others = [each for each in items if not each.get_closest_marker("alone")]
        items[:] = AloneTests.from_parent(session, name=name, tests=alone), *others


@pytest.fixture(autouse=True, scope="module")
def small_heap():
    """Hundreds of tests call gc.collect(), which would walk all that pandas and Dask import."""
    gc.collect()
    gc.freeze()


@pytest.fixture(autouse=True, scope="module")
def gil_stays_off():
    """A library that turned it on would make the tests of threads pass too easily."""
    yield
    assert not FREE_THREADED or not sys._is_gil_enabled() or sys.flags.gil == 1


@pytest.fixture(autouse=True)
def no_handler_is_left():
    yield
    on_each_check(None)


@pytest.fixture
def nothing_leaks():
    """Also ends any refusal of memory."""
    gc.collect()
    before = held_bytes()
    yield
    refuse_requests(0, 0)
    on_each_check(None)
    gc.collect()
    assert held_bytes() == before


@pytest.fixture(params=["dense", "paper"])
def each_load(request, monkeypatch):
    """Runs a test twice, with the tables and families of `support` at either load."""
    is_paper = request.param == "paper"
    monkeypatch.setattr(Usual, "family", "paper" if is_paper else "tabulation")
    monkeypatch.setattr(Usual, "other_family", "tabulation" if is_paper else "paper")
    monkeypatch.setattr(Usual, "load", PAPER if is_paper else DENSE)
