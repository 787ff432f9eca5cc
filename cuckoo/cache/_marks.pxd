"""What a cache keeps for each position of its table: a mark, and in a weighted cache a weight.

               63 ................................ 3     2     1 .. 0
    a mark    |        the deadline, as a moment     | small | uses |     a hole's is NEVER

A *moment* is a float of seconds, rearranged so that moments compare as integers. It keeps the whole
mantissa, and gives up three bits of exponent, which only times beyond 1e38 would need.

Above the marks stands a tree of *bounds*. Each is at most the least of the FAN_OUT deadlines or
bounds below it. A write only lowers bounds. A search raises those that it finds too low.

The table's snapshots save keys and values. A MarkReader does the same for marks, a block at a time.
"""

from libc.stdint cimport int64_t, uint32_t, uint64_t

from cuckoo._base.allocator cimport Retired
from cuckoo._base.platform cimport unlikely
from cuckoo._base.raw_numbers cimport bits_of, float_of
from cuckoo._entries.array cimport KEY_AND_VALUE, NUMBERS, Entries, Entry, entry_fast


cdef enum:
    USES = 3  # the bits that count hits, and the most that they count
    SMALL = 4  # the entry is in the small queue
    RANK = USES | SMALL

cdef enum:
    FAN_BITS = 5
    FAN_OUT = 1 << FAN_BITS
    LEVELS = 5  # with the marks' own. The top one is searched whole, and has at most 1,024 bounds

cdef extern from *:
    const uint64_t NEVER "(UINT64_MAX - 7)"
    const uint32_t NOT_FOUND "UINT32_MAX"


cdef struct ClearedMarks:
    Entries marks
    int readers


cdef struct MarkReader:
    const Entries* source  # the cache's marks, or those of `cleared`. NULL once it is closed
    ClearedMarks* cleared
    char** blocks  # copies, made before the first change. NULL until there is one
    uint32_t next_block, block_count  # it has yet to read these
    bint has_failed  # there was no memory for a copy
    MarkReader* next


cdef struct Marks:
    # An entry of the first level has the mark for its key, and any weight for its value.
    Entries levels[LEVELS]
    uint64_t earliest  # the bound above all others
    MarkReader* readers
    Retired retired


cdef void init_marks(Marks* marks, bint has_weights) noexcept
cdef int add_marks(Marks* marks) except -1
cdef void fit_marks(Marks* marks, uint32_t positions) noexcept
cdef void clear_marks(Marks* marks) noexcept
cdef size_t bytes_of_marks(const Marks* marks) noexcept
cdef void lower_bounds(Marks* marks, uint32_t position, uint64_t deadline) noexcept
cdef uint32_t find_due(Marks* marks, uint64_t now) noexcept

cdef void open_reader(Marks* marks, MarkReader* reader) noexcept
cdef void save_for_readers(Marks* marks, uint32_t position) noexcept
cdef const Entry* read_mark(MarkReader* reader, uint32_t position) except NULL
cdef void close_reader(Marks* marks, MarkReader* reader) noexcept


cdef inline uint64_t moment_of(double seconds) noexcept:
    cdef int64_t size = <int64_t>(bits_of(seconds) << 1 >> 1) - (896LL << 52)
    size = min(max(size, 0), (1LL << 60) - 1)
    return <uint64_t>((1LL << 60) + (-size if seconds < 0 else size)) << 3


cdef inline double seconds_of(uint64_t moment) noexcept:
    cdef int64_t size = <int64_t>(moment >> 3) - (1LL << 60)
    cdef double seconds = float_of(max(size, -size) + (896LL << 52)) if size else 0
    return -seconds if size < 0 else seconds


cdef inline uint64_t deadline_in(uint64_t mark) noexcept:
    return mark & NEVER


cdef inline bint has_weights(const Marks* marks) noexcept:
    return marks.levels[0].shift == KEY_AND_VALUE


cdef inline Entry* cell_at(const Marks* marks, int level, uint32_t index) noexcept:
    return entry_fast(NUMBERS, &marks.levels[level], index)


cdef inline uint64_t* mark_at(const Marks* marks, uint32_t position) noexcept:
    """Only the rank may be written through this."""
    return &cell_at(marks, 0, position).key


cdef inline double weight_at(const Marks* marks, uint32_t position) noexcept:
    return float_of(cell_at(marks, 0, position).cell) if has_weights(marks) else 1


cdef inline int require_mark(Marks* marks, uint32_t position) except -1:
    """Make sure of a mark for the position at the table's end."""
    return add_marks(marks) if unlikely(position >= marks.levels[0].end) else 0


cdef inline void erase_mark(Marks* marks, uint32_t position) noexcept:
    if unlikely(marks.readers != NULL):
        save_for_readers(marks, position)
    mark_at(marks, position)[0] = NEVER


cdef inline void write_mark(Marks* marks, uint32_t position, uint64_t mark, double weight) noexcept:
    if unlikely(marks.readers != NULL):
        save_for_readers(marks, position)
    cdef Entry* cell = cell_at(marks, 0, position)
    cell.key = mark
    if has_weights(marks):
        cell.cell = bits_of(weight)
    if deadline_in(mark) < cell_at(marks, 1, position >> FAN_BITS).key:
        lower_bounds(marks, position, deadline_in(mark))


cdef inline void move_mark(Marks* marks, uint32_t position, uint32_t target) noexcept:
    write_mark(marks, target, mark_at(marks, position)[0], weight_at(marks, position))
    erase_mark(marks, position)
