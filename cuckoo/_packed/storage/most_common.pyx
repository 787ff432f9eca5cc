from cpython.mem cimport PyMem_Free, PyMem_Malloc
from cython cimport critical_section
from libc.stdint cimport int64_t, uint32_t, uint64_t
from libc.string cimport memcpy

from cuckoo._base.signals cimport check_signals, check_signals_if_due
from cuckoo._base.tuning cimport FIRST_CHUNK_KEYS
from cuckoo._entries.array cimport Entry, entry_at, is_hole_in, next_live
from cuckoo._packed.storage.cells cimport is_bulky, key_object
from cuckoo._packed.storage.verifying cimport verify_rows
from cuckoo._table.table cimport require_open, version


cdef enum:
    SHORT_RUN = 12
    CHECKED_RUN = 32 * 1024  # counts between two checks for signals


cdef struct Ranked:
    int64_t count
    uint32_t position


cdef inline bint is_behind(const Ranked* a, const Ranked* b) noexcept nogil:
    """Whether `a` ranks after `b`: it has a smaller count, or an equal count and a newer key."""
    return a.count < b.count or a.count == b.count and a.position > b.position


cdef void sift_down(Ranked* heap, size_t size, size_t at) noexcept:
    """Restore the heap below `at`. The entry that ranks last is on top."""
    cdef size_t child = 2 * at + 1
    while child < size:
        child += child + 1 < size and is_behind(&heap[child + 1], &heap[child])
        if not is_behind(&heap[child], &heap[at]):
            return
        heap[at], heap[child] = heap[child], heap[at]
        at, child = child, 2 * child + 1


cdef int require_same(PackedTable table, uint64_t seen, str method) except -1:
    if version(table) != seen:
        require_open(table)
        raise RuntimeError(f"the counter changed during {method}")
    return 0


cdef int select(PackedTable table, Ranked* best, size_t count) except -1:
    cdef uint32_t position = next_live(&table.entries, 0)
    cdef uint64_t start = version(table)
    cdef size_t seen = 0, at
    cdef Ranked each
    while position < table.entries.end:
        each = Ranked(<int64_t>entry_at(&table.entries, position).cell, position)
        if seen == count:
            for at in reversed(range(count // 2)):
                sift_down(best, count, at)
        if seen < count:
            best[seen] = each
        elif each.count > best[0].count:
            best[0] = each
            sift_down(best, count, 0)
        position, seen = next_live(&table.entries, position + 1), seen + 1
        if seen % CHECKED_RUN == 0:
            check_signals()
            require_same(table, start, "most_common")
    return 0


cdef int merge(const Ranked* runs, size_t middle, size_t stop, Ranked* merged) except -1:
    cdef size_t left = 0, right = middle, i
    cdef bint takes_right
    for i in range(stop):
        takes_right = left == middle or right < stop and is_behind(&runs[left], &runs[right])
        merged[i] = runs[right if takes_right else left]
        left, right = left + (not takes_right), right + takes_right
        if (i + 1) % CHECKED_RUN == 0:
            check_signals()
    return 0


cdef void sort_by_insertion(Ranked* ranked, size_t count) noexcept:
    cdef size_t i, at
    cdef Ranked moved
    for i in range(1, count):
        moved, at = ranked[i], i
        while at and is_behind(&ranked[at - 1], &moved):
            ranked[at] = ranked[at - 1]
            at -= 1
        ranked[at] = moved


cdef int sort(Ranked* ranked, size_t count, Ranked* spare) except -1:
    """A merge sort: qsort could not be interrupted, and gains nothing from runs of equal counts."""
    cdef size_t middle = count // 2
    if count <= SHORT_RUN:
        sort_by_insertion(ranked, count)
        return 0
    sort(ranked, middle, spare)
    sort(ranked + middle, count - middle, spare)
    if is_behind(&ranked[middle - 1], &ranked[middle]):
        merge(ranked, middle, count, spare)
        memcpy(ranked, spare, count * sizeof(Ranked))
    return 0


@critical_section
cdef list greatest_items(PackedTable table, Py_ssize_t most):
    """Return up to `most` (key, count) pairs, in the order of Counter.most_common."""
    verify_rows(table, 0, table.size)
    cdef size_t count = min(max(most, 0), <Py_ssize_t>table.size), i
    cdef uint64_t seen = version(table)
    cdef const Entry* entry
    cdef Ranked* best = <Ranked*>PyMem_Malloc(2 * count * sizeof(Ranked))
    if best == NULL:
        raise MemoryError
    try:
        if count:
            select(table, best, count)
            sort(best, count, best + count)
        items = []
        for i in range(count):
            require_same(table, seen, "most_common")
            entry = entry_at(&table.entries, best[i].position)
            is_slow = is_bulky(table, &table.arena, entry)
            items.append((key_object(table, entry, best[i].position), best[i].count))
            check_signals_if_due(i + 1, is_slow)
        return items
    finally:
        PyMem_Free(best)


cdef list nonpositive_keys(PackedTable table):
    """Return the keys whose counts are not positive. Only those are made into objects."""
    cdef uint32_t position = next_live(&table.entries, 0)
    keys = []
    while position < table.entries.end:
        if <int64_t>entry_at(&table.entries, position).cell <= 0:
            keys.append(key_object(table, entry_at(&table.entries, position), position))
        position = next_live(&table.entries, position + 1)
    return keys


cdef object sum_of_counts(PackedTable table):
    """Add up the high and the low halves apart, so that neither sum can overflow."""
    verify_rows(table, 0, table.size)
    cdef uint64_t seen = version(table), low = 0
    cdef int64_t high = 0
    cdef uint32_t start = 0, count, i
    cdef const Entry* run
    while start < table.entries.end:
        run, count = entry_at(&table.entries, start), table.entries.end - start
        for i in range(min(count, <uint32_t>FIRST_CHUNK_KEYS)):
            if not is_hole_in(&table.entries, &run[i]):
                high += <int64_t>run[i].cell >> 32
                low += <uint32_t>run[i].cell
        start += FIRST_CHUNK_KEYS
        if start < table.entries.end:
            check_signals()
            require_same(table, seen, "total")
    return (<object>high << 32) + low if high else <object>low
