"""The one place where a long operation answers Ctrl-C. A handler is user code."""

cdef int check_signals() except -1
cdef object interruptibly(object items)
