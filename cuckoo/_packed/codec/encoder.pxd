"""Encodes an object by its shape. A key has one encoding, and no two keys share one."""

from cuckoo._packed.codec.buffer cimport Buffer
from cuckoo._packed.codec.shape cimport Shape


cdef int encode_fast(Shape shape, object obj, bint is_key, Buffer* out) except -1
cdef int encode_to_write(Shape shape, object obj, bint is_key, Buffer* out, str subject) except -1
cdef int encode_to_find(Shape shape, object key, Buffer* out) except -1
cdef object in_field_order(Shape shape, object items, bint is_key)
