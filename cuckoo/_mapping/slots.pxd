"""Every type slot that Cython cannot fill as needed is patched here, once, at import."""

cdef void patch_table_type(type cls, const char* public_name) noexcept
cdef void forbid_subclasses(type cls) noexcept
