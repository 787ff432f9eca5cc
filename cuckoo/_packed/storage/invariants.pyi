from collections.abc import Callable
from typing import Any

def check_packed(table: Any, progress: Callable[[float], object] | None = None) -> None: ...
