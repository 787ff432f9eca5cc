# cython: autotestdict=False
"""OrientedForest: turns Python arguments into vertices, and refusals into errors.

Python code (an __index__, an iterator, a signal handler) may call __init__ or __setstate__ in the
middle of a method. Those swap in new VertexRows, so each method holds on to the ones that it
began with.
The forest's lock guards all the VertexRows that it has had, and its iterators.
"""

cimport cython
from cpython.buffer cimport (
    PyBUF_RECORDS_RO, PyBuffer_Release, PyObject_CheckBuffer, PyObject_GetBuffer
)
from cpython.exc cimport PyErr_CheckSignals
from cpython.long cimport PyLong_AsLongLongAndOverflow
from cpython.number cimport PyIndex_Check, PyNumber_Index
from cpython.object cimport PyTypeObject
from cython cimport critical_section
from libc.stdint cimport int64_t, uint32_t, uint64_t

from cuckoo._base.threads cimport lock_of, to_loop_over
from cuckoo._base.tuning cimport SIGNAL_INTERVAL
from cuckoo.orientation._edge_buffer cimport (
    EdgeBuffer, as_written, describe, holds_integers, read_end
)
from cuckoo.orientation._insert cimport CLOSES_CYCLE, insert
from cuckoo.orientation._invariants cimport check_invariants
from cuckoo.orientation._rows cimport EMPTY, VertexRows, count_out_edges, points_to, row_slots
from cuckoo.orientation._state cimport dump_state, load_state

from cuckoo.orientation._options import checked_seed
from cuckoo.orientation._stats import ForestStats
from hashfamilies._lifetime import prepare_to_pickle


cdef VertexRows NO_VERTICES = VertexRows(0, "dancing", k=2, c=2, d=2)


@cython.final
@cython.no_gc  # it can be part of no cycle
cdef class OrientedForest:
    """OrientedForest(n, algorithm='dancing', *, k=2, c=2.0, d=2.0, seed=None)
--

A forest on the vertices 0 to n - 1 that stores each edge at one of its ends.

`algorithm` is one of ALGORITHMS. A vertex has `k` primary slots. A dancing walk takes at most
c * log_k(log2(n)) steps, and is tried d * log2(n) times before a search takes over. `seed`
fixes the random walks; it is drawn from the operating system if it is None.
"""

    cdef VertexRows rows
    cdef object __weakref__

    def __cinit__(self):
        self.rows = NO_VERTICES

    @cython.embedsignature(False)
    def __init__(self, n, algorithm="dancing", *, k=2, c=2.0, d=2.0, seed=None):
        cdef VertexRows rows = VertexRows(n, algorithm, k, c, d)
        rows.walker.random_state = checked_seed(seed)
        take_up(self, rows)

    @property
    @critical_section
    def n(self):
        """The number of vertices."""
        return self.rows.n

    @property
    def algorithm(self):
        """The name of the algorithm."""
        return rows_of(self).options.algorithm

    @critical_section
    def add_edge(self, u, v):
        """Add the edge, and return the number of older edges that were flipped to make room.

        The edge leaves the end whose tree is smaller, and `u` on a tie; only "racing" may choose
        otherwise. A loop, a cycle or a vertex out of range raises ValueError and changes nothing.
        """
        cdef VertexRows rows = self.rows
        return add(rows, as_vertex(rows, u), as_vertex(rows, v))

    def add_edges(self, edges):
        """Add each edge in turn, and return the total number of flips.

        `edges` is an iterable of pairs, or a buffer of integers with shape (m, 2) or (2 * m,).
        After any exception, KeyboardInterrupt included, the forest is just as if add_edge had been
        called on the edges before the point of failure and on no others; len() tells how many.
        """
        cdef VertexRows rows = rows_of(self)
        cdef BatchTotals progress = BatchTotals(0, 0)
        try:
            view = integer_view(edges)
            with critical_section(lock_of(self)):
                if view is None:
                    add_from_iterable(rows, edges, &progress)
                else:
                    add_from_buffer(rows, view, &progress)
        except BaseException as error:
            error.add_note(f"add_edges stopped after adding {progress.edges} of its edges")
            raise
        return progress.flips

    @critical_section
    def has_edge(self, u, v):
        """Whether u and v are adjacent, in either direction. Reads the slots of both, no more."""
        cdef VertexRows rows = self.rows
        cdef uint32_t first = as_vertex(rows, u), second = as_vertex(rows, v)
        return points_to(rows, first, second) or points_to(rows, second, first)

    @critical_section
    def out_neighbors(self, u):
        """A list of the far ends of the edges stored at u."""
        cdef VertexRows rows = self.rows
        return targets(rows, as_vertex(rows, u))

    @critical_section
    def out_degree(self, u):
        """The number of edges stored at u."""
        cdef VertexRows rows = self.rows
        return count_out_edges(rows, as_vertex(rows, u))

    @critical_section
    def edges(self):
        """Iterate over the edges as (stored at, far end), in order of the former.

        Adding an edge may flip others, so the iterator then raises RuntimeError.
        """
        cdef EdgeIterator iterator = EdgeIterator.__new__(EdgeIterator)
        iterator.forest, iterator.rows, iterator.edges = self, self.rows, self.rows.edges
        return iterator

    @critical_section
    def stats(self):
        """A ForestStats, in constant time."""
        cdef VertexRows rows = self.rows
        return ForestStats(
            vertices=rows.n,
            edges=rows.edges,
            max_out_degree=rows.max_out_degree,
            out_degree_limit=rows.width,
            flips=rows.work.flips,
            max_flips=rows.work.max_flips,
            steps=rows.walker.steps_taken,
            max_steps=rows.work.max_steps,
            walk_limit=rows.walker.limit,
            volunteers=rows.volunteers,
            failed_walks=rows.work.failed_walks,
            fallbacks=rows.work.fallbacks,
            nbytes=bytes_of(rows),
        )

    @critical_section
    def check(self):
        """Verify every invariant, or raise AssertionError naming the broken one."""
        cdef VertexRows rows = self.rows
        check_invariants(rows)

    @critical_section
    def __len__(self):
        return self.rows.edges

    @critical_section
    def __sizeof__(self):
        return bytes_of(self.rows)

    def __repr__(self):
        return f"<OrientedForest {self.algorithm!r}: {self.n} vertices, {len(self)} edges>"

    @critical_section
    def __reduce__(self):
        prepare_to_pickle()
        cdef VertexRows rows = self.rows
        return OrientedForest, (0,), dump_state(rows)

    def __setstate__(self, state):
        take_up(self, load_state(state))


