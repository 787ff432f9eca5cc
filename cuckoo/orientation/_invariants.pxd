from cuckoo.orientation._rows cimport VertexRows


cdef int check_invariants(VertexRows rows) except -1
