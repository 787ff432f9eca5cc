"""A packed table's types: choosing, comparing and naming them."""

from cuckoo._packed.codec.shape cimport Shape
from cuckoo._packed.storage.packed_table cimport PackedTable


cdef enum Role:
    KEY, VALUE


cdef object resolve_type(object hint, Role role)
cdef object type_in(PackedTable table, Role role)
cdef object hint_of(object resolved)
cdef str spelling_of(object resolved)
cdef str description_of(object resolved)
cdef int choose_types(PackedTable table, object key_type, object value_type) except -1
cdef int copy_types(PackedTable new, PackedTable model) except -1
cdef bint has_types_of(PackedTable first, PackedTable second) except -1
cdef bint have_same_types(PackedTable first, PackedTable second) except -1
cdef str format_types(PackedTable table)
cdef str format_table(PackedTable table)


cdef inline int cell_type_in(PackedTable table, Role role) noexcept:
    return table.keys_are if role == KEY else table.values_are


cdef inline Shape shape_in(PackedTable table, Role role):
    return table.key_shape if role == KEY else table.value_shape
