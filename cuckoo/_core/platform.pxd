from libc.stdint cimport uint32_t, uint64_t


cdef extern from *:
    # Cython defines these for its own code.
    bint likely(bint condition) noexcept
    bint unlikely(bint condition) noexcept


cdef extern from "cuckoo/_core/platform.h":
    void prefetch "cuckoo_prefetch" (const void* address) noexcept
    uint32_t highest_bit "cuckoo_highest_bit" (uint32_t nonzero) noexcept
    uint32_t lowest_bit "cuckoo_lowest_bit" (uint64_t nonzero) noexcept
    size_t page_bytes "cuckoo_page_bytes" () noexcept
    void* map_pages "cuckoo_map_pages" (size_t size) noexcept
    void unmap_pages "cuckoo_unmap_pages" (void* pages, size_t size) noexcept
    bint populate_pages "cuckoo_populate_pages" (void* pages, size_t size) noexcept
