"""What the path of a file or a folder may be."""


def local_path(path: str) -> str:
    """Expand a leading ~, and refuse a URL, even one whose slashes pathlib has merged."""
    first, slash, _ = path.replace("\\", "/").partition("/")
    if slash and first.endswith(":") and len(first) > len("C:"):
        raise ValueError(f"{path} is a URL, and the path must be local: copy the data to a disk")
    if first == "~" or (slash and first.startswith("~")):
        from os.path import expanduser

        return expanduser(path)
    return path
