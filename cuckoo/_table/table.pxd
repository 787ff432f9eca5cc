"""A table's state, and the rules that every operation on it keeps.

1. The table owns one reference to each half's Hasher, and to each object that an entry names.
2. User code (__hash__, __eq__, __del__, a Python family, a signal handler, another thread) runs
   only while the table is consistent. References are therefore dropped last.
3. After user code, no pointer into the table is used unless version() is unchanged.
4. A lookup writes nothing, and overwriting a value moves nothing.
5. Whatever can fail comes before the first change to the keys.
6. Without the GIL, the table's fields are used only under its lock. A function that is given a
   table expects that to be held, unless it takes it itself. The collector needs no lock, since it
   stops every thread first.
7. A thread gives its locks up whenever it waits, so whatever may wait counts as user code: taking
   another lock, and dropping a reference to an object that another thread made. Cython drops one
   after passing an attribute to a function. Two tables that are used together are locked together.
8. Before an entry is overwritten or leaves its position, it is saved for any open snapshot.
"""

from cpython.object cimport PyObject, Py_TPFLAGS_HEAPTYPE
from cython cimport critical_section
from libc.stdint cimport uint16_t, uint32_t, uint64_t, uint8_t

from cuckoo._base.allocator cimport Retired
from cuckoo._base.interpreter cimport is_tracked, track, type_of, visitproc
from cuckoo._base.platform cimport unlikely
from cuckoo._base.threads cimport lock_of
from cuckoo._entries.arena cimport Arena
from cuckoo._entries.array cimport CLOSED, OBJECTS, Entries
from cuckoo._index.half cimport Half
from cuckoo._index.kickout cimport WalkState
from cuckoo._table.annex cimport Annex
from cuckoo._table.hasher cimport Hasher


cdef enum Stage:
    # phase.pxd draws the transitions.
    SETTLED  # `other` and `retired` hold no memory
    PREPARING  # `other` is the next half, being zeroed
    MIGRATING  # `other` is the old half, whose records are being moved to `live`
    RELEASING  # `other` holds no memory, and `retired` does


cdef struct HalfWithHasher:
    Half half
    PyObject* hasher


# Told that the entries at these positions have slid down to `target` and the positions after it.
ctypedef void (*Follower)(
    void* table, const uint32_t* positions, uint32_t count, uint32_t target
) noexcept


cdef struct Index:
    HalfWithHasher live  # takes the inserts
    # While migrating, positions [cursor, boundary) may have their record in the old half. Those
    # before have moved, and those after were inserted in this phase. Otherwise boundary is 0.
    uint32_t cursor, boundary
    uint32_t upkeep_size  # a delete at this size or below calls on upkeep
    uint32_t reserved  # a size that every half must have room for until it is reached, or 0
    HalfWithHasher other
    Stage stage
    uint8_t first_slot  # of the live half in its bins: 0 or 4
    uint8_t family_raised  # whether the family raised when the migration last called it
    uint8_t has_just_stepped  # whether an insert has done a step since the last delete
    uint8_t resting_writes  # how many more will pass before one zeroes or releases a piece
    size_t prepared  # how many bytes of the next half are zeroed
    Retired retired
    WalkState walks
    Follower follower  # NULL but in a cache, which keeps something for each position
    uint64_t rebuilds, blocking_rebuilds, reseeds, moved


cdef class Table:
    # Most tables in a program are tiny, so whatever an empty one can do without is elsewhere.
    cdef Index* index  # NULL while the table is small enough to scan
    cdef Entries entries
    cdef uint32_t size
    cdef uint16_t insert_budget  # inserts before the next call on upkeep
    # Only object entries use these two, but a subclass would pay 8 bytes for them.
    cdef uint8_t may_cycle  # a key or value may be something that the collector must see
    cdef uint8_t had_non_str_keys  # it has had a key that is no exact str since it was cleared
    cdef void* hasher_or_annex  # see hasher_of. A field for each would cost every table 16 bytes


cdef class CellTable(Table):
    cdef uint8_t keys_are, values_are  # Types. Once they are chosen they never change
    cdef uint8_t has_implied_values  # set for a counter, whose constructor names only a key type
    cdef uint64_t overwrites  # with the version, it tells whether the table has changed
    cdef Arena arena


cdef void start_table(Table table) noexcept
cpdef type compiled_base(object cls)
cdef void free_index(Index* index) noexcept
cdef Entries detach(Table table) noexcept
cdef void set_hasher(Table table, Hasher hasher) noexcept
cdef Annex* open_annex(Table table) noexcept
cdef void close_annex_if_unused(Table table) noexcept
cdef size_t resident_bytes(Table table) noexcept
cdef int visit_hashers(Table table, visitproc visit, void* arg) noexcept
cdef int refuse_closed(Table table) except -1


cdef inline int require_open(Table table) except -1:
    """Raise if the table is closed. Using it would be safe, but it would pass for an empty one."""
    return refuse_closed(table) if unlikely(table.entries.in_file == CLOSED) else 0


cdef inline bint has_annex(Table table) noexcept nogil:
    return unlikely(table.entries.has_annex)


cdef inline Annex* annex_of(Table table) noexcept:
    return <Annex*>table.hasher_or_annex


cdef inline PyObject* hasher_of(Table table) noexcept:
    """Borrow the Hasher of the family that the table has, or is moving to."""
    return annex_of(table).hasher if has_annex(table) else <PyObject*>table.hasher_or_annex


cdef inline object family_of(Table table):
    return (<Hasher>hasher_of(table)).family


cdef inline uint64_t version(Table table) noexcept:
    return table.entries.edits + table.entries.relocations


cdef inline uint64_t live_serial(Table table) noexcept:
    """Return the live half's serial. Bins found in that half stay right while it is unchanged."""
    return table.index.live.half.serial if table.index != NULL else 0


cdef inline bint is_of_subclass(Table table) noexcept:
    return type_of(<PyObject*>table).tp_flags & Py_TPFLAGS_HEAPTYPE != 0


cdef inline bint holds_objects(object anything) noexcept:
    if not isinstance(anything, Table):
        return False
    with critical_section(lock_of(anything)):
        return (<Table>anything).entries.kind == OBJECTS


cdef inline void ensure_tracked(Table table) noexcept:
    if not is_tracked(<PyObject*>table):
        track(<void*>table)


cdef inline bint has_old_records(const Index* index) noexcept nogil:
    return index.cursor < index.boundary


cdef inline Py_ssize_t size_of(Table table) except -1:
    with critical_section(lock_of(table)):
        require_open(table)
        return table.size


cdef inline Py_ssize_t stored_length(object container) except -1:
    """Return the size of a Table, dict or set, whatever a subclass's __len__ may say."""
    if isinstance(container, dict):
        return len(<dict>container)
    return (<Table>container).size if isinstance(container, Table) else len(container)
