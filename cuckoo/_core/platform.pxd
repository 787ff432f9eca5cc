from libc.stdint cimport uint32_t


cdef extern from "cuckoo/_core/platform.h":
    void prefetch "cuckoo_prefetch" (const void* address) noexcept
    uint32_t highest_bit "cuckoo_highest_bit" (uint32_t nonzero) noexcept
    uint32_t lowest_bit "cuckoo_lowest_bit" (uint32_t nonzero) noexcept
    uint32_t match_pairs "cuckoo_match_pairs" (
        const uint32_t* a, const uint32_t* b, uint32_t ignored, uint32_t tag
    ) noexcept
    void* map_pages "cuckoo_map_pages" (size_t size) noexcept
    void unmap_pages "cuckoo_unmap_pages" (void* pages, size_t size) noexcept
    bint populate_pages "cuckoo_populate_pages" (void* pages, size_t size) noexcept
