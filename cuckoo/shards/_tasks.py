"""Runs calls as Dask tasks, on whatever scheduler is current. Only this module imports Dask."""

from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from importlib import import_module
from typing import Any


def is_lazy(part: object) -> bool:
    """Tell a dask.delayed, or a cluster's future, without importing Dask."""
    return _is_a(part, "dask", "Delayed") or _is_a(part, "distributed", "Future")


def shared(value: object) -> Any:
    """Wrap an argument of many tasks, so that the graph holds it once."""
    return import_module("dask").delayed(value, traverse=False)


def client_of(parts: Sequence[Any]) -> Any:
    """Return the client that has the parts' futures, or else the current one, or else None."""
    for part in parts:
        if _is_a(part, "distributed", "Future") and part.client is not None:
            return part.client
    client = getattr(import_module("dask.base").get_scheduler(), "__self__", None)
    return client if hasattr(client, "gather") else None


def run_tasks(
    client: Any,
    function: Callable[..., Any],
    calls: Sequence[tuple[Any, ...]],
    finished: Callable[[], object],
) -> list[Any]:
    """Return the result for each tuple of arguments. Call `finished` here as each one ends."""
    task_of = import_module("dask").delayed(function, pure=False)
    tasks = [task_of(*arguments) for arguments in calls]
    if client is None:
        return _run_locally(tasks, finished)
    with _out_of_the_thread_pool():
        return _run_on_cluster(client, tasks, finished)


def _is_a(value: object, package: str, name: str) -> bool:
    classes = type(value).__mro__
    return any(cls.__name__ == name and cls.__module__.startswith(f"{package}.") for cls in classes)


def _out_of_the_thread_pool() -> AbstractContextManager[Any]:
    """A task that waits for others must give up its worker's thread, or they may never get one."""
    distributed = import_module("distributed")
    try:
        distributed.get_worker()
    except ValueError:
        return nullcontext()
    return distributed.worker_client()  # type: ignore[no-any-return]


def _run_on_cluster(client: Any, tasks: list[Any], finished: Callable[[], object]) -> list[Any]:
    futures = client.compute(tasks)
    try:
        for future in import_module("distributed").as_completed(futures, loop=client.loop):
            future.result()  # so that the first error ends the build
            finished()
        return list(client.gather(futures))
    finally:
        client.cancel(futures)


def _run_locally(tasks: list[Any], finished: Callable[[], object]) -> list[Any]:
    waiting = {task.key for task in tasks}

    def note(key: object, *_: object) -> None:
        if key in waiting:
            waiting.remove(key)
            finished()

    # Registering a callback is not safe among threads, so it is passed, with those of the program.
    callbacks = [*import_module("dask.callbacks").Callback.active, (None, None, None, note, None)]
    graph, get = _fused(tasks), import_module("dask.base").get_scheduler(collections=tasks)
    results = get(graph, [task.key for task in tasks], callbacks=callbacks) if tasks else []
    for _ in waiting:  # a scheduler may rename tasks, or call no callbacks
        finished()
    return list(results)


def _fused(tasks: list[Any]) -> dict[Any, Any]:
    """Return their graph, with each task joined to the chain of calls that makes its part.

    A pool of processes sends the result of every task to the client, and from there to the next.
    """
    spec, inputs_of = import_module("dask.task_spec"), import_module("dask.core").get_dependencies
    merge = import_module("dask.highlevelgraph").HighLevelGraph.merge
    graph = dict(merge(*(task.dask for task in tasks)))  # so a layer that they share is made once
    uses = Counter(needed for key in graph for needed in inputs_of(graph, key))
    for task in tasks:
        chain = [graph[task.key]]
        while True:
            own = [key for key in chain[-1].dependencies if uses[key] == 1]
            if len(own) != 1 or not isinstance(graph[own[0]], spec.Task | spec.Alias):
                break
            chain.append(graph.pop(own[0]))
        graph[task.key] = spec.Task.fuse(*chain, key=task.key)
    return graph
