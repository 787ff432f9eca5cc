"""What code needs if a finalizer runs it while the interpreter shuts down.

By then no import works. The globals of each module that is still referred to have been set to None,
and at the very end so have the builtins. Code that may run late therefore holds what it needs:

- It takes functions and classes by `from ... import`, and keeps no module. A Python module that
  nobody refers to is freed, and its functions keep their globals.
- A compiled module is never freed, so it declares what it imports as `cdef object`.
- A Python module sets `__builtins__ = BUILTINS` before it defines a function.

What it holds lasts for ever, so none of it may lead to the program's own objects, whose finalizers
would then never run. A function written in Python leads to all its module's globals. That rules out
those of typing, which caches the program's classes, and of copy, pickle, collections and importlib,
which lead to typing. Import such a function inside the one that calls it.
"""

from __future__ import annotations

import builtins
from sys import is_finalizing, modules
from types import ModuleType

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def _lasting(name: str, value: object) -> object:
    """The interpreter's own builtin. What a program has put there is looked up at each call."""
    if isinstance(value, type):
        is_own = value.__module__ == "builtins"
    else:
        is_own = getattr(value, "__self__", None) is builtins
    return value if is_own else lambda *args, **kwargs: getattr(builtins, name)(*args, **kwargs)


BUILTINS: Any = {name: _lasting(name, value) for name, value in vars(builtins).copy().items()}
BUILTINS["NotImplemented"] = NotImplemented
__builtins__ = BUILTINS

_namespaces: dict[str, dict[str, object]] = {}


def remember(package: str) -> None:
    """Keep what the package's modules define. Call it last in the package's __init__."""
    if package in _namespaces:
        return
    prefix = f"{package}."
    for name in [package, *sorted(name for name in list(modules) if name.startswith(prefix))]:
        _namespaces[name] = vars(modules[name]).copy()
        parent, _, child = name.rpartition(".")
        _namespaces.get(parent, {}).pop(child, None)  # a module that is held loses its globals


def relist() -> None:
    """Put a stand-in in sys.modules for each remembered module that has gone from there."""
    for name, namespace in _namespaces.copy().items():
        if modules.get(name) is None:
            modules[name] = module = ModuleType(name)
            vars(module).update(namespace)
        package, _, child = name.rpartition(".")
        if modules.get(package) is not None:
            vars(modules[package]).setdefault(child, modules[name])


def relist_if_finalizing() -> None:
    """A pickler imports each class that it names, which by then works only from sys.modules."""
    if is_finalizing():
        relist()
