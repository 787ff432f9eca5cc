"""Lays out and owns the rows of a forest. _rows.pxd has the drawing."""

cimport cython
from cpython.mem cimport PyMem_Calloc, PyMem_Free

from cuckoo._index.walk cimport walk_attempts, walk_limit

from cuckoo.orientation._options import checked_options


cdef enum:
    SPARE_SLOTS = 2


cdef tuple plan(options):
    """Return the algorithm's strategy, whether it goes by size, and its number of primary slots."""
    # A vertex gains an out-edge only as its tree doubles, so a no-flip walk never takes a step.
    log_n = max(1, options.n.bit_length() - 1)
    return {
        "dancing": (DANCE, False, options.k),
        "dancing-size": (DANCE, True, options.k),
        "racing": (RACE, False, 2),
        "no-flip": (GREEDY_WALK, True, log_n),
        "path-flip": (GREEDY_WALK, True, 1),
        # With one slot there is one path, and no need to search.
        "bfs": (SHORTEST_PATH if options.k > 1 else GREEDY_WALK, True, options.k),
        "greedy-walk": (GREEDY_WALK, True, options.k),
    }[options.algorithm]


@cython.final
@cython.no_gc  # or gc.get_objects() could hand out rows that are half built or half loaded
cdef class VertexRows:
    def __cinit__(self, n, algorithm, k, c, d):
        cdef uint32_t primaries
        self.options = options = checked_options(n, algorithm, k, c, d)
        self.n = options.n
        self.strategy, self.by_size, primaries = plan(options)
        cdef bint dances = self.strategy in (DANCE, RACE)
        cdef uint32_t spares = SPARE_SLOTS if self.strategy == RACE else 0
        self.width = primaries + dances + spares
        self.stride = 1 + self.width + self.by_size
        self.words = <uint32_t*>PyMem_Calloc(max(self.n, 1), self.stride * sizeof(uint32_t))
        if self.words == NULL:
            raise MemoryError(f"no room for {self.n} vertices of {4 * self.stride} bytes each")
        self.lane = Lane(self.words + 1, self.stride, primaries, primaries + dances)
        self.spare_lane = Lane(self.words + 1 + self.lane.width, self.stride, spares, spares)
        if dances:
            self.walker.limit = walk_limit(options.c, primaries, self.n)
            self.walker.attempts = walk_attempts(options.d, self.n)

    def __dealloc__(self):
        PyMem_Free(self.words)
