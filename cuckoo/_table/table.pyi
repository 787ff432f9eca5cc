from typing import Any

from typing_extensions import disjoint_base

@disjoint_base
class Table: ...

@disjoint_base
class CellTable(Table): ...

def compiled_base(cls: type) -> Any: ...
