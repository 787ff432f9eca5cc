"""Running threads together, and repeating a test with new seeds."""

import itertools
import os
import threading
import time

from support import switching_every

from hashfamilies._seeds import draw_seed

CHECKS_LOCKS = "CUCKOO_CHECKS_LOCKS" in os.environ  # the build is by checking_compiler.py


def seeds(at_least):
    """STRESS_SECONDS asks for more, for that long. Each is printed, so a failure names its own."""
    deadline = time.monotonic() + float(os.getenv("STRESS_SECONDS", "0"))
    first = draw_seed() % 2**32
    for seed in itertools.count(first):
        if seed >= first + at_least and time.monotonic() >= deadline:
            return
        print("seed", seed)
        yield seed


def together(*actions):
    """Run each on a thread, from one barrier. Return their results, or raise the first error."""
    barrier, results, errors = threading.Barrier(len(actions)), {}, []

    def run(number):
        barrier.wait()
        try:
            results[number] = actions[number]()
        except BaseException as error:
            errors.append(error)

    threads = [threading.Thread(target=run, args=[number]) for number in range(len(actions))]
    with switching_every(1e-6):
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
    if errors:
        raise errors[0]
    return [results[number] for number in range(len(actions))]


def four_times(action):
    """Run action(0) to action(3) together."""
    return together(*(lambda number=number: action(number) for number in range(4)))


class Sources:
    """A list, a dict, a set and a list of lists, which threads change while tables read them."""

    def __init__(self):
        self.list, self.dict, self.set, self.pairs = [], {}, set(), []

    def change(self, rng, new_pair):
        if rng.random() < 0.3:
            rng.choice([self.list, self.dict, self.set, self.pairs]).clear()
            return
        pairs = [new_pair() for _ in range(rng.choice([1, 30, 300]))]
        self.list[rng.randrange(300) :] = [key for key, _ in pairs]
        self.dict.update(pairs)
        self.set.update(key for key, _ in pairs)
        for pair in self.pairs[:20]:
            pair.clear()
        self.pairs[:] = map(list, pairs)


def beside(writer, reader):
    """Call the writer over and over until the reader returns."""
    has_begun, is_done = threading.Event(), threading.Event()

    def write():
        has_begun.set()
        for turn in itertools.takewhile(lambda _: not is_done.is_set(), itertools.count()):
            writer(turn)

    def read():
        try:
            has_begun.wait()
            return reader()
        finally:
            is_done.set()

    return together(write, read)[1]


def step_unless_closed(snapshot):
    try:
        next(snapshot)
    except ValueError as error:
        assert "closed before its end" in str(error)
