"""A service with a deadline, whose table of sessions grows as it runs."""

import random
from collections.abc import Hashable, Iterable, Sequence
from itertools import islice
from time import perf_counter_ns

from benchmarks.performance.run import BOTH, Run
from benchmarks.performance.tables import markdown
from cuckoo.bench.contenders import Table
from cuckoo.bench.keys import SEED, short_strings
from cuckoo.bench.latency import RUNS, Latency, Times, blank_times, measure_latency
from cuckoo.bench.units import duration

USERS = 2_000_000
RETURNING_SHARE = 3  # one more request, from a user seen before, for every third user
DEADLINE = 1_000_000  # nanoseconds
ARRIVAL_INTERVAL = 20_000  # nanoseconds


def service(run: Run) -> str:
    """requests that miss a 1 ms deadline while a table grows"""
    users = run.scaled(USERS)
    requests = _requests(users)
    latencies = measure_latency({"serve": (_serve, requests)}, BOTH)["serve"]
    columns = [_figures(latency) for latency in latencies.values()]
    return markdown(
        [f"{len(requests):,} requests from {users:,} users", *latencies],
        ([label, *(column[label] for column in columns)] for label in columns[0]),
    )


def _requests(users: int) -> list[Hashable]:
    generator = random.Random(SEED)
    requests: list[Hashable] = []
    for number, user in enumerate(islice(short_strings(), users)):
        requests.append(user)
        if number % RETURNING_SHARE == 0:
            requests.append(generator.choice(requests))
    return requests


def _serve(sessions: Table, requests: Sequence[Hashable]) -> Times:
    times, clock = blank_times(len(requests)), perf_counter_ns
    for i, user in enumerate(requests):
        start = clock()
        sessions[user] = sessions.get(user, 0) + 1
        times[i] = clock() - start
    return times


def _figures(latency: Latency) -> dict[str, str]:
    over = f"over {DEADLINE / 1e6:g} ms"
    raw_over = sum(count for time, count in latency.raw.items() if time > DEADLINE)
    queue = f"{over} with queueing, at {10**9 // ARRIVAL_INTERVAL:,} requests a second"
    return {
        over: f"{sum(time > DEADLINE for time in latency.least):,}",
        f"{over}, raw, mean of the runs": f"{raw_over / RUNS:,.1f}",
        queue: f"{late_in_queue(latency.least):,}",
        "median request": duration(latency.percentile(50)),
        "slowest request": duration(latency.slowest),
    }


def late_in_queue(service_times: Iterable[int]) -> int:
    """How many miss the deadline if they arrive at a steady rate and wait for their turn."""
    late = wait = 0
    for time in service_times:
        late += wait + time > DEADLINE
        wait = max(wait + time - ARRIVAL_INTERVAL, 0)
    return late
