from cpython.exc cimport PyErr_CheckSignals

cdef object stand_in = None


def on_each_check(handler) -> None:
    """For tests: run `handler()` wherever a signal's handler could run. None stops that."""
    global stand_in
    stand_in = handler


cdef int check_signals() except -1:
    if stand_in is not None:
        stand_in()
    return PyErr_CheckSignals()
