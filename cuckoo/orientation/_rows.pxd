"""How a forest is stored: one row of 32-bit words a vertex, all zero while the vertex is alone.

    dancing         | rank node | k primary | secondary |
    dancing-size    | rank node | k primary | secondary | size |
    racing          | rank node | 2 primary | secondary | 2 spare |
    the others      | rank node | k primary | size |

slot    EMPTY, or 1 + the far end of an out-edge. Every word from primary to spare is a slot.
lane    the slots of each row that hold one orientation. Racing keeps two; a lane fills from the
        left, and never empties.
size    at a root of the rank forest, the number of other vertices in its tree.
"""

cimport cython
from libc.stdint cimport uint32_t, uint64_t

from cuckoo._index.walk cimport Walker


cdef enum:
    EMPTY = 0


cdef enum Strategy:  # how to make room at the source
    DANCE
    RACE
    SHORTEST_PATH
    GREEDY_WALK


cdef struct Lane:
    uint32_t* first_slot  # the lane's first slot in the row of vertex 0
    size_t stride
    uint32_t k  # the slots that a walk may follow
    uint32_t width  # k, plus one if there is a secondary slot


cdef struct Work:
    uint64_t flips, max_flips, max_steps, failed_walks, fallbacks


@cython.final
cdef class VertexRows:
    cdef readonly object options
    cdef uint32_t* words
    cdef size_t stride
    cdef uint32_t n
    cdef uint32_t width  # slots in a row
    cdef Lane lane, spare_lane
    cdef Strategy strategy
    cdef bint by_size  # the source is in the tree of smaller size, not of smaller rank
    cdef Walker walker
    cdef Work work
    cdef uint32_t edges, volunteers, max_out_degree


cdef inline uint32_t* lane_slots(const Lane* lane, uint32_t vertex) noexcept:
    return lane.first_slot + vertex * lane.stride


cdef inline int free_slot(const Lane* lane, uint32_t vertex, uint32_t among) noexcept:
    """Return the first empty slot among the vertex's first `among`, or -1."""
    cdef uint32_t slot
    for slot in range(among):
        if lane_slots(lane, vertex)[slot] == EMPTY:
            return slot
    return -1


cdef inline uint32_t far_end(const Lane* lane, uint32_t vertex, uint32_t slot) noexcept:
    return lane_slots(lane, vertex)[slot] - 1


cdef inline void store_edge(
    const Lane* lane, uint32_t vertex, uint32_t slot, uint32_t target
) noexcept:
    lane_slots(lane, vertex)[slot] = target + 1


cdef inline uint32_t* row_slots(VertexRows rows, uint32_t vertex) noexcept:
    """Return all rows.width slots of the vertex, whichever lane they are in."""
    return lane_slots(&rows.lane, vertex)


cdef inline uint32_t* size_word(VertexRows rows, uint32_t root) noexcept:
    return row_slots(rows, root) + rows.width


cdef inline uint32_t count_out_edges(VertexRows rows, uint32_t vertex) noexcept:
    cdef uint32_t slot, count = 0
    for slot in range(rows.width):
        count += row_slots(rows, vertex)[slot] != EMPTY
    return count


cdef inline bint points_to(VertexRows rows, uint32_t vertex, uint32_t target) noexcept:
    cdef uint32_t slot
    for slot in range(rows.width):
        if row_slots(rows, vertex)[slot] == target + 1:
            return True
    return False


cdef inline bint has_volunteered(const Lane* lane, uint32_t vertex) noexcept:
    return lane.width > lane.k and lane_slots(lane, vertex)[lane.k] != EMPTY
