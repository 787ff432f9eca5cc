"""Verifies a forest against what can be recounted from its slots."""

from cpython.mem cimport PyMem_Calloc, PyMem_Free
from libc.stdint cimport uint32_t, uint64_t

from cuckoo._index.rank_forest cimport FIRST_PARENT, SAME_TREE, combine, find_root, read_link
from cuckoo.orientation._rows cimport (
    EMPTY, Lane, count_out_edges, has_volunteered, lane_slots, row_slots, size_word
)


cdef int check_invariants(VertexRows rows) except -1:
    """Raise AssertionError naming the first broken invariant. Each check relies on those before."""
    check_lane(rows, &rows.lane)
    check_lane(rows, &rows.spare_lane)
    check_rank_links(rows)
    cdef size_t n = rows.n
    cdef uint32_t* scratch = <uint32_t*>PyMem_Calloc(n, 3 * sizeof(uint32_t))
    if scratch == NULL:
        raise MemoryError
    try:
        check_edges(rows, scratch)
        check_trees(rows, scratch + n, scratch + 2 * n)
    finally:
        PyMem_Free(scratch)
    check_counters(rows)
    return 0


cdef inline int require(bint holds, str invariant, uint32_t vertex) except -1:
    if not holds:
        raise AssertionError(f"{invariant}: broken at vertex {vertex}")
    return 0


cdef int check_lane(VertexRows rows, const Lane* lane) except -1:
    cdef uint32_t vertex, slot
    cdef const uint32_t* slots
    for vertex in range(rows.n):
        slots = lane_slots(lane, vertex)
        for slot in range(lane.width):
            require(slots[slot] <= rows.n, "an edge ends at a vertex", vertex)
            if slot > 0 and slots[slot] != EMPTY:
                require(slots[slot - 1] != EMPTY, "a lane fills from the left", vertex)
    return 0


cdef int check_rank_links(VertexRows rows) except -1:
    cdef uint32_t vertex, link, depth
    for vertex in range(rows.n):
        link, depth = read_link(rows.words, rows.stride, vertex), 0
        while link >= FIRST_PARENT and depth < FIRST_PARENT:
            require(link - FIRST_PARENT < rows.n, "a rank node's parent is a vertex", vertex)
            link = read_link(rows.words, rows.stride, link - FIRST_PARENT)
            depth += 1
        require(depth <= link < FIRST_PARENT, "no rank node is deeper than its rank", vertex)
    return 0


cdef int check_edges(VertexRows rows, uint32_t* rebuilt) except -1:
    """Check that no edge closes a cycle or leaves its rank tree. `rebuilt` is n zeroed words."""
    cdef uint32_t vertex, slot, target, root
    for vertex in range(rows.n):
        root = find_root(rows.words, rows.stride, vertex)
        for slot in range(rows.width):
            if row_slots(rows, vertex)[slot] == EMPTY:
                continue
            target = row_slots(rows, vertex)[slot] - 1
            require(combine(rebuilt, 1, vertex, target) != SAME_TREE, "no cycle", vertex)
            require(
                find_root(rows.words, rows.stride, target) == root,
                "an edge's ends share a rank tree",
                vertex,
            )
    return 0


cdef int check_trees(VertexRows rows, uint32_t* sizes, uint32_t* edges) except -1:
    """Check each tree's edges, rank and size. `sizes` and `edges` are each n zeroed words."""
    cdef uint32_t vertex, root
    cdef bint never_flips = rows.options.algorithm == "no-flip"
    for vertex in range(rows.n):
        root = find_root(rows.words, rows.stride, vertex)
        sizes[root] += 1
        edges[root] += count_out_edges(rows, vertex)
    for vertex in range(rows.n):
        root = find_root(rows.words, rows.stride, vertex)
        require(edges[root] == sizes[root] - 1, "a rank tree's vertices are connected", vertex)
        require(
            sizes[root] >> read_link(rows.words, rows.stride, root) > 0,
            "a tree of rank r has at least 2**r vertices",
            vertex,
        )
        if rows.by_size:
            require(size_word(rows, root)[0] == sizes[root] - 1, "a root knows its size", vertex)
        if never_flips:
            require(
                sizes[root] >> count_out_edges(rows, vertex) > 0,
                "a tree doubles for each out-edge of a vertex",
                vertex,
            )
    return 0


cdef int check_counters(VertexRows rows) except -1:
    cdef uint64_t edges = 0
    cdef uint32_t vertex, volunteers = 0, max_out_degree = 0
    for vertex in range(rows.n):
        edges += count_out_edges(rows, vertex)
        volunteers += has_volunteered(&rows.lane, vertex)
        max_out_degree = max(max_out_degree, count_out_edges(rows, vertex))
    if (edges, volunteers, max_out_degree) != (rows.edges, rows.volunteers, rows.max_out_degree):
        raise AssertionError("edges, volunteers and max_out_degree match the slots: broken")
    if not rows.work.max_flips <= rows.work.flips <= rows.walker.steps_taken:
        raise AssertionError("max_flips <= flips <= steps: broken")
    if not rows.work.max_flips <= rows.work.max_steps <= rows.walker.steps_taken:
        raise AssertionError("max_flips <= max_steps <= steps: broken")
    return 0
