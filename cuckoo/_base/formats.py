"""What the readers of all stored formats do alike."""


def refuse_newer(subject: str, version: object, newest: int, error: type[Exception]) -> None:
    """Raise the error if the version is one that only a later release can read."""
    if type(version) is int and version > newest:
        raise error(
            f"{subject} is in format {version}, from a newer release, and this one reads up to "
            f"format {newest}: upgrade cuckoodict".lstrip()
        )
