"""One insertion: join the two trees, then make room at the source, the end in the smaller one.

Nothing here allocates or runs Python code, so an insertion happens whole or not at all.
"""

from libc.stdint cimport uint64_t

from cuckoo._index.rank_forest cimport (
    FIRST_IS_SOURCE, SAME_TREE, SECOND_IS_SOURCE, Source, combine, find_root
)
from cuckoo._index.walk cimport Graph, Step, dance, random_below, walk_once
from cuckoo.orientation._paths cimport (
    LONGEST_PATH, EdgeResult, flip_greedily, flip_path, shortest_path
)
from cuckoo.orientation._rows cimport (
    DANCE, RACE, SHORTEST_PATH, Lane, count_out_edges, far_end, free_slot, has_volunteered,
    size_word
)
from hashfamilies._kernels cimport splitmix64


# These three are called by pointer, so they cannot be inline: see _index/kickout.pyx.
cdef int lane_free_primary(void* lane, uint32_t vertex) noexcept:
    return free_slot(<Lane*>lane, vertex, (<Lane*>lane).k)


cdef bint lane_can_volunteer(void* lane, uint32_t vertex) noexcept:
    return not has_volunteered(<Lane*>lane, vertex)


cdef uint32_t lane_far_end(void* lane, uint32_t vertex, uint32_t slot) noexcept:
    return far_end(<Lane*>lane, vertex, slot)


cdef inline Graph as_graph(Lane* lane) noexcept:
    """Return the lane as the Graph that the dancing walk takes."""
    return Graph(lane, lane.k, lane_free_primary, lane_can_volunteer, lane_far_end)


cdef int64_t insert(VertexRows rows, uint32_t u, uint32_t v) noexcept:
    """Add the edge and return the number of flips, or return CLOSES_CYCLE and change nothing."""
    cdef Source source = (
        combine_by_size(rows, u, v) if rows.by_size else combine(rows.words, rows.stride, u, v)
    )
    if source == SAME_TREE:
        return CLOSES_CYCLE
    if source == SECOND_IS_SOURCE:
        u, v = v, u

    cdef uint64_t steps_before = rows.walker.steps_taken
    cdef EdgeResult placement
    if rows.strategy == DANCE:
        placement = place_by_dance(rows, u, v)
    elif rows.strategy == RACE:
        placement = place_by_race(rows, u, v)
    elif rows.strategy == SHORTEST_PATH:
        placement = place_by_search(rows, u, v)
    else:
        placement = flip_greedily(&rows.lane, &rows.walker.random_state, u, v)
        rows.walker.steps_taken += placement.flips

    rows.edges += 1
    rows.volunteers += placement.volunteered
    rows.max_out_degree = max(rows.max_out_degree, count_out_edges(rows, placement.destination))
    rows.work.flips += placement.flips
    rows.work.max_flips = max(rows.work.max_flips, placement.flips)
    rows.work.max_steps = max(rows.work.max_steps, rows.walker.steps_taken - steps_before)
    return placement.flips


cdef Source combine_by_size(VertexRows rows, uint32_t u, uint32_t v) noexcept:
    """Join the trees as `combine` does, but name the end whose tree had fewer vertices."""
    u = find_root(rows.words, rows.stride, u)
    v = find_root(rows.words, rows.stride, v)
    cdef uint32_t u_others = size_word(rows, u)[0], v_others = size_word(rows, v)[0]
    if combine(rows.words, rows.stride, u, v) == SAME_TREE:
        return SAME_TREE
    size_word(rows, find_root(rows.words, rows.stride, u))[0] = u_others + v_others + 1
    return FIRST_IS_SOURCE if u_others <= v_others else SECOND_IS_SOURCE


cdef EdgeResult place_by_search(VertexRows rows, uint32_t source, uint32_t target) noexcept:
    cdef Step[LONGEST_PATH + 1] path
    cdef uint32_t length = shortest_path(&rows.lane, &rows.walker, source, path)
    return flip_path(&rows.lane, path, length, target)


cdef EdgeResult fall_back(VertexRows rows, uint32_t source, uint32_t target) noexcept:
    """Place the edge by a search once every walk has failed, where the paper declares failure."""
    rows.work.fallbacks += 1
    return place_by_search(rows, source, target)


cdef EdgeResult place_by_dance(VertexRows rows, uint32_t source, uint32_t target) noexcept:
    cdef Step[LONGEST_PATH + 1] path
    cdef Graph graph = as_graph(&rows.lane)
    cdef uint64_t steps_before = rows.walker.steps_taken
    cdef int length = dance(&graph, &rows.walker, source, path)
    cdef uint64_t wasted_steps = rows.walker.steps_taken - steps_before - max(length, 0)
    if wasted_steps:  # in a forest, a walk fails only at its full length
        rows.work.failed_walks += wasted_steps // rows.walker.limit
    if length < 0:
        return fall_back(rows, source, target)
    return flip_path(&rows.lane, path, length, target)


cdef struct Runner:
    # A greedy walk that only reads. If it wins, it is run again from its seed, flipping.
    uint32_t start, target, vertex
    uint64_t seed, random_state


cdef Runner new_runner(VertexRows rows, uint32_t start, uint32_t target) noexcept:
    cdef uint64_t seed = splitmix64(&rows.walker.random_state)
    return Runner(start, target, start, seed, seed)


cdef Runner* run_both(VertexRows rows, Runner* runners, uint32_t rounds) noexcept:
    """Advance two runners in step, and return the first to stand on a vertex with room, or NULL."""
    cdef const Lane* lane = &rows.spare_lane
    cdef Runner* runner
    cdef uint32_t turn, slot
    for turn in range(2 * rounds):
        runner = &runners[turn % 2]
        if free_slot(lane, runner.vertex, lane.k) >= 0:
            return runner
        slot = random_below(&runner.random_state, lane.k)
        runner.vertex = far_end(lane, runner.vertex, slot)
        rows.walker.steps_taken += 1
    return NULL


cdef EdgeResult place_by_race(VertexRows rows, uint32_t source, uint32_t target) noexcept:
    """Race the dancing walk against a greedy walk from each end, in the spare lane.

    The runners catch up after each dancing walk, not after each step. The winner is the same:
    whoever needs the fewest steps, and the dancer on a tie.
    """
    cdef Step[LONGEST_PATH + 1] path
    cdef Graph graph = as_graph(&rows.lane)
    cdef Runner[2] runners
    cdef Runner* winner
    cdef int length
    runners[0] = new_runner(rows, source, target)
    runners[1] = new_runner(rows, target, source)
    for _ in range(rows.walker.attempts):
        length = walk_once(&graph, &rows.walker, source, path)
        winner = run_both(rows, runners, rows.walker.limit if length < 0 else <uint32_t>length)
        if winner != NULL:
            return flip_greedily(&rows.spare_lane, &winner.seed, winner.start, winner.target)
        if length >= 0:
            return flip_path(&rows.lane, path, length, target)
        rows.work.failed_walks += 1
    return fall_back(rows, source, target)
