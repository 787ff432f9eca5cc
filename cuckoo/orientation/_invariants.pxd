from cuckoo.orientation._rows cimport Rows


cdef int check_invariants(Rows rows) except -1
