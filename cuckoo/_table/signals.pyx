from cpython.exc cimport PyErr_CheckSignals

from cuckoo._core.tuning cimport SIGNAL_INTERVAL

cdef object stand_in = None


def on_each_check(handler) -> None:
    """For tests: run `handler()` wherever a signal's handler could run. None stops that."""
    global stand_in
    stand_in = handler


cdef int check_signals() except -1:
    if stand_in is not None:
        stand_in()
    return PyErr_CheckSignals()


cdef object interruptibly(object items):
    """For a loop whose steps may run no Python code, and so not answer Ctrl-C themselves."""
    return checking_between(items)


def checking_between(items):
    cdef size_t taken = 0
    for item in items:
        yield item
        taken += 1
        if taken % SIGNAL_INTERVAL == 0:
            check_signals()
