"""A second import in one process, as after mock.patch.dict(sys.modules).

A compiled module is initialised once, and goes on using the Python modules that it saw then. Fresh
copies of those would define classes that it does not know, so the first ones are put back.
"""

import sys
from types import ModuleType


def keep_first_import(package: str, compiled: ModuleType) -> None:
    """Call it last in the package's __init__, with one of the package's compiled modules.

    The modules that it keeps also outlast shutdown.
    """
    loaded = {
        name: module
        for name, module in sys.modules.copy().items()
        if f"{name}.".startswith((f"{package}.", "hashfamilies."))
    }
    first = vars(compiled).setdefault("_first_import", loaded)
    if loaded.get("hashfamilies", first["hashfamilies"]) is not first["hashfamilies"]:
        raise ImportError(
            f"{package} and hashfamilies were removed from sys.modules, and hashfamilies has been "
            f"imported a second time. Import {package} before sys.modules is patched"
        )
    sys.modules.update(first)
    # Not imported above, where a second import would make a second copy of hashfamilies.
    first["hashfamilies._shutdown"].shelter_at_exit(package)
