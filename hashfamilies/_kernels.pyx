"""Turns a seed into the constants and tables that a kernel reads."""

cimport cython
from cpython.mem cimport PyMem_Free, PyMem_Malloc

from hashfamilies._checks import checked_locality

cdef enum:
    TABLE_WORDS = 8 * 256
    INPUT_BYTES = 8

# Bytes 8 to 15 of XXH3's default secret, XORed with bytes 16 to 23.
cdef uint64_t XXH3_SECRET = 0x1CAD21F72C81017CULL ^ 0xDB979083E96DD4DEULL


cdef uint64_t swap_bytes(uint32_t x) noexcept:
    return x << 24 | (x & 0xFF00U) << 8 | (x >> 8 & 0xFF00U) | x >> 24


@cython.final
cdef class CompiledKernel:
    """Owns a Kernel. Whoever copies the struct keeps this object alive."""

    def __cinit__(self, str name, uint64_t seed, uint32_t locality):
        cdef Kernel* kernel = &self.kernel
        cdef int i
        checked_locality(locality)  # a pickle has not been through __init__
        kernel.locality = locality
        kernel.offset_mask = (1ULL << locality) - 1
        if name == "tabulation":
            kernel.kind = TABULATION
            kernel.tables = <uint64_t*>PyMem_Malloc(TABLE_WORDS * sizeof(uint64_t))
            if kernel.tables == NULL:
                raise MemoryError
            for i in range(TABLE_WORDS):
                kernel.tables[i] = splitmix64(&seed)
        elif name == "murmur3":
            kernel.kind = MURMUR3
            kernel.first = seed ^ INPUT_BYTES
        elif name == "xxh3":
            kernel.kind = XXH3
            kernel.first = XXH3_SECRET - (seed ^ swap_bytes(<uint32_t>seed) << 32)
        elif name == "multiply-shift":
            kernel.kind = MULTIPLY_SHIFT
            kernel.first = splitmix64(&seed) | 1
            kernel.second = splitmix64(&seed) | 1
        else:
            raise ValueError(f"no kernel is called {name!r}")

    def __dealloc__(self):
        PyMem_Free(self.kernel.tables)

    def __call__(self, uint64_t word):
        return kernel_hash(&self.kernel, word)
