"""Keeps a package working in the finalizers that run while the interpreter shuts down.

Shutdown empties sys.modules, sets the globals of each module that was listed there to None, and
last does the same to the builtins. So at exit, a copy takes each of our modules' place in the list.

That cannot save another module's globals. Code that may run late therefore takes what it needs
from one by `from ... import`, and only what is written in C.
"""

from __future__ import annotations

import atexit
import builtins
from sys import is_finalizing, modules
from types import FunctionType, ModuleType
from weakref import proxy

_sheltered: dict[str, ModuleType] = {}


def shelter_at_exit(package: str) -> None:
    """Call it last in the package's __init__."""
    names = [name for name in list(modules) if f"{name}.".startswith(f"{package}.")]
    atexit.register(_shelter, {name: modules[name] for name in names})


def relist_if_finalizing() -> None:
    """A pickler imports each class that it names, which by then works only from sys.modules."""
    if is_finalizing():
        for name, module in _sheltered.items():
            if modules.get(name) is None:
                modules[name] = _copy_of(module)


def _shelter(ours: dict[str, ModuleType]) -> None:
    standard = {
        name: value
        for name, value in vars(builtins).items()
        if getattr(value, "__module__", None) == "builtins" or value is NotImplemented
    }
    for name, module in ours.items():
        namespace = vars(module)
        _let_go_of_typing(namespace)
        if modules.get(name) is module:
            modules[name] = _copy_of(module)
        namespace.update(standard | namespace)
    _sheltered.update(ours)


def _let_go_of_typing(namespace: dict[str, object]) -> None:
    """Its caches hold the program's classes, whose globals would then never be finalized.

    Methods need `from __future__ import annotations` for the same reason.
    """
    namespace.pop("__annotations__", None)
    for name, value in namespace.copy().items():
        if getattr(value, "__module__", None) == "typing":
            del namespace[name]
        elif isinstance(value, ModuleType) and value.__name__ == "copy":
            namespace[name] = proxy(value)  # from 3.12 it leads to typing, through copyreg
        elif isinstance(value, FunctionType) and value.__globals__ is namespace:
            value.__annotations__ = {}
        elif isinstance(value, type) and "__orig_bases__" in vars(value):  # a NamedTuple
            delattr(value, "__orig_bases__")


def _copy_of(module: ModuleType) -> ModuleType:
    copy = ModuleType(module.__name__)
    vars(copy).update(vars(module))
    return copy
