from cpython.exc cimport PyErr_CheckSignals

cdef object stand_in = None
# Entering Python code hands the GIL to a thread that has waited its switch interval. Releasing the
# GIL and taking it back would not: that only wakes the other thread, and starts its wait anew.
cdef object enter_python = eval("lambda: None", {"__builtins__": {}})


def on_each_check(handler) -> None:
    """For tests: run `handler()` wherever a signal's handler could run. None stops that."""
    global stand_in
    stand_in = handler


cdef int check_signals() except -1:
    if stand_in is not None:
        stand_in()
    return PyErr_CheckSignals()


cdef int pause() except -1:
    """For a packed table's long calls. CuckooDict's keep the GIL, as those of dict do."""
    enter_python()
    return check_signals()
