"""cached() on an async def: tasks share a computation, and cancelling one spares the others."""

import asyncio
import functools
import inspect
import threading
import weakref

import pytest
from support import Value, profiled
from thread_support import four_times, together

from cuckoo.cache import _waiting, cached


def in_a_loop(test):
    @functools.wraps(test)
    def run(*args, **kwargs):
        asyncio.run(asyncio.wait_for(test(*args, **kwargs), 120))
        assert not _waiting._awaited

    return run


class Slow:
    """Each call ends with the next of the outcomes, once the test lets it."""

    def __init__(self, *outcomes):
        self.outcomes, self.may_end = iter(outcomes), asyncio.Event()
        self.calls = self.cancelled = 0

    async def __call__(self, key):
        result, self.calls = next(self.outcomes), self.calls + 1
        try:
            await self.may_end.wait()
        except asyncio.CancelledError:
            self.cancelled += 1
            return "unfinished"
        if isinstance(result, BaseException):
            raise result
        return result


async def settled():
    for _ in range(9):
        await asyncio.sleep(0)


async def callers(f, count):
    tasks = [asyncio.create_task(f("key")) for _ in range(count)]
    await settled()
    return tasks


@in_a_loop
async def test_frameworks_take_it_for_a_coroutine_function():
    class Service:
        @cached
        async def double(self, x: int, *, y=0) -> int:
            return 2 * x

    service, events = Service(), []
    assert all(map(inspect.iscoroutinefunction, [Service.double, service.double]))
    assert str(inspect.signature(service.double)) == "(x: int, *, y=0) -> int"
    assert await asyncio.create_task(service.double(2, y=1)) == 4
    with profiled(lambda frame, event, _: events.append(frame.f_code.co_filename)):
        assert await service.double(2, y=1) == 4
    assert not any("cuckoo" in name for name in set(events) - {__file__} if "support" not in name)


@in_a_loop
async def test_tasks_share_a_result_or_an_error_and_only_the_result_is_kept():
    f = cached(slow := Slow(OSError(), "result"))
    for kind in OSError, str:
        slow.may_end.clear()
        tasks = await callers(f, 50)
        slow.may_end.set()
        assert set(map(type, await asyncio.gather(*tasks, return_exceptions=True))) == {kind}
    assert (await f("key"), slow.calls, f.cache_info()) == ("result", 2, (99, 2, 128, 1))


@pytest.mark.parametrize("doomed", [0, 1])
@in_a_loop
async def test_cancelling_one_waiter_spares_the_others(doomed):
    tasks = await callers(cached(slow := Slow("result")), 3)
    tasks.pop(doomed).cancel()
    await settled()
    slow.may_end.set()
    assert (await asyncio.gather(*tasks), slow.calls, slow.cancelled) == (["result"] * 2, 1, 0)


@in_a_loop
async def test_cancelling_them_all_cancels_the_computation_and_keeps_nothing():
    f = cached(slow := Slow("first", "second"))
    for task in await callers(f, 3):
        task.cancel()
    await settled()
    slow.may_end.set()
    assert (slow.cancelled, await f("key")) == (1, "second")


@in_a_loop
async def test_a_computation_that_is_cancelled_from_within_fails_only_its_starter():
    starter, other = await callers(cached(slow := Slow(asyncio.CancelledError(), "again")), 2)
    slow.may_end.set()
    assert await other == "again" and starter.cancelled()


@pytest.mark.parametrize("forget", ["f.cache_clear()", "f.cache_invalidate('key')"])
@in_a_loop
async def test_a_result_that_was_begun_before_forgetting_is_not_stored(forget):
    f = cached(slow := Slow("stale", "fresh"))
    tasks = await callers(f, 2)
    eval(forget)
    slow.may_end.set()
    assert [*await asyncio.gather(*tasks), await f("key")] == ["stale", "stale", "fresh"]


@in_a_loop
async def test_calls_that_need_their_own_or_each_others_keys_do_not_deadlock():
    started = set()

    @cached
    async def f(key, other):
        if key in started:
            return "inner"
        started.add(key)
        await settled()
        return (await asyncio.gather(f(other, key)))[0]

    assert await asyncio.gather(f(0, 0), f(1, 2), f(2, 1)) == ["inner"] * 3


def test_the_loops_of_several_threads_share_too():
    calls = []

    @cached
    async def f(key):
        calls.append(key)
        await asyncio.sleep(0.002)
        return -key

    async def main():
        return [await f(key) for key in range(20)]

    assert four_times(lambda _: asyncio.run(main())) == [[-key for key in range(20)]] * 4
    assert calls == list(range(20))


def test_a_loop_that_has_stopped_holds_nobody_up():
    @cached
    async def f(key):
        return len(loops) == 2 or await asyncio.Event().wait()

    loops = [asyncio.new_event_loop()]
    (stuck,) = loops[0].run_until_complete(callers(f, 1))
    loops.append(None)
    assert asyncio.run(f("key")) is True
    assert loops[0].run_until_complete(stuck) is True
    for task in asyncio.all_tasks(loops[0]):
        task.cancel()
    loops[0].run_until_complete(settled())
    loops[0].close()


@in_a_loop
async def test_nor_does_one_that_is_blocked_on_the_waiting_thread(monkeypatch):
    @cached
    async def f(key):
        return threading.get_ident() != own_thread or await may_end.wait()

    monkeypatch.setattr(_waiting, "POLL_SECONDS", 0.001)
    may_end, own_thread = asyncio.Event(), threading.get_ident()
    (task,) = await callers(f, 1)
    assert together(lambda: asyncio.run(f("key"))) == [True]
    may_end.set()
    assert await task


@in_a_loop
async def test_a_task_that_a_computation_starts_does_not_keep_its_result():
    @cached
    async def f():
        tasks.append(asyncio.create_task(asyncio.Event().wait()))
        return Value()

    tasks = []
    result = weakref.ref(await f())
    f.cache_clear()
    await settled()
    assert result() is None


def test_without_asyncio_it_still_keeps_results():
    @cached
    async def f():
        return threading.Lock()

    def result():
        with pytest.raises(StopIteration) as stopped:
            f().send(None)
        return stopped.value.value

    assert result() is result()
