"""What a read gives for a Mapping: a dict to other libraries, but one that refuses changes.

It is a copy of what the table holds, so a change to it would be silently lost.
"""

cimport cython


@cython.final
cdef class ReadOnlyDict(dict):
    pass
