"""The calls on files that Python lacks, or in which it lets Ctrl-C lose a descriptor."""

from io import BufferedWriter, FileIO
from os import close, open as open_descriptor, replace as plain_replace


cdef extern from "cuckoo/_packed/files/access_list.h":
    int cuckoo_copy_access_list(str old_path, str new_path) except -1


cdef extern from "cuckoo/_packed/files/windows_paths.h":
    const bint CUCKOO_WINDOWS
    str cuckoo_full_path(str path)
    int cuckoo_move_through(str source, str target) except -1


cdef enum:
    MAX_PATH_UNITS = 259


def with_descriptor(path, flags, action=None, mode=0o666):
    """Open the path, call any action(descriptor), and close it."""
    descriptor = open_descriptor(path, flags, mode)
    try:
        if action is not None:
            action(descriptor)
    finally:
        close(descriptor)


def with_writer(descriptor, write):
    """Call write(file). No buffer outlasts this, to be flushed to a reused descriptor later."""
    with BufferedWriter(FileIO(descriptor, "w", closefd=False)) as file:
        write(file)


def copy_access_list(str old_path not None, str new_path not None):
    """Give a new file the access list of the one that it will replace, on Windows and macOS."""
    cuckoo_copy_access_list(old_path, new_path)


def replace(str source not None, str target not None):
    """Do os.replace. Windows cannot sync a folder afterwards, so there it is written through."""
    if CUCKOO_WINDOWS:
        cuckoo_move_through(source, target)
    else:
        plain_replace(source, target)


def without_length_limit(str path not None):
    """Return a form of the path that Windows takes at any length."""
    full = cuckoo_full_path(path)
    # A character may take two units.
    if not CUCKOO_WINDOWS or 2 * len(full) <= MAX_PATH_UNITS or full[:4] in ("\\\\?\\", "\\\\.\\"):
        return path
    return f"\\\\?\\UNC{full[1:]}" if full.startswith("\\\\") else f"\\\\?\\{full}"
