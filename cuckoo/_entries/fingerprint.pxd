"""The fingerprint: a second hash, which tells apart keys whose hash() is the same.

A key has one if it is an exact int, float, bool, str or bytes, None, or a tuple of such keys. The
fingerprint is SipHash-1-3, under a secret key, of a serialisation that equal keys share and that
no two unequal keys do.
"""

from libc.stdint cimport uint64_t


cdef enum:
    NO_FINGERPRINT = 0  # never a real fingerprint, since those are odd


cdef int take_fingerprint(object key, uint64_t* fingerprint) except -1
