"""The class of each kind of packed table, by the name that files and manifests give it."""

from typing import Any

from cuckoo._packed.packedcounter import PackedCounter
from cuckoo._packed.packeddict import PackedDict
from cuckoo._packed.packedset import PackedSet

# A counter is a dict too, and so comes before it.
CLASSES: dict[str, Any] = {"counter": PackedCounter, "dict": PackedDict, "set": PackedSet}
