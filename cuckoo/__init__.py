"""The dict that never stalls.

>>> d = CuckooDict({"a": 1}, b=2)
>>> d["a"] + d["b"]
3
"""

from cuckoo._base.library import _importing as _importing

__all__ = [
    "MAX_KEYS",
    "CuckooDict",
    "PackedCounter",
    "PackedDict",
    "PackedSet",
    "Placement",
    "Stats",
    "load",
    "load_pickle",
    "save_pickle",
    "uint64",
]
__version__ = "0.2.0"

with _importing(__name__):
    from cuckoo._dict.cuckoodict import MAX_KEYS, CuckooDict
    from cuckoo._dict.cuckoodict import _restore_dict as _restore_dict
    from cuckoo._packed.codec.shape import uint64
    from cuckoo._packed.codec.stored_types import _restore_record as _restore_record
    from cuckoo._packed.codec.stored_types import _restore_type as _restore_type
    from cuckoo._packed.packedcounter import PackedCounter
    from cuckoo._packed.packeddict import PackedDict
    from cuckoo._packed.packedset import PackedSet
    from cuckoo._packed.pickles import _restore_mapped as _restore_mapped
    from cuckoo._packed.pickles import _restore_packed as _restore_packed
    from cuckoo._table.stat_types import Placement, Stats

# Pickles name these in this package, so each must stay here. Older pickles name three modules that
# must stay too, and that nothing imports: _pickling, _packed.pickling and _shapes.stored.
Placement.__module__ = Stats.__module__ = __name__
_restore_dict.__module__ = _restore_packed.__module__ = _restore_mapped.__module__ = __name__
_restore_type.__module__ = _restore_record.__module__ = __name__

TYPE_CHECKING = False
if TYPE_CHECKING:
    from cuckoo._stored.any_table import load
    from cuckoo._stored.pickle_files import load_pickle, save_pickle
else:

    def __getattr__(name: str) -> object:
        """Import a function when it is first used, so that other programs start sooner."""
        if name == "load":
            import cuckoo._stored.any_table as module
        elif name in ("load_pickle", "save_pickle", "_table_being_loaded"):
            import cuckoo._stored.pickle_files as module
        else:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        function = getattr(module, name)
        function.__module__ = __name__
        return globals().setdefault(name, function)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
