import pickle

import pytest

from cuckoo.bench import memory


@pytest.fixture
def measure_memory_here(monkeypatch):
    """Stands in for measure_memory, which has its own tests, and starts a process each time."""

    def measure(contender, keys, sizes, is_whole=False):
        batches = map(pickle.dumps, memory._batches(iter(keys), sizes))
        return memory.grow(contender, list(batches), sizes, is_whole)

    monkeypatch.setattr(memory, "MIN_KEYS", 1000)
    return measure
