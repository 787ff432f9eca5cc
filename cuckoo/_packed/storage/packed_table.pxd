"""A packed table's state.

The ordered table's rules hold here too, though user code is rare: it runs while arguments are
converted, which comes first; while a shape is decoded, which is done from a copy; and in upkeep
only for a signal or a family that must be replaced.

A mapped table is so from birth. Its entries, texts and bins lie in the file, where any byte may be
wrong, or change at any time: see verifying.pxd. Each write begins with require_writable. Closing it
is a change like any other: it leaves the table empty, with a new version. See also duplicate_of.
"""

cimport cython
from libc.stdint cimport uint64_t

from cuckoo._base.interpreter cimport visitproc
from cuckoo._base.platform cimport unlikely
from cuckoo._entries.array cimport Store
from cuckoo._packed.codec.shape cimport Shape
from cuckoo._packed.storage.page_checks cimport PageChecks
from cuckoo._table.table cimport CellTable, Index, version
from hashfamilies._kernels cimport CompiledKernel


@cython.final
cdef class MappedFile:
    cdef object mapping
    cdef size_t size
    cdef PageChecks checks
    cdef CompiledKernel kernel  # the hash function of the file's index
    cdef object reader
    cdef str pickled_path  # None if a pickle holds the contents
    # If the file of a pickle by path could not be had: that pickle's arguments, and the reason
    cdef tuple stale_pickle
    cdef str why_stale
    # Atomic counts of the tables that point into the file, and of the times the user closed theirs
    cdef uint64_t users, closings


@cython.final
cdef class CodeBound:
    """What factorize knows of a table's values. codes.pxd keeps it up to date."""

    cdef uint64_t bound  # every value was below this when the table had the next two counts
    cdef uint64_t arrivals, overwrites


cdef class PackedTable(CellTable):
    cdef Shape key_shape, value_shape  # each is None unless its type is SHAPE
    cdef MappedFile file  # None unless the table is mapped
    cdef CodeBound codes  # None until factorize needs it, and again after a clear


cdef void empty_packed(PackedTable table) noexcept
cdef int allocate_headers(Store** store, Index** index) except -1
cdef PackedTable duplicate_of(PackedTable table)
cdef void release_file(PackedTable table) noexcept
cdef void close_table(PackedTable table) noexcept
cdef int refuse_if_mapped(PackedTable table) except -1
cdef int traverse_packed(PackedTable table, visitproc visit, void* arg) noexcept
cdef int refuse_write(PackedTable table) except -1
cdef int require_types(PackedTable table) except -1


cdef inline int require_writable(PackedTable table) except -1:
    return refuse_write(table) if unlikely(table.entries.in_file) else 0


cdef inline uint64_t changes_to(PackedTable table) noexcept:
    return version(table) + table.overwrites
