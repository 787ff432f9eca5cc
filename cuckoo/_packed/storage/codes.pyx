from libc.stdint cimport uint32_t

from cuckoo._entries.array cimport entry_at, holes_before
from cuckoo._packed.storage.packed_table cimport CodeBound


cdef int64_t bound_of_values(PackedTable table, uint64_t least) except -1:
    """Bring the table's bound up to date, raise it to `least`, and return it."""
    cdef uint64_t unseen = table.size
    cdef uint32_t position = table.entries.end
    cdef int64_t value
    if table.codes is None:
        table.codes = CodeBound.__new__(CodeBound)
    elif table.codes.overwrites == table.overwrites:
        unseen = min(unseen, arrivals_in(table) - table.codes.arrivals)
    cdef uint64_t bound = max(table.codes.bound, least)
    for _ in range(unseen):
        position = holes_before(&table.entries, position) - 1
        value = <int64_t>entry_at(&table.entries, position).cell
        if value >= 0:
            bound = max(bound, <uint64_t>value + 1)
    if bound > <uint64_t>INT64_MAX:
        table.codes = None  # so that deleting the greatest value helps
        raise OverflowError("factorize has no code left, since the table has the value 2**63 - 1")
    table.codes.bound = bound
    table.codes.arrivals, table.codes.overwrites = arrivals_in(table), table.overwrites
    return bound
