from collections.abc import Callable

def with_temporary(
    folder: str,
    name: str,
    mode: int,
    fill: Callable[[str, int], object],
    commit: Callable[[str], bool],
) -> None: ...
