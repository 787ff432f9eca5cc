"""Every type slot that Cython cannot fill as needed is patched here."""

cdef void patch_table_type(type cls, const char* name, void* subscript, void* construct) noexcept
cdef void patch_packed_type(type cls, const char* name, void* subscript) noexcept
cdef void hide_sequence_slots(type cls) noexcept
cdef int yield_to_attributes(type cls, str name) except -1
cdef bint is_overridden(object instance, type base, str name) except -1
cdef void forbid_subclasses(type cls) noexcept
