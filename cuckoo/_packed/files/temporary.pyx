"""The temporary file of a save. Compiled code answers no Ctrl-C, so nothing here can leak it.

A target's temporary files are numbered from 0, and a save takes the first number that is free. So
it can find those that killed saves have left without listing a folder, which may be huge.
"""

from libc.stdint cimport intptr_t

from errno import EEXIST, ENOENT
from os import close

from xxhash import xxh32_hexdigest

from cuckoo._packed.files.system import IS_WINDOWS, explained
from cuckoo._packed.files.system_calls import without_length_limit

if IS_WINDOWS:
    from msvcrt import open_osfhandle
    from os import O_NOINHERIT


cdef extern from "cuckoo/_packed/files/temporary.h":
    const intptr_t CUCKOO_FAILED, CUCKOO_TAKEN
    bytes cuckoo_native_name(str path)
    int cuckoo_last_error() noexcept nogil
    void* cuckoo_raise(int error) except NULL
    intptr_t cuckoo_create_own(const char* name, int mode) noexcept nogil
    bint cuckoo_is_own(intptr_t handle, const char* name) noexcept nogil
    void cuckoo_unlock_own(intptr_t handle) noexcept nogil
    void cuckoo_remove_own(intptr_t handle, const char* name) noexcept nogil
    bint cuckoo_remove_abandoned(const char* name) noexcept nogil


cdef enum:
    NAME_CHARACTERS = 40  # kept from the target's name: more might not fit
    MAX_SAVES = 4096  # to one target at one time
    TRIED_TOGETHER = 16  # once this many numbers are all free, no later one is looked for


def with_temporary(str folder not None, str name not None, int mode, fill, commit):
    """Create a file for this target, and call fill(its path, its descriptor) and commit(its path).

    `folder` ends with a separator, or is empty. The file is removed unless commit returns True.
    """
    stem = f"{folder}{name[:NAME_CHARACTERS]}.{xxh32_hexdigest(ascii(name).encode())}"
    remove_abandoned(stem)
    for number in range(MAX_SAVES):
        if use_if_free(path_of(stem, number), folder, mode, fill, commit):
            return
    raise OSError(EEXIST, f"it has {<int>MAX_SAVES} temporary files that cannot be removed")


cdef str path_of(str stem, int number):
    return without_length_limit(f"{stem}{number:08x}.tmp")


cdef int remove_abandoned(str stem) except -1:
    """Give up the GIL once for many files, since beside busy threads it is slow to get back."""
    cdef const char* names[TRIED_TOGETHER]
    cdef int first = 0, found = 1, i
    while found:
        encoded = [cuckoo_native_name(path_of(stem, first + i)) for i in range(TRIED_TOGETHER)]
        for i in range(TRIED_TOGETHER):
            names[i] = encoded[i]
        first, found = first + TRIED_TOGETHER, 0
        with nogil:
            for i in range(TRIED_TOGETHER):
                found += cuckoo_remove_abandoned(names[i])
    return 0


cdef intptr_t create(const char* name, str folder, int mode) except? 0:
    cdef intptr_t handle
    cdef int code
    with nogil:
        handle = cuckoo_create_own(name, mode)
        code = cuckoo_last_error()
    try:
        if handle == CUCKOO_FAILED:
            cuckoo_raise(code)
    except PermissionError as error:
        raise explained(
            error,
            f"the folder {folder or '.'} must be writable, since save writes a temporary file "
            "there and renames it",
        ) from None
    return handle


cdef bint use_if_free(str path, str folder, int mode, fill, commit) except -1:
    cdef bytes encoded = cuckoo_native_name(path)
    cdef const char* name = encoded
    cdef intptr_t handle = create(name, folder, mode)
    cdef bint is_renamed = False
    if handle == CUCKOO_TAKEN:
        return False
    descriptor = open_osfhandle(handle, O_NOINHERIT) if IS_WINDOWS else handle
    try:
        fill(path, descriptor)
        if not cuckoo_is_own(handle, name):  # machines that share a folder may not share its locks
            raise OSError(ENOENT, "another program has removed its temporary file")
        is_renamed = commit(path)
    finally:
        if not is_renamed:
            with nogil:
                cuckoo_remove_own(handle, name)
        cuckoo_unlock_own(handle)
        close(descriptor)
        if not is_renamed:
            with nogil:
                cuckoo_remove_abandoned(name)
    return True
