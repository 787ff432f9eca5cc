from cpython.number cimport PyNumber_Index
from cpython.pyport cimport PY_SSIZE_T_MAX

from cuckoo._base.interpreter cimport adopt, incref, lookup_in_type, set_key_error, type_of
from cuckoo._base.tuning cimport MAX_KEYS
from cuckoo._table cimport resize
from cuckoo._table.hasher cimport hasher_for
from cuckoo._table.table cimport family_of


cdef object count_argument(str name, object value):
    value = PyNumber_Index(value)
    if value < 0:
        raise ValueError(f"{name} must not be negative, got {value}")
    return value


cdef int rehash(Table table, object hash_family) except -1:
    if hash_family is None:
        hash_family = family_of(table).reseeded()
    return resize.change_family(table, hasher_for(hash_family))


cdef int reserve(Table table, str name, object n) except -1:
    n = count_argument("n", n)
    if n > <int>MAX_KEYS:
        raise OverflowError(f"a {name} holds at most {<int>MAX_KEYS} keys, not {n}")
    return resize.reserve(table, n)


cdef Py_ssize_t step_count(object max_steps) except -1:
    if max_steps is None:
        return PY_SSIZE_T_MAX
    return min(count_argument("max_steps", max_steps), PY_SSIZE_T_MAX)


cdef int refuse_move_to_front(str name) except -1:
    raise ValueError(f"a {name} cannot move a key to the front: last must be true")


cdef int missing(object table, object key, PyObject** value) except -1:
    """Do table[key] for an absent key. Set `value` to the owned result, or NULL with a KeyError."""
    cdef PyObject* found = lookup_in_type(type_of(<PyObject*>table), "__missing__")
    value[0] = NULL
    if found == NULL:
        set_key_error(key)
        return 0
    method = adopt(found)
    if type_of(found).tp_descr_get != NULL:
        method = type_of(found).tp_descr_get(method, table, type(table))
    result = method(key)
    value[0] = <PyObject*>result
    incref(value[0])
    return 0
