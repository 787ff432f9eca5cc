"""Every type slot that Cython cannot fill as needed is patched here, once, at import."""

cdef void patch_table_type(type cls, const char* name, void* subscript, void* construct) noexcept
cdef void forbid_subclasses(type cls) noexcept
