"""How threads and tasks wait for another's computation, and when they must not."""

import sys
import threading
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import partial
from typing import Any

from cuckoo.cache._flights import Flight, this_thread

POLL_SECONDS = 0.1  # between looks at whether another thread's event loop still runs
UNANSWERED_POLLS = 10  # after these, that loop may be blocked on this very thread

# Who waits for what. A waiter is a thread, or the flight of an async function.
_awaited: dict[Hashable, dict[object, Flight]] = {}
# This is a list of one that is emptied at the end, since tasks that inherit it may live on.
_current_flight: ContextVar[list[Flight]] = ContextVar("current_flight")


def _owner_of(flight: Flight) -> Hashable:
    return flight.thread if flight.loop is None else flight


@contextmanager
def _waiting(waiter: Hashable, flight: Flight) -> Iterator[bool]:
    """Note the wait, and give whether it can end. Noting comes first, so no lock is needed."""
    own, token = _awaited.setdefault(waiter, {}), object()
    try:
        own[token] = flight
        yield not _leads_to(flight, waiter)
    finally:
        del own[token]
        if not own:
            _awaited.pop(waiter, None)


def _leads_to(flight: Flight, waiter: Hashable) -> bool:
    seen, due = set(), [flight]
    while due:
        if not (flight := due.pop()).has_ended and (owner := _owner_of(flight)) not in seen:
            seen.add(owner)
            due += _awaited.get(owner, {}).copy().values()
    return waiter in seen


def wait_in_thread(flight: Flight) -> bool:
    """Wait for the flight's end. Return False at once if it might never come."""
    with _waiting(this_thread(), flight) as can_end:
        if not can_end or sys.is_finalizing():
            return flight.has_ended
        (lock := threading.Lock()).acquire()
        if flight.add_waiter(lock.release):
            lock.acquire()
        return True


async def share_among_tasks(
    memo: Any, key: object, function: Callable[..., Any], args: Any, kwargs: Any
) -> Any:
    """Return the result of the key's flight, after starting one if there is none."""
    compute, loop = partial(function, *args, **kwargs), _running_loop()
    while True:
        flight, is_own = memo._board(key, loop or memo)
        if is_own:
            memo._count(False)
            if loop is None:
                return await _compute_in_place(memo, flight, compute)
            _start(memo, flight, compute)
        if not (flight.has_ended or await _wait_in_task(memo, flight, loop)):
            memo._count(False)
            return await compute()
        if is_own or flight.has_value or isinstance(flight.error, Exception):
            if not is_own:
                memo._count(True)
            if flight.has_value:
                return flight.value
            if flight.error is not None:
                raise flight.error


def _running_loop() -> Any:
    """Return asyncio's loop, or None under another library."""
    with suppress(KeyError, RuntimeError):
        return sys.modules["asyncio"].get_running_loop()


async def _compute_in_place(memo: Any, flight: Flight, compute: Callable[[], Any]) -> Any:
    try:
        value = await compute()
    except BaseException:
        memo._end(flight, None)
        raise
    memo._land(flight, value)
    return value


def _start(memo: Any, flight: Flight, compute: Callable[[], Any]) -> None:
    """Compute in a task of its own, which the cancelling of one caller does not reach."""

    async def run() -> Any:
        _current_flight.set(current := [flight])
        try:
            return await compute()
        finally:
            current.clear()

    def finish(task: Any) -> None:
        flight.task = None
        try:
            memo._land(flight, task.result())
        except BaseException as error:  # the waiters raise it
            memo._end(flight, error)

    try:
        flight.task = flight.loop.create_task(run())
    except BaseException:
        memo._end(flight, None)
        raise
    flight.task.add_done_callback(finish)


async def _wait_in_task(memo: Any, flight: Flight, loop: Any) -> bool:
    """Do as wait_in_thread. The last waiter to be cancelled cancels the computation."""
    if loop is None or flight.loop is memo:
        return False
    with _waiting(next(iter(_current_flight.get([])), object()), flight) as can_end:
        if not can_end:
            return flight.has_ended
        wake = partial(_call_in, loop, _resolve, ended := loop.create_future())
        try:
            if flight.add_waiter(wake):
                if flight.loop is not loop:
                    return await _across_loops(memo, flight, ended)
                await ended
        finally:
            if not flight.remove_waiter(wake) and not flight.has_ended:
                memo._end(flight, None)
                if task := flight.task:
                    _call_in(flight.loop, task.cancel)
        return True


async def _across_loops(memo: Any, flight: Flight, ended: Any) -> bool:
    from asyncio import wait

    unanswered: list[None] = []
    while not ended.done() and flight.loop.is_running():
        if len(unanswered) == UNANSWERED_POLLS:
            return False
        unanswered.append(None)
        _call_in(flight.loop, unanswered.clear)
        await wait([ended], timeout=POLL_SECONDS)
    memo._end(flight, None)
    return True


def _call_in(loop: Any, function: Callable[..., object], *arguments: object) -> None:
    with suppress(RuntimeError):  # the loop is closed
        schedule = loop.call_soon if loop is _running_loop() else loop.call_soon_threadsafe
        schedule(function, *arguments)


def _resolve(future: Any) -> None:
    if not future.done():
        future.set_result(None)
