from itertools import chain

from cuckoo._pickling import FORMAT_VERSION, restore
from hashfamilies import default_family

cdef object DEFAULT_FAMILY = default_family()


cdef tuple reduction_of(Table table, object family, bint is_subclass):
    """Runs no Python code but a subclass's own.

    That would let in another thread, while the pickler may be half-way through an outer table.
    """
    options, state = {}, None
    if family is not DEFAULT_FAMILY:
        options["hash_family"] = family
    if is_subclass:
        if hasattr(type(table), "__getnewargs_ex__"):
            options["new_args"] = table.__getnewargs_ex__()
        elif hasattr(type(table), "__getnewargs__"):
            options["new_args"] = table.__getnewargs__(), {}
        state = table.__getstate__()
    # Pickling the options may run Python code too, so chain starts the loop only after that.
    items = chain(table.items())
    return restore, (FORMAT_VERSION, type(table), options), state, None, items
