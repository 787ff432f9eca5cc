from cuckoo.orientation._rows cimport VertexRows


cdef dict dump_state(VertexRows rows)
cdef VertexRows load_state(object state)
