"""The pickle format, and its reader. The writer is compiled: see _mapping/reduction.pyx.

A pickle is a call of `restore(version, cls, options)`, then the items as a stream, then the state
of a subclass. It holds no layout and no hashes. Stored pickles name `restore` by its path, so it
must stay here, and keep reading every earlier version.

Version 1's options, each optional: "hash_family", and "new_args", the (args, kwargs) that a
subclass's __getnewargs__ or __getnewargs_ex__ asks for.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from hashfamilies import HashFamily, default_family

if TYPE_CHECKING:
    from cuckoo import CuckooDict

FORMAT_VERSION = 1


def restore(version: object = None, *arguments: Any) -> CuckooDict[Any, Any]:
    """The empty table that the unpickler goes on to fill."""
    from pickle import UnpicklingError

    from cuckoo import CuckooDict

    if type(version) is int and version > FORMAT_VERSION:
        raise UnpicklingError(
            f"this CuckooDict was pickled in format {version}, and this release reads up to "
            f"format {FORMAT_VERSION}: upgrade cuckoodict"
        )
    match version, *arguments:
        case 1, type() as cls, dict(options) if issubclass(cls, CuckooDict):
            options = {"hash_family": default_family(), "new_args": ((), {}), **options}
            match options:
                case {
                    "hash_family": HashFamily() as family,
                    "new_args": (tuple(args), dict(kwargs)),
                    **unknown,
                } if not unknown:
                    table: CuckooDict[Any, Any] = cls.__new__(cls, *args, **kwargs)
                    CuckooDict.rehash(table, family)
                    return table
    raise UnpicklingError(f"malformed CuckooDict pickle: {(version, *arguments)!r:.200}")
