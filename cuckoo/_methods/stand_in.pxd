"""Makes isinstance(table, dict) true, in the way that proxies do.

isinstance falls back on an object's __class__. A table's is a *stand-in*: a class that derives from
dict, has no instances, and in all else acts as the table's real class. C code goes by the real
type, and so never reads a table as if it had a dict's fields.
"""


cpdef int pass_for_dict(object cls) except -1
