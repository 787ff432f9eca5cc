"""The pickled form of a forest: a dict of builtin values that is the same on every machine.

Version 1:

    version                  1
    n, algorithm, k, c, d    the constructor's arguments
    random_state, flips, max_flips, steps, max_steps, failed_walks, fallbacks
                             integers below 2**64
    slots                    each vertex's slots, as little-endian 32-bit words
    ranks                    for each vertex one byte, the combination rank of its tree

The rank forest itself is rebuilt on loading, so its layout is no part of the format.
"""

from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize
from libc.stdint cimport uint32_t, uint8_t

from cuckoo._index.rank_forest cimport (
    FIRST_PARENT, SAME_TREE, combine, find_root, read_link, write_link
)
from cuckoo.orientation._invariants cimport check_invariants
from cuckoo.orientation._rows cimport EMPTY, count_out_edges, has_volunteered, row_slots, size_word

from cuckoo._base.formats import refuse_newer

cdef object MASK64, checked
from hashfamilies._checks import MASK64, checked

cdef object VERSION = 1


cdef dict dump_state(VertexRows rows):
    options = rows.options._asdict()  # Python code, so other threads may run here but not below
    return {
        "version": VERSION,
        **options,
        "random_state": rows.walker.random_state,
        "flips": rows.work.flips,
        "max_flips": rows.work.max_flips,
        "steps": rows.walker.steps_taken,
        "max_steps": rows.work.max_steps,
        "failed_walks": rows.work.failed_walks,
        "fallbacks": rows.work.fallbacks,
        "slots": dump_slots(rows),
        "ranks": dump_ranks(rows),
    }


cdef bytes dump_slots(VertexRows rows):
    cdef bytes data = PyBytes_FromStringAndSize(NULL, <size_t>rows.n * rows.width * 4)
    cdef uint8_t* out = <uint8_t*>PyBytes_AS_STRING(data)
    cdef uint32_t vertex, slot, byte
    for vertex in range(rows.n):
        for slot in range(rows.width):
            for byte in range(4):
                out[byte] = row_slots(rows, vertex)[slot] >> 8 * byte & 255
            out += 4
    return data


cdef bytes dump_ranks(VertexRows rows):
    cdef bytes data = PyBytes_FromStringAndSize(NULL, rows.n)
    cdef uint8_t* out = <uint8_t*>PyBytes_AS_STRING(data)
    cdef uint32_t vertex
    for vertex in range(rows.n):
        out[vertex] = read_link(rows.words, rows.stride, find_root(rows.words, rows.stride, vertex))
    return data


cdef VertexRows load_state(object state):
    """Return new VertexRows that hold every invariant, or raise UnpicklingError."""
    version = state.get("version") if isinstance(state, dict) else None
    if type(version) is not int or version < 1:
        raise refusal("malformed OrientedForest state: it has no format version")
    if version > VERSION:
        from pickle import UnpicklingError
        refuse_newer("this pickle of an OrientedForest", version, VERSION, UnpicklingError)
    try:
        return load_version_1(state)
    except KeyError as error:
        raise refusal(f"malformed OrientedForest state: {error} is missing") from None
    except (AssertionError, TypeError, ValueError) as error:
        raise refusal(f"malformed OrientedForest state: {error}") from None


cdef VertexRows load_version_1(state):
    # Check the ranks first, so that a few bytes of state cannot allocate gigabytes of rows.
    cdef bytes ranks = bytes_field(state, "ranks", state["n"])
    cdef VertexRows rows = VertexRows(
        len(ranks), state["algorithm"], state["k"], state["c"], state["d"]
    )
    rows.walker.random_state = word_field(state, "random_state")
    rows.work.flips = word_field(state, "flips")
    rows.work.max_flips = word_field(state, "max_flips")
    rows.walker.steps_taken = word_field(state, "steps")
    rows.work.max_steps = word_field(state, "max_steps")
    rows.work.failed_walks = word_field(state, "failed_walks")
    rows.work.fallbacks = word_field(state, "fallbacks")
    load_slots(rows, bytes_field(state, "slots", <size_t>rows.n * rows.width * 4))
    load_ranks(rows, ranks)
    check_invariants(rows)
    return rows


cdef object word_field(state, str name):
    return checked(name, state[name], 0, MASK64)


cdef bytes bytes_field(state, str name, length):
    data = state[name]
    if type(data) is not bytes or len(data) != length:
        raise ValueError(f"{name} must be {length!r} bytes")
    return data


cdef int load_slots(VertexRows rows, bytes data) except -1:
    """Store the edges, and join their ends in the rank forest."""
    cdef const uint8_t* source = data
    cdef uint32_t vertex, slot, word
    for vertex in range(rows.n):
        for slot in range(rows.width):
            word = source[0] | source[1] << 8 | source[2] << 16 | <uint32_t>source[3] << 24
            source += 4
            if word == EMPTY:
                continue
            if word > rows.n:
                raise ValueError(f"an edge of vertex {vertex} ends out of range")
            if combine(rows.words, rows.stride, vertex, word - 1) == SAME_TREE:
                raise ValueError(f"an edge of vertex {vertex} closes a cycle")
            row_slots(rows, vertex)[slot] = word
            rows.edges += 1
        rows.volunteers += has_volunteered(&rows.lane, vertex)
        rows.max_out_degree = max(rows.max_out_degree, count_out_edges(rows, vertex))
    return 0


cdef int load_ranks(VertexRows rows, bytes data) except -1:
    """Flatten each rank tree, so that it may carry the rank that the true order of edges gave."""
    cdef const uint8_t* ranks = data
    cdef uint32_t vertex, root
    for vertex in range(rows.n):
        root = find_root(rows.words, rows.stride, vertex)
        if ranks[vertex] >= FIRST_PARENT or ranks[vertex] != ranks[root]:
            raise ValueError(f"vertex {vertex} has an impossible rank")
        if vertex == root:
            write_link(rows.words, rows.stride, root, ranks[root])
        else:
            write_link(rows.words, rows.stride, vertex, FIRST_PARENT + root)
            if rows.by_size:
                size_word(rows, root)[0] += 1
    return 0


cdef object refusal(str message):
    from pickle import UnpicklingError
    return UnpicklingError(message)
