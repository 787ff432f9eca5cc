"""Keeps a slow save from replacing the file of one that began later in this process.

Files are told apart by their inodes, since a path has many spellings. Compiled code answers no
signals, so not even a handler's save can come between the test and the rename.
"""

cimport cython
from libc.stdint cimport uint64_t

from cuckoo._base.interpreter cimport is_exiting
from cuckoo._base.threads cimport add_shared

from _thread import RLock
from os import getpid, stat

from cuckoo._packed.files.system import IS_WINDOWS

cdef uint64_t turns_taken = 0
# A lock and the turns under way, for each process: a forked child must not wait for its parent's.
cdef dict PROCESSES = {}


@cython.final
cdef class Turn:
    """Enter one just before taking the snapshot that is to be saved."""

    cdef uint64_t number
    cdef object lock
    cdef dict under_way  # all turns, by their numbers
    cdef dict writers  # for each file that was put in place during this turn, whose it is

    def __cinit__(self):
        self.lock, self.under_way = PROCESSES.setdefault(getpid(), (RLock(), {}))
        self.number, self.writers = add_shared(&turns_taken, 1), {}

    def __enter__(self):
        self.under_way[self.number] = self
        return self

    def __exit__(self, *exception):
        self.under_way.pop(self.number, None)

    def rename(self, replace, temporary, target):
        """Call replace(temporary, target), unless a later turn's file is there. Return whether."""
        # At exit, a thread that has the lock may never run again.
        with RLock() if is_exiting() else self.lock:
            if self.writers and self.writers.get(identity_of(target), 0) > self.number:
                return False
            replace(temporary, target)
            others = [turn for turn in self.under_way.copy().values() if turn is not self]
            identity = identity_of(target) if others else None
            if identity is not None:
                for turn in others:
                    (<Turn>turn).writers[identity] = self.number
            return True


cdef tuple identity_of(str path):
    try:
        status = stat(path)
    except OSError:
        return None
    # A deleted file's inode is used again, but not on Windows, where closing may change the time.
    written_at = 0 if IS_WINDOWS else status.st_mtime_ns
    return status.st_dev, status.st_ino or path, status.st_size, written_at  # an inode may be 0
