"""Hooks for libraries that treat dict specially. None of them is imported here."""


def register_with_pprint(cls: type) -> None:
    pass
