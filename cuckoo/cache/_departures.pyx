from libc.string cimport memcpy

from cuckoo._base.allocator cimport allocate, deallocate


cdef extern from "Python.h":
    int Py_EnterRecursiveCall(const char* where) except -1
    void Py_LeaveRecursiveCall()


cdef extern from "cuckoo/_base/threads.h":
    """
    static CUCKOO_THREAD_LOCAL int cuckoo_expiry_depth;
    """
    int expiry_depth "cuckoo_expiry_depth"


cdef int expiries_being_reported() noexcept:
    """Return how deep this thread is in the callbacks and finalizers of expired entries."""
    return expiry_depth


cdef void free_items(Departures* gone) noexcept:
    if gone.items != gone.few:
        deallocate(gone.items, gone.capacity * sizeof(Item))


cdef int grow_departures(Departures* gone) except -1:
    cdef Item* items = <Item*>allocate(4 * gone.capacity * sizeof(Item), False)
    if items == NULL:
        raise MemoryError
    memcpy(items, gone.items, gone.count * sizeof(Item))
    free_items(gone)
    gone.items, gone.capacity = items, 4 * gone.capacity
    return 0


cdef int report(object on_evict, const Item* item) except -1:
    Py_EnterRecursiveCall(" in a cache's on_evict")  # which may itself write, and so evict
    try:
        on_evict(<object>item.key, <object>item.value)
    finally:
        Py_LeaveRecursiveCall()
    return 0


cdef int report_and_drop(CacheTable table, Departures* gone) except -1:
    """Call any on_evict for every item, whichever calls fail. Then raise the first error."""
    global expiry_depth
    cdef size_t i
    on_evict, first_error = table.on_evict, None
    expiry_depth += gone.has_expiries
    for i in range(gone.count):
        try:
            if on_evict is not None:
                report(on_evict, &gone.items[i])
        except BaseException as error:
            # Ctrl-C and exits must get through.
            if first_error is None or not isinstance(error, Exception):
                first_error = error
        decref(gone.items[i].key)
        decref(gone.items[i].value)
    expiry_depth -= gone.has_expiries
    free_items(gone)
    if first_error is not None:
        raise first_error
    return 0
