"""Finding and flipping a directed path to a vertex with room, within one lane.

A lane holds a forest, so a directed path never meets itself and always ends at such a vertex.
"""

from libc.stdint cimport uint32_t, uint64_t

from cuckoo._index.walk cimport Step, Walker, random_below
from cuckoo.orientation._rows cimport Lane, far_end, free_slot, store_edge


cdef enum:
    LONGEST_PATH = 64 * 5  # MAX_WALK_CONSTANT * log2(log2(MAX_N)); a shortest path is below 32


cdef struct EdgeResult:
    uint32_t flips
    uint32_t destination  # the one vertex whose out-degree rose
    bint volunteered


cdef inline EdgeResult flip_path(
    const Lane* lane, const Step* path, uint32_t length, uint32_t target
) noexcept:
    """Reverse the path, and give the slot that this frees at its start an edge to `target`."""
    cdef uint32_t i
    for i in range(length + 1):
        store_edge(lane, path[i].vertex, path[i].slot, target)
        target = path[i].vertex
    return EdgeResult(length, path[length].vertex, path[length].slot == lane.k)


cdef inline EdgeResult flip_greedily(
    const Lane* lane, uint64_t* random_state, uint32_t vertex, uint32_t target
) noexcept:
    """Give `vertex` an edge to `target`, flipping random out-edges until a vertex has room.

    The walk may be as long as the tree is large, so it flips as it goes and keeps no path.
    """
    cdef uint32_t flips = 0, evicted
    cdef int slot = free_slot(lane, vertex, lane.k)
    while slot < 0:
        slot = random_below(random_state, lane.k)
        evicted = far_end(lane, vertex, slot)
        store_edge(lane, vertex, slot, target)
        vertex, target = evicted, vertex
        flips += 1
        slot = free_slot(lane, vertex, lane.k)
    store_edge(lane, vertex, slot, target)
    return EdgeResult(flips, vertex, False)


cdef inline bint find_room_at_depth(
    const Lane* lane, Walker* walker, uint32_t vertex, uint32_t depth, Step* path
) noexcept:
    """Fill `path` to a free slot `depth` steps away, if any. Every nearer vertex must be full."""
    cdef int slot
    path.vertex = vertex
    if depth == 0:
        slot = free_slot(lane, vertex, lane.width)
        path.slot = slot
        return slot >= 0
    for slot in range(<int>lane.k):
        path.slot = slot
        walker.steps_taken += 1
        if find_room_at_depth(lane, walker, far_end(lane, vertex, slot), depth - 1, path + 1):
            return True
    return False


cdef inline uint32_t shortest_path(
    const Lane* lane, Walker* walker, uint32_t source, Step* path
) noexcept:
    """Fill `path` as `dance` does, up to the nearest free slot. Needs k >= 2.

    Full vertices fan out k ways, so the length is at most log_k(n). Iterative deepening finds
    the path that breadth-first search would, in about k / (k - 1) times the steps, and needs no
    queue whose allocation could fail in the middle of an insertion.
    """
    cdef uint32_t depth = 0
    while not find_room_at_depth(lane, walker, source, depth, path):
        depth += 1
    return depth
