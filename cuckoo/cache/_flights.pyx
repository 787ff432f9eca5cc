cimport cython
from cpython.object cimport PyObject
from cython cimport critical_section

from cuckoo._base.interpreter cimport adopt, has_cheap_hash, has_one_holder
from cuckoo._base.platform cimport likely
from cuckoo._base.threads cimport FREE_THREADED, lock_of
from cuckoo._dict.mutation cimport insert, overwrite, remove_at, store
from cuckoo._dict.slots cimport new_table
from cuckoo._entries.objects cimport Item
from cuckoo._table.object_lookup cimport find
from cuckoo._table.order cimport reuse_last_position
from cuckoo._table.probe cimport Location
from cuckoo._table.snapshot cimport save_before_leaving

import os


cdef extern from "Python.h":
    unsigned long PyThread_get_thread_ident() noexcept

cdef uint64_t forks = 0
cdef Flight spare = None  # a blank one, which the GIL guards


def this_thread():
    """Return the system's number for it, even where gevent has replaced threading's."""
    return PyThread_get_thread_ident()


def _count_fork():
    global forks
    forks += 1


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_count_fork)
del os


@cython.final
cdef class Flight:
    def add_waiter(self, wake):
        """Have wake() called at the end. Return False if that has come."""
        fresh = {}
        with critical_section(lock_of(self)):
            if self.waiters is None:
                self.waiters = fresh
            waiters = self.waiters
        waiters[id(wake)] = wake
        with critical_section(lock_of(self)):
            return not self.has_ended

    def remove_waiter(self, wake):
        """Return how many are left."""
        with critical_section(lock_of(self)):
            waiters = self.waiters or {}
        waiters.pop(id(wake), None)
        return len(waiters)


@cython.final
@cython.no_gc_clear
cdef class Registry:
    def __cinit__(self):
        self.table = new_table()


cdef Flight new_flight(object key, Py_hash_t hash, uint64_t era, object loop):
    global spare
    cdef Flight flight = spare
    if FREE_THREADED or flight is None:
        flight = Flight.__new__(Flight)
    else:
        spare = None
    flight.key, flight.hash, flight.era, flight.loop = key, hash, era, loop
    flight.forks, flight.thread = forks, PyThread_get_thread_ident()
    return flight


cdef void recycle(Flight flight) noexcept:
    """Keep a thread's flight for the next miss, unless anyone else has had to do with it."""
    global spare
    if not FREE_THREADED and has_one_holder(<PyObject*>flight) and flight.waiters is None:
        flight.key = flight.value = None
        flight.has_ended = flight.has_value = False
        spare = flight


cdef int enter_lone(Registry registry, Table table) except -1:
    """Move any lone flight to the table, where no key can be in its way."""
    cdef PyObject* lone = <PyObject*>registry.lone
    cdef PyObject* key
    if lone != <PyObject*>None:
        key = <PyObject*>(<Flight>lone).key
        store(table, <object>key, (<Flight>lone).hash, has_cheap_hash(key), <object>lone)
        registry.lone = None
    return 0


cdef Flight claim(Registry registry, Flight own):
    """Return the flight that is under way for the key. If there was none, that is now `own`."""
    cdef Table table = registry.table
    with critical_section(lock_of(table)):
        if likely(registry.lone is None and table.size == 0 and registry.claims == 0):
            registry.lone = own
            return own
        registry.claims += 1
        try:
            enter_lone(registry, table)
            return claim_in(table, own.key, own)
        finally:
            registry.claims -= 1


cdef Flight claim_in(Table table, object key, Flight own):
    cdef Location where
    if not find(table, key, own.hash, &where):
        if insert(table, key, own.hash, has_cheap_hash(<PyObject*>key), own, &where):
            return own
    cdef Flight other = <Flight?>where.entry.value
    # One from before a clear is stale, and a forked child has not its owner's thread.
    if other.era >= own.era and other.forks == forks and not other.has_ended:
        return other
    other.era = 0
    overwrite(table, where.entry, own)
    return own


cdef Flight withdraw(Registry registry, object key, Py_hash_t hash, Flight only):
    """Take the key's flight out of the registry and return it, unless it is not `only`."""
    cdef Table table = registry.table
    cdef Location where
    cdef Item removed
    with critical_section(lock_of(table)):
        if likely(only is not None and registry.lone is only):
            registry.lone = None
            return only
        enter_lone(registry, table)
        if not find(table, key, hash, &where):
            return None
        if only is not None and where.entry.value != <PyObject*>only:
            return None
        save_before_leaving(table, where.position)
        remove_at(table, &where, hash, &removed)
        reuse_last_position(table)
    adopt(removed.key)
    return <Flight?>adopt(removed.value)


cdef int end_flight(Flight flight, bint has_value, object value, object error) except -1:
    """Wake the waiters, unless the flight has ended before. Ctrl-C leaves none of them asleep."""
    with critical_section(lock_of(flight)):
        if flight.has_ended:
            return 0
        flight.has_value, flight.value, flight.error = has_value, value, error
        flight.has_ended, waiters = True, flight.waiters
    if waiters is None:
        return 0
    interruption = None
    for wake in waiters.copy().values():
        try:
            wake()
        except BaseException as raised:  # only waking a task runs Python code, and may be repeated
            interruption = raised
            wake()
    if interruption is not None:
        raise interruption
    return 0
