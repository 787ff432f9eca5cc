from collections.abc import Iterable
from typing import Any

from cuckoo._columns.parts import Part

def parts_of_arrow(source: Any) -> Iterable[Part] | None: ...
