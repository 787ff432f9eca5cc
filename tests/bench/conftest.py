import pickle
import random
from itertools import count, repeat

import pytest

from cuckoo.bench import machine, memory

KILOBYTES = 10**7
UNHELPFUL_READINGS = {
    "level": lambda: repeat(KILOBYTES),
    "falling": lambda: count(KILOBYTES, -4),
    "erratic": lambda: map(random.Random(1).randrange, repeat(KILOBYTES), repeat(KILOBYTES + 400)),
}


def script_memory_readings(monkeypatch, kilobytes):
    real = machine.proc_field

    def field(file, name):
        return f"{next(kilobytes)} kB" if file.startswith("self/") else real(file, name)

    monkeypatch.setattr(machine, "proc_field", field)


@pytest.fixture
def measure_memory_here(monkeypatch):
    """Stands in for measure_memory, which has its own tests, and starts a process each time.

    The readings are scripted, since this process's own depend on what other tests have freed.
    """

    def measure(contender, keys, sizes, is_whole=False):
        batches = map(pickle.dumps, memory._batches(iter(keys), sizes))
        return memory.grow(contender, list(batches), sizes, is_whole)

    monkeypatch.setattr(memory, "MIN_KEYS", 1000)
    script_memory_readings(monkeypatch, count(KILOBYTES, 4))
    return measure


@pytest.fixture(params=UNHELPFUL_READINGS)
def unhelpful_memory(request, monkeypatch, measure_memory_here):
    """A process that does not grow with its tables."""
    script_memory_readings(monkeypatch, UNHELPFUL_READINGS[request.param]())
    return request.param
