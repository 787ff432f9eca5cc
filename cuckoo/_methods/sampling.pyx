from cpython.bytearray cimport PyByteArray_AS_STRING, PyByteArray_Resize
from cython cimport critical_section
from libc.stdint cimport uint32_t, uint64_t

from cuckoo._base.raw_numbers cimport bits_of, read_bits
from cuckoo._base.signals cimport check_signals, check_signals_if_due
from cuckoo._base.threads cimport lock_of
from cuckoo._base.tuning cimport BULKY_ENCODING_BYTES, MAX_RESTARTS, VISITS_PER_DRAW
from cuckoo._entries.array cimport (
    OBJECTS, Entries, Entry, entry_at, holes_before, is_hole_in, next_live
)
from cuckoo._methods.common cimport count_argument
from cuckoo._table.kinds cimport arena_if_packed, kind_of, plain_entry
from cuckoo._table.order cimport raise_restart_limit
from cuckoo._table.table cimport require_open, version
from cuckoo._views.kinds cimport finished_key, is_slow_to_read, raw_key, verify_row
from hashfamilies._kernels cimport murmur3_finish


cdef enum:
    DRAW_BYTES = 8  # so the remainder of a draw is uniform to within one part in 2**34
    DRAWS_AT_ONCE = 8192
    SPARE_DRAWS = 8


cdef object bit_source(object rng):
    if rng is None:
        from random import getrandbits
        return getrandbits
    if isinstance(rng, type) or not hasattr(rng, "getrandbits"):
        raise TypeError(f"rng must be a random.Random, not {type(rng).__name__}")
    for cls in type(rng).__mro__:  # as in Random itself, whichever was overridden last decides
        if "getrandbits" in vars(cls):
            break
        if "random" in vars(cls):
            return lambda bits: bits_from_floats(rng.random, bits)
    return rng.getrandbits


cdef object bits_from_floats(object random, size_t bits):
    """Mix each float into a draw, since a simple generator leaves its low bits zero."""
    draws = [murmur3_finish(bits_of(random())) for _ in range(bits // (8 * DRAW_BYTES))]
    return int.from_bytes(b"".join([int.to_bytes(each, DRAW_BYTES) for each in draws]))


cdef bytes draw(object getrandbits, size_t count):
    cdef size_t size
    pieces = []
    while count:
        size = min(count, <size_t>DRAWS_AT_ONCE)
        pieces.append(int.to_bytes(getrandbits(8 * DRAW_BYTES * size), DRAW_BYTES * size, "little"))
        count -= size
        check_signals()
    return b"".join(pieces)


cdef inline uint32_t number_below(uint32_t limit, const char* draws, size_t i) noexcept:
    return read_bits(draws + DRAW_BYTES * i, DRAW_BYTES) % limit


cdef inline uint32_t span_of(const Entries* entries) noexcept:
    """Return the number of positions from the oldest key to the newest."""
    return holes_before(entries, entries.end) - next_live(entries, 0)


cdef bint choose_by_rejection(
    const Entries* entries, uint32_t count, bytes draws, set seen, uint32_t* chosen
) except -1:
    cdef uint32_t first = next_live(entries, 0), span = span_of(entries), position
    cdef Py_ssize_t i
    for i in range(len(draws) // DRAW_BYTES):
        position = first + number_below(span, draws, i)
        if not is_hole_in(entries, entry_at(entries, position)):
            chosen[len(seen)] = position  # which the next overwrites if this one is a repeat
            seen.add(position)
            if len(seen) == count:
                return True
    return False


cdef void choose_from_list(Table table, uint32_t count, bytes draws, uint32_t* live) noexcept:
    """List every live position, and shuffle `count` of them to the front."""
    cdef uint32_t position = 0, i, other
    for i in range(table.size):
        live[i] = next_live(&table.entries, position)
        position = live[i] + 1
    for i in range(count):
        other = i + number_below(table.size - i, draws, i)
        live[i], live[other] = live[other], live[i]


cdef bint read_keys(Table table, const uint32_t* chosen, uint32_t count, list keys) except -1:
    """Append the raw keys. Return False if a signal's handler has changed the table meanwhile."""
    cdef uint64_t seen = version(table)
    cdef const void* arena = arena_if_packed(table)
    cdef Entry plain
    cdef uint32_t i
    for i in range(count):
        verify_row(table, chosen[i])
        entry = entry_at(&table.entries, chosen[i])
        plain = plain_entry(kind_of(table), &table.entries, entry, chosen[i])
        is_slow = arena != NULL and is_slow_to_read(table, arena, &plain)
        keys.append(raw_key(table, arena, &plain))
        check_signals_if_due(i + 1, is_slow)
        if version(table) != seen:
            return False
    return True


cdef list sample_of(Table table, object k, object rng):
    cdef uint64_t tries = 0
    cdef uint32_t count
    cdef bint lists
    cdef bytes draws = b""
    cdef bytearray positions = bytearray()
    cdef uint32_t* chosen
    k, getrandbits = count_argument("k", k), bit_source(rng)
    for _ in range(MAX_RESTARTS):
        seen, keys = set(), []
        with critical_section(lock_of(table)):
            require_open(table)
            if k > table.size:
                raise ValueError(f"cannot sample {k} keys from a table of {table.size}")
            count = k
            if count == 0:
                return keys
            tries = max(tries, 2ULL * count * span_of(&table.entries) // table.size + SPARE_DRAWS)
            lists = table.size <= VISITS_PER_DRAW * tries
            if <size_t>len(draws) >= count * <size_t>DRAW_BYTES:
                PyByteArray_Resize(positions, (table.size if lists else count) * sizeof(uint32_t))
                chosen = <uint32_t*>PyByteArray_AS_STRING(positions)
                if lists:
                    choose_from_list(table, count, draws, chosen)
                if lists or choose_by_rejection(&table.entries, count, draws, seen, chosen):
                    if read_keys(table, chosen, count, keys):
                        return keys if kind_of(table) == OBJECTS else finished_keys(table, keys)
                else:
                    tries *= 2
        draws = draw(getrandbits, count if lists else tries)
    raise_restart_limit()


cdef list finished_keys(Table packed, list keys):
    cdef Py_ssize_t i
    for i in range(len(keys)):
        is_slow = type(keys[i]) is bytes and len(<bytes>keys[i]) > BULKY_ENCODING_BYTES
        keys[i] = finished_key(packed, keys[i])
        check_signals_if_due(i + 1, is_slow)
    return keys
