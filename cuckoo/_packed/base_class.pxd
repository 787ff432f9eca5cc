from cuckoo._packed.storage.packed_table cimport PackedTable
from cuckoo._packed.storage.types cimport Role
from cuckoo._views.iterators cimport ViewKind


cdef class Packed(PackedTable):
    pass


cdef int initialise(Packed table, object key_type, object value_type, object family) except -1
cdef object hint_for(Packed table, Role role)
cdef bint is_source(object argument) except -1
cdef int refuse_missing_types(Packed table, str example) except -1
cdef Packed empty_like(Packed table, type cls)
cdef bint overrides(Packed table, type base, tuple names) except -1
cdef object frombuffer_for(str method)
cdef str dtype_of(Packed table)
cdef str format_contents(Packed table, ViewKind shows, object format_item, str brackets)
cdef void install_packed_slots(type cls, const char* name, void* its_subscript) noexcept
