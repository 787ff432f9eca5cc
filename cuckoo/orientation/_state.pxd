from cuckoo.orientation._rows cimport Rows


cdef dict dump_state(Rows rows)
cdef Rows load_state(object state)
