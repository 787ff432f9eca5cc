from cpython.exc cimport PyErr_CheckSignals

from cuckoo._base.threads cimport FREE_THREADED, share_processor

if FREE_THREADED:
    from sys import _is_gil_enabled as is_gil_enabled

cdef list test_handler = [None]  # a list, whose item one thread may read while another replaces it
# Entering Python code hands the GIL to a thread that has waited its switch interval. Releasing the
# GIL and taking it back would not: that only wakes the other thread, and starts its wait anew.
cdef object enter_python = eval("lambda: None", {"__builtins__": {}})


def on_each_check(handler) -> None:
    """For tests: run `handler()` wherever a signal's handler could run. None stops that."""
    test_handler[0] = handler


cdef int check_signals() except -1:
    handler = test_handler[0]
    if handler is not None:
        handler()
    return PyErr_CheckSignals()


cdef int yield_to_threads() except -1:
    """Let threads run in a packed table's long call. CuckooDict, like dict, does not yield."""
    enter_python()
    if FREE_THREADED and not is_gil_enabled():
        with nogil:  # this gives up the thread's locks to any thread that is waiting for one
            share_processor()
    return check_signals()
