from collections.abc import Callable
from typing import Self, final

@final
class Turn:
    def __enter__(self) -> Self: ...
    def __exit__(self, *exception: object) -> None: ...
    def rename(
        self, replace: Callable[[str, str], object], temporary: str, target: str
    ) -> bool: ...
