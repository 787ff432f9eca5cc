"""Choosing keys at random: by drawing positions and rejecting holes, or from a list of the rest.

Drawing takes about k / density tries, and listing takes one visit for each key, so the cheaper of
the two is used. The generator is user code, so all its bits are drawn before the table is read.
If they run out, the attempt starts again with more, which favours no key over another.
"""

from cuckoo._table.table cimport Table


cdef list sample_of(Table table, object k, object rng)
