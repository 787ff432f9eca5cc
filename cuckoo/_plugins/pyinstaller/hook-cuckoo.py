"""Names what compiled modules import, which PyInstaller cannot see."""

from PyInstaller.utils.hooks import collect_submodules  # type: ignore[import-untyped]

STANDARD_MODULES = (
    "collections.abc copy copyreg datetime decimal errno gc importlib.machinery inspect io "
    "itertools operator os os.path pickle random time types"
)
NOT_IMPORTED_BY_COMPILED_CODE = ("cuckoo.bench", "cuckoo._plugins")

hiddenimports = [
    *collect_submodules("cuckoo", lambda name: not name.startswith(NOT_IMPORTED_BY_COMPILED_CODE)),
    *collect_submodules("hashfamilies"),
    *STANDARD_MODULES.split(),
    "xxhash",
]