# Pickles name the public path. A compiled type takes its __module__ from here, and has no setter.
(<PyTypeObject*>OrientedForest).tp_name = b"cuckoo.orientation.OrientedForest"


@critical_section
cdef VertexRows rows_of(OrientedForest forest):
    return forest.rows


@critical_section
cdef void take_up(OrientedForest forest, VertexRows rows) noexcept:
    _dropped_last = forest.rows  # Cython 3.3.0 would drop them before it stores the new ones
    forest.rows = rows


cdef size_t bytes_of(VertexRows rows) noexcept:
    return (
        (<PyTypeObject*>OrientedForest).tp_basicsize
        + (<PyTypeObject*>VertexRows).tp_basicsize
        + rows.n * rows.stride * sizeof(uint32_t)
    )


cdef object out_of_range(VertexRows rows, vertex):
    return ValueError(f"vertex {vertex} is not in range({rows.n})")


cdef int64_t as_vertex(VertexRows rows, value) except -1:
    cdef int overflow
    if not PyIndex_Check(value):
        raise TypeError(f"a vertex must be an integer, not {type(value).__name__}")
    number = PyNumber_Index(value)
    cdef int64_t vertex = PyLong_AsLongLongAndOverflow(number, &overflow)  # -1 on overflow
    if not 0 <= vertex < <int64_t>rows.n:
        raise out_of_range(rows, number)
    return vertex


cdef int64_t add(VertexRows rows, uint32_t u, uint32_t v) except -1:
    cdef int64_t flips = insert(rows, u, v)
    if flips != CLOSES_CYCLE:
        return flips
    if u == v:
        raise ValueError(f"edge ({u}, {v}) is a loop")
    if points_to(rows, u, v) or points_to(rows, v, u):
        raise ValueError(f"edge ({u}, {v}) would close a cycle: it is already in the forest")
    raise ValueError(f"edge ({u}, {v}) would close a cycle")


cdef struct BatchTotals:
    uint64_t edges, flips


cdef inline int add_next(VertexRows rows, uint32_t u, uint32_t v, BatchTotals* progress) except -1:
    progress.flips += add(rows, u, v)
    progress.edges += 1
    return PyErr_CheckSignals() if progress.edges % SIGNAL_INTERVAL == 0 else 0


cdef int add_from_iterable(VertexRows rows, edges, BatchTotals* progress) except -1:
    for u, v in to_loop_over(edges):
        add_next(rows, as_vertex(rows, u), as_vertex(rows, v), progress)
    return 0


cdef memoryview integer_view(edges):
    """Return a view of `edges` if it is a buffer of integers, or None if it must be iterated."""
    if not PyObject_CheckBuffer(edges):
        return None
    view = memoryview(edges)
    if holds_integers(view):
        return view
    if view.nbytes == 0 or view.format.startswith(("O", "T")):  # objects and structs may be pairs
        return None
    raise TypeError(f"a buffer of edges must hold integers, not items of format {view.format!r}")


cdef int add_from_buffer(VertexRows rows, memoryview view, BatchTotals* progress) except -1:
    cdef Py_buffer export
    cdef EdgeBuffer buffer
    cdef Py_ssize_t edge
    cdef uint64_t u, v
    PyObject_GetBuffer(view, &export, PyBUF_RECORDS_RO)
    try:
        describe(&export, &buffer)
        for edge in range(buffer.edges):
            u, v = read_end(&buffer, edge, 0), read_end(&buffer, edge, 1)
            if u >= rows.n or v >= rows.n:
                raise out_of_range(rows, as_written(&buffer, u if u >= rows.n else v))
            add_next(rows, u, v, progress)
    finally:
        PyBuffer_Release(&export)
    return 0


cdef list targets(VertexRows rows, uint32_t vertex):
    cdef const uint32_t* slots = row_slots(rows, vertex)
    cdef uint32_t slot
    return [slots[slot] - 1 for slot in range(rows.width) if slots[slot] != EMPTY]


@cython.final
@cython.internal
@cython.no_gc
cdef class EdgeIterator:
    """Iterates over a forest's edges. It is no generator, since two threads could not share one."""

    cdef OrientedForest forest
    cdef VertexRows rows  # None once it has ended
    cdef uint32_t edges, vertex, slot

    def __iter__(self):
        return self

    def __next__(self):
        cdef uint32_t vertex, target
        with critical_section(self.forest):
            if self.rows is None:
                raise StopIteration
            is_changed = self.forest.rows is not self.rows or self.rows.edges != self.edges
            rows = self.rows
            while not is_changed and self.vertex < rows.n:
                vertex, target = self.vertex, row_slots(rows, self.vertex)[self.slot]
                self.slot = (self.slot + 1) % rows.width
                self.vertex += self.slot == 0
                if target != EMPTY:
                    return vertex, target - 1
            self.rows = None
        if is_changed:
            raise RuntimeError("OrientedForest changed during iteration")
        raise StopIteration
