cimport cython


@cython.final
cdef class ReadOnlyDict(dict):
    """A Mapping that was read from a packed table. Its copies and pickles are plain dicts."""

    def __cinit__(self, /, *source, **items):
        if source or items:  # dataclasses.asdict makes a mapping anew by calling its type
            (<object>dict).__init__(self, *source, **items)

    def __init__(self, /, *source, **items):
        pass

    def __reduce__(self):
        return dict, (dict(self),)

    def __setitem__(self, key, value):
        refuse()

    def __delitem__(self, key):
        refuse()

    def __ior__(self, other):
        refuse()

    def clear(self):
        refuse()

    def pop(self, *arguments):
        refuse()

    def popitem(self):
        refuse()

    def setdefault(self, *arguments):
        refuse()

    def update(self, /, *source, **items):
        refuse()


cdef int refuse() except -1:
    raise TypeError("a mapping from a packed table is read-only: change its copy(), and store that")
